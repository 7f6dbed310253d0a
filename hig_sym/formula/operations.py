"""The table of operations: for each, its derivatives and where it is defined, continuous and smooth.

An operation's name is also the name of its interval form and of its point form in `hig_sym.interval`.
Rules take the operation's result `r`, then its operands.
"""

from collections.abc import Callable
from typing import NamedTuple

from hig_sym.formula.term import Operand, Term

# What is proven of a formula on a box. Each grade includes those before it.
DOUBTFUL = 0  # nothing: it may be undefined somewhere
DEFINED = 1  # it has a value at every point of the box
CONTINUOUS = 2  # on the box, so the mean value theorem holds with the gradient inclusion
LIPSCHITZ = 3  # also a little beyond the box, and the inclusion holds the generalized gradient
SMOOTH = 4  # twice continuously differentiable, also a little beyond the box

Rule = Callable[..., Operand]


class Operation(NamedTuple):
    arity: int
    partials: tuple[Rule, ...] = ()  # by operand; an operand without a rule has no influence
    grade: Rule | None = None  # given smooth operands; None if it is smooth everywhere


def _positive(x: Term, at_zero: Operand) -> Term:
    """SMOOTH if x > 0, `at_zero` if x >= 0, and otherwise DOUBTFUL."""
    return x.then("grade_positive", at_zero)


def _nonzero(x: Term, at_zero: Operand) -> Term:
    """SMOOTH if x is never 0, and otherwise `at_zero`."""
    return x.then("grade_nonzero", at_zero)


def _step(r: Term, distance: Term) -> Term:
    """The grade of a step function that can only jump where `distance` is 0."""
    return _nonzero(distance, r.then("grade_step"))


def _jump(r: Term, *operands: Term) -> Term:
    """The slope of a step function: 0 if it is constant on the box, and otherwise anything."""
    return r.then("jump")


def _switch(x: Term) -> Term:
    """1 where x > 0 and 0 where x < 0. At the kink it is all of [0, 1], also on a box's edge."""
    return (1 + x.then("abs_slope")) / 2


def _log_of(base: int, x: Term) -> Term:
    return x.constant(base).then("log")


def _bell(x: Term) -> Term:
    return 2 / x.pi.then("sqrt") * (-(x**2)).then("exp")


def _power_fixed_slope(r: Term, x: Term, p: Term) -> Operand:
    return 0 if p.node == p.graph.zero else p * x ** (p - 1)


def _power_fixed_grade(r: Term, x: Term, p: Term) -> Operand:
    exponent = p.graph.numbers.get(p.node)
    return SMOOTH if isinstance(exponent, int) and exponent >= 0 else x.then("grade_power", p)


def _power_grade(r: Term, x: Term, y: Term) -> Term:
    # At x = 0 the power is defined and continuous only if y > 0.
    return _positive(x, _positive(y, DOUBTFUL).then("min", CONTINUOUS))


def _atan2_slope(r: Term, y: Term, x: Term) -> Term:
    # The second term is 0 unless the box may straddle the cut along the negative x axis.
    return x / (x**2 + y**2) + y.then("less", 0).then("jump") * x.then("less", 0)


def _atan2_grade(r: Term, y: Term, x: Term) -> Term:
    on_the_cut = _nonzero(x, DOUBTFUL).then("min", y.then("less", 0).then("grade_step"))
    return _nonzero(y, on_the_cut).then("max", _positive(x, DOUBTFUL))


_COMPARISON = Operation(2, (_jump, _jump), lambda r, x, y: _step(r, x - y))
_ROUNDING = Operation(1, (_jump,), lambda r, x: _step(r, x - r))

# What formulas are made of.
LANGUAGE = {
    "add": Operation(2, (lambda r, x, y: 1, lambda r, x, y: 1)),
    "sub": Operation(2, (lambda r, x, y: 1, lambda r, x, y: -1)),
    "neg": Operation(1, (lambda r, x: -1,)),
    "mul": Operation(2, (lambda r, x, y: y, lambda r, x, y: x)),
    "div": Operation(
        2, (lambda r, x, y: 1 / y, lambda r, x, y: -x / y**2), lambda r, x, y: _nonzero(y, DOUBTFUL)
    ),
    "square": Operation(1, (lambda r, x: x + x,)),
    "power_fixed": Operation(2, (_power_fixed_slope,), _power_fixed_grade),
    "power": Operation(
        2, (lambda r, x, y: y * x.then("power", y - 1), lambda r, x, y: r * x.then("log")), _power_grade
    ),
    "sqrt": Operation(1, (lambda r, x: 1 / (r + r),), lambda r, x: _positive(x, CONTINUOUS)),
    "cbrt": Operation(1, (lambda r, x: 1 / (3 * r**2),), lambda r, x: _nonzero(x, CONTINUOUS)),
    "hypot": Operation(
        2, (lambda r, x, y: x / r, lambda r, x, y: y / r), lambda r, x, y: _nonzero(r, CONTINUOUS)
    ),
    "exp": Operation(1, (lambda r, x: r,)),
    "expm1": Operation(1, (lambda r, x: x.then("exp"),)),
    "log": Operation(1, (lambda r, x: 1 / x,), lambda r, x: _positive(x, DOUBTFUL)),
    "log1p": Operation(1, (lambda r, x: 1 / (1 + x),), lambda r, x: _positive(1 + x, DOUBTFUL)),
    "log2": Operation(1, (lambda r, x: 1 / (x * _log_of(2, x)),), lambda r, x: _positive(x, DOUBTFUL)),
    "log10": Operation(1, (lambda r, x: 1 / (x * _log_of(10, x)),), lambda r, x: _positive(x, DOUBTFUL)),
    "sin": Operation(1, (lambda r, x: x.then("cos"),)),
    "cos": Operation(1, (lambda r, x: -x.then("sin"),)),
    "tan": Operation(1, (lambda r, x: 1 + r**2,), lambda r, x: _nonzero(x.then("cos"), DOUBTFUL)),
    "asin": Operation(
        1, (lambda r, x: 1 / (1 - x**2).then("sqrt"),), lambda r, x: _positive(1 - x**2, CONTINUOUS)
    ),
    "acos": Operation(
        1, (lambda r, x: -1 / (1 - x**2).then("sqrt"),), lambda r, x: _positive(1 - x**2, CONTINUOUS)
    ),
    "atan": Operation(1, (lambda r, x: 1 / (1 + x**2),)),
    "atan2": Operation(2, (_atan2_slope, lambda r, y, x: -y / (x**2 + y**2)), _atan2_grade),
    "sinh": Operation(1, (lambda r, x: x.then("cosh"),)),
    "cosh": Operation(1, (lambda r, x: x.then("sinh"),)),
    "tanh": Operation(1, (lambda r, x: 1 / x.then("cosh") ** 2,)),
    "asinh": Operation(1, (lambda r, x: 1 / x.then("hypot", 1),)),
    "acosh": Operation(
        1, (lambda r, x: 1 / (x**2 - 1).then("sqrt"),), lambda r, x: _positive(x - 1, CONTINUOUS)
    ),
    "atanh": Operation(1, (lambda r, x: 1 / (1 - x**2),), lambda r, x: _positive(1 - x**2, DOUBTFUL)),
    "erf": Operation(1, (lambda r, x: _bell(x),)),
    "erfc": Operation(1, (lambda r, x: -_bell(x),)),
    "abs": Operation(1, (lambda r, x: x.then("abs_slope"),), lambda r, x: _nonzero(x, LIPSCHITZ)),
    "min": Operation(
        2,
        (lambda r, x, y: _switch(y - x), lambda r, x, y: _switch(x - y)),
        lambda r, x, y: _nonzero(x - y, LIPSCHITZ),
    ),
    "max": Operation(
        2,
        (lambda r, x, y: _switch(x - y), lambda r, x, y: _switch(y - x)),
        lambda r, x, y: _nonzero(x - y, LIPSCHITZ),
    ),
    "sign": Operation(1, (_jump,), _step),
    "floor": _ROUNDING,
    "ceil": _ROUNDING,
    # A condition is 1 where it holds and 0 where it fails. All its parts must be defined.
    "less": _COMPARISON,
    "less_equal": _COMPARISON,
    "equal": _COMPARISON,
    "both": Operation(2, (_jump, _jump)),
    "either": Operation(2, (_jump, _jump)),
    "opposite": Operation(1, (_jump,)),
    # where(c, x, y) needs only the chosen branch to be defined; `grades.py` sees to that.
    "where": Operation(3, (lambda r, c, x, y: 1, lambda r, c, x, y: c, lambda r, c, x, y: 1 - c)),
}

# What only derived graphs and tapes use. `hig_sym.interval` says what each does.
HELPERS = {
    "copy": Operation(1),
    "scale": Operation(2),
    "abs_slope": Operation(1, (_jump,)),
    "jump": Operation(1),
    "chain": Operation(2, LANGUAGE["mul"].partials),
    "grade_positive": Operation(2),
    "grade_nonzero": Operation(2),
    "grade_step": Operation(1),
    "grade_power": Operation(2),
    "tighten": Operation(2, (lambda r, x, y: 1,)),
    "meet": Operation(2),
    "hull": Operation(2),
    "given": Operation(2),
    "lower_end": Operation(1),
    "upper_end": Operation(1),
    "at_most": Operation(1),
    "other_factor": Operation(3),
    "either_sign": Operation(2),
}

OPERATIONS = LANGUAGE | HELPERS
