"""The table of operations. A row holds all that derived graphs need to know, and no fact has a default.

An operation's name is also the name of its interval form and of its point form in `hig_sym.interval`, and of
its row in `hig_sym.exact.images`. Rules take the operation's result `r`, then its operands.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from hig_sym.formula import gaps, reverses
from hig_sym.formula.reverses import Reverse, even_inverse, inverse, symmetric
from hig_sym.formula.term import Operand, Term

# What is proven of a formula on a box. Each grade includes those before it.
DOUBTFUL = 0  # nothing: it may be undefined somewhere
DEFINED = 1  # it has a value at every point of the box
CONTINUOUS = 2  # on the box, so the mean value theorem holds with the gradient inclusion
LIPSCHITZ = 3  # also a little beyond the box, and the inclusion holds the generalized gradient
SMOOTH = 4  # twice continuously differentiable, also a little beyond the box

Rule = Callable[..., Operand]


class Breaks(Enum):
    """The worst that an operation does on a box on which it is defined throughout."""

    NEVER = auto()  # it is twice differentiable wherever it is not infinitely steep
    KINK = auto()
    JUMP = auto()


@dataclass(frozen=True, slots=True)
class Operation:
    partials: tuple[Rule, ...]  # by operand
    domain: Rule  # the condition under which it has a value; it takes only the operands
    grade: Rule  # given smooth operands
    reverses: tuple[Reverse, ...]  # by operand
    breaks: Breaks

    def __post_init__(self) -> None:
        if not len(self.partials) == len(self.reverses) > 0:
            raise TypeError("An operation needs a partial derivative and a reverse for each operand.")

    @property
    def arity(self) -> int:
        return len(self.partials)


def always_smooth(r: Term, *operands: Term) -> int:
    return SMOOTH


def _no_slope(r: Term, *operands: Term) -> int:
    return 0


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


def _curve(slope: Rule, domain: Rule, grade: Rule, reverse: Reverse) -> Operation:
    """A function of one operand, with neither a kink nor a jump."""
    return Operation((slope,), domain, grade, (reverse,), Breaks.NEVER)


def _stepped(arity: int, grade: Rule) -> Operation:
    return Operation((_jump,) * arity, gaps.none, grade, (reverses.none,) * arity, Breaks.JUMP)


def _on_sets(arity: int) -> Operation:
    """It is no function of a point, so nothing is proven of it, and its slopes mean nothing."""
    return Operation(
        (_no_slope,) * arity, lambda *_: 0, lambda *_: DOUBTFUL, (reverses.none,) * arity, Breaks.JUMP
    )


def _above_zero(r: Term, x: Term) -> Term:
    return _positive(x, DOUBTFUL)


def _within_one(r: Term, x: Term) -> Term:
    return _positive(1 - x**2, CONTINUOUS)


def _unless_equal(r: Term, x: Term, y: Term) -> Term:
    return _nonzero(x - y, LIPSCHITZ)


def _off_the_poles(r: Term, x: Term) -> Term:
    # x - floor(x) is positive throughout a box only if that holds no integer.
    return _positive(x, DOUBTFUL).then("max", _positive(x - x.then("floor"), DOUBTFUL))


def _beta_slope(r: Term, x: Term, y: Term) -> Term:
    return r * (x.then("digamma") - (x + y).then("digamma"))


def _beta_grade(r: Term, x: Term, y: Term) -> Term:
    # At a pole of the divisor it is 0, and smooth, but the formulas for its slopes have no value.
    divisor = _off_the_poles(r, x + y).then("max", DEFINED)
    return _off_the_poles(r, x).then("min", _off_the_poles(r, y)).then("min", divisor)


def _bessel(op: str, sign: int) -> Operation:
    def slope(r: Term, x: Term, n: Term) -> Term:
        above = x.then(op, n + 1) if sign > 0 else -x.then(op, n + 1)
        return above if n.node == n.graph.zero else (x.then(op, n - 1) + above) / 2

    return _family(slope, gaps.none, always_smooth)


def _gamma_density(r: Term, x: Term, a: Term) -> Term:
    return ((a - 1) * x.then("log") - x - a.then("lgamma")).then("exp")


def _family(slope: Rule, domain: Rule, grade: Rule) -> Operation:
    """A curve in x, chosen by a fixed second operand. If that one varied, it would count as a jump."""

    def graded(r: Term, x: Term, order: Term) -> Operand:
        own = x.node_of(grade(r, x, order))
        return Term(x.graph, own).then("min", DEFINED) if x.graph.varies[order.node] else Term(x.graph, own)

    partials = (slope, lambda r, x, order: order.then("jump"))
    return Operation(partials, domain, graded, (reverses.none,) * 2, Breaks.NEVER)


# The higher functions. Their machine code is long, so it is compiled only when a formula first needs it.
HIGHER = {
    "gamma": _curve(lambda r, x: r * x.then("digamma"), gaps.off_the_poles, _off_the_poles, reverses.none),
    "lgamma": _curve(lambda r, x: x.then("digamma"), gaps.off_the_poles, _off_the_poles, reverses.none),
    "digamma": _curve(lambda r, x: x.then("hurwitz", 2), gaps.off_the_poles, _off_the_poles, reverses.none),
    # The sum of (x + k)^-s over k >= 0, for a whole s >= 2. The derivatives of digamma are its multiples.
    "hurwitz": _family(
        lambda r, x, s: -s * x.then("hurwitz", s + 1),
        gaps.off_the_poles,
        lambda r, x, s: _off_the_poles(r, x),
    ),
    "beta": Operation(
        (_beta_slope, lambda r, x, y: r * (y.then("digamma") - (x + y).then("digamma"))),
        lambda x, y: gaps.off_the_poles(x).then("both", gaps.off_the_poles(y)),
        _beta_grade,
        (reverses.none,) * 2,
        Breaks.NEVER,
    ),
    "lambertw": _curve(
        lambda r, x: (-r).then("exp") / (1 + r),
        lambda x: (-x.constant(-1).then("exp")).then("less_equal", x),
        lambda r, x: _positive(x + x.constant(-1).then("exp"), CONTINUOUS),
        lambda r, x: x.then("meet", r * r.then("exp")),
    ),
    "besselj": _bessel("besselj", -1),
    "besseli": _bessel("besseli", 1),
    "gammainc": _family(
        _gamma_density,
        lambda x, a: gaps.at_least(x, 0).then("both", gaps.positive(a)),
        lambda r, x, a: _positive(x, CONTINUOUS).then("min", _positive(a, DOUBTFUL)),
    ),
}
FAMILIES = ("hurwitz", "besselj", "besseli", "gammainc")

_COMPARISON = _stepped(2, lambda r, x, y: _step(r, x - y))
_ROUNDING = _stepped(1, lambda r, x: _step(r, x - r))

# What formulas are made of.
LANGUAGE = {
    "add": Operation(
        (lambda r, x, y: 1, lambda r, x, y: 1),
        gaps.none,
        always_smooth,
        symmetric(lambda r, x, y: x.then("meet", r - y)),
        Breaks.NEVER,
    ),
    "sub": Operation(
        (lambda r, x, y: 1, lambda r, x, y: -1),
        gaps.none,
        always_smooth,
        (lambda r, x, y: x.then("meet", r + y), lambda r, x, y: y.then("meet", x - r)),
        Breaks.NEVER,
    ),
    "neg": _curve(lambda r, x: -1, gaps.none, always_smooth, inverse("neg")),
    "mul": Operation(
        (lambda r, x, y: y, lambda r, x, y: x),
        gaps.none,
        always_smooth,
        symmetric(reverses.factor),
        Breaks.NEVER,
    ),
    "div": Operation(
        (lambda r, x, y: 1 / y, lambda r, x, y: -x / y**2),
        lambda x, y: gaps.nonzero(y),
        lambda r, x, y: _nonzero(y, DOUBTFUL),
        (lambda r, x, y: x.then("meet", r * y), lambda r, x, y: x.then("other_factor", r, y)),
        Breaks.NEVER,
    ),
    "square": _curve(lambda r, x: x + x, gaps.none, always_smooth, even_inverse("sqrt")),
    "power_fixed": Operation(
        (_power_fixed_slope, _no_slope),
        gaps.power_fixed,
        _power_fixed_grade,
        (reverses.base, reverses.none),
        Breaks.NEVER,
    ),
    "power": Operation(
        (lambda r, x, y: y * x.then("power", y - 1), lambda r, x, y: r * x.then("log")),
        gaps.power,
        _power_grade,
        (reverses.none, reverses.none),
        Breaks.NEVER,
    ),
    "sqrt": _curve(
        lambda r, x: 1 / (r + r),
        lambda x: gaps.at_least(x, 0),
        lambda r, x: _positive(x, CONTINUOUS),
        inverse("square"),
    ),
    "cbrt": _curve(
        lambda r, x: 1 / (3 * r**2),
        gaps.none,
        lambda r, x: _nonzero(x, CONTINUOUS),
        lambda r, x: x.then("meet", r**3),
    ),
    "hypot": Operation(
        (lambda r, x, y: x / r, lambda r, x, y: y / r),
        gaps.none,
        lambda r, x, y: _nonzero(r, CONTINUOUS),
        symmetric(reverses.leg),
        Breaks.KINK,
    ),
    "exp": _curve(lambda r, x: r, gaps.none, always_smooth, inverse("log")),
    "expm1": _curve(lambda r, x: x.then("exp"), gaps.none, always_smooth, inverse("log1p")),
    "log": _curve(lambda r, x: 1 / x, gaps.positive, _above_zero, inverse("exp")),
    "log1p": _curve(
        lambda r, x: 1 / (1 + x),
        lambda x: gaps.above(x, -1),
        lambda r, x: _positive(1 + x, DOUBTFUL),
        inverse("expm1"),
    ),
    "log2": _curve(lambda r, x: 1 / (x * _log_of(2, x)), gaps.positive, _above_zero, reverses.exponential(2)),
    "log10": _curve(
        lambda r, x: 1 / (x * _log_of(10, x)), gaps.positive, _above_zero, reverses.exponential(10)
    ),
    "sin": _curve(lambda r, x: x.then("cos"), gaps.none, always_smooth, reverses.none),
    "cos": _curve(lambda r, x: -x.then("sin"), gaps.none, always_smooth, reverses.none),
    "tan": _curve(
        lambda r, x: 1 + r**2,
        lambda x: gaps.nonzero(x.then("cos")),
        lambda r, x: _nonzero(x.then("cos"), DOUBTFUL),
        reverses.angle,
    ),
    "asin": _curve(lambda r, x: 1 / (1 - x**2).then("sqrt"), gaps.within_one, _within_one, inverse("sin")),
    "acos": _curve(lambda r, x: -1 / (1 - x**2).then("sqrt"), gaps.within_one, _within_one, inverse("cos")),
    "atan": _curve(lambda r, x: 1 / (1 + x**2), gaps.none, always_smooth, inverse("tan")),
    "atan2": Operation(
        (_atan2_slope, lambda r, y, x: -y / (x**2 + y**2)),
        lambda y, x: gaps.nonzero(y).then("either", gaps.nonzero(x)),
        _atan2_grade,
        (reverses.none, reverses.none),
        Breaks.JUMP,
    ),
    "sinh": _curve(lambda r, x: x.then("cosh"), gaps.none, always_smooth, inverse("asinh")),
    "cosh": _curve(lambda r, x: x.then("sinh"), gaps.none, always_smooth, even_inverse("acosh")),
    "tanh": _curve(lambda r, x: 1 / x.then("cosh") ** 2, gaps.none, always_smooth, inverse("atanh")),
    "asinh": _curve(lambda r, x: 1 / x.then("hypot", 1), gaps.none, always_smooth, inverse("sinh")),
    "acosh": _curve(
        lambda r, x: 1 / (x**2 - 1).then("sqrt"),
        lambda x: gaps.at_least(x, 1),
        lambda r, x: _positive(x - 1, CONTINUOUS),
        inverse("cosh"),
    ),
    "atanh": _curve(
        lambda r, x: 1 / (1 - x**2),
        lambda x: x.then("abs").then("less", 1),
        lambda r, x: _positive(1 - x**2, DOUBTFUL),
        inverse("tanh"),
    ),
    "erf": _curve(lambda r, x: _bell(x), gaps.none, always_smooth, reverses.none),
    "erfc": _curve(lambda r, x: -_bell(x), gaps.none, always_smooth, reverses.none),
    "sigmoid": _curve(lambda r, x: r * (-x).then("sigmoid"), gaps.none, always_smooth, reverses.logit),
    "softplus": _curve(lambda r, x: x.then("sigmoid"), gaps.none, always_smooth, reverses.exponent),
    "logaddexp": Operation(
        (lambda r, x, y: (x - y).then("sigmoid"), lambda r, x, y: (y - x).then("sigmoid")),
        gaps.none,
        always_smooth,
        symmetric(reverses.exponent),
        Breaks.NEVER,
    ),
    "abs": Operation(
        (lambda r, x: x.then("abs_slope"),),
        gaps.none,
        lambda r, x: _nonzero(x, LIPSCHITZ),
        (lambda r, x: r.then("either_sign", x),),
        Breaks.KINK,
    ),
    "min": Operation(
        (lambda r, x, y: _switch(y - x), lambda r, x, y: _switch(x - y)),
        gaps.none,
        _unless_equal,
        symmetric(reverses.at_least),
        Breaks.KINK,
    ),
    "max": Operation(
        (lambda r, x, y: _switch(x - y), lambda r, x, y: _switch(y - x)),
        gaps.none,
        _unless_equal,
        symmetric(reverses.at_most),
        Breaks.KINK,
    ),
    "sign": _stepped(1, _step),
    "floor": _ROUNDING,
    "ceil": _ROUNDING,
    # A condition is 1 where it holds and 0 where it fails. All its parts must be defined.
    "less": _COMPARISON,
    "less_equal": _COMPARISON,
    "equal": _COMPARISON,
    # These jump only where their conditions do.
    "both": _stepped(2, always_smooth),
    "either": _stepped(2, always_smooth),
    "opposite": _stepped(1, always_smooth),
    # where(c, x, y) needs only the chosen branch to be defined. `grades.py` sees to that, and for the same
    # reason no reverse may narrow a branch.
    "where": Operation(
        (lambda r, c, x, y: 1, lambda r, c, x, y: c, lambda r, c, x, y: 1 - c),
        gaps.none,
        always_smooth,
        (reverses.none,) * 3,
        Breaks.JUMP,
    ),
    **HIGHER,
}

# What only derived graphs and tapes use. `hig_sym.interval` says what each does.
HELPERS = {
    "copy": _curve(lambda r, x: 1, gaps.none, always_smooth, reverses.none),
    "scale": _on_sets(2),
    "abs_slope": _stepped(1, lambda r, x: _nonzero(x, DOUBTFUL)),
    "jump": _on_sets(1),
    "chain": Operation(
        LANGUAGE["mul"].partials, gaps.none, always_smooth, (reverses.none,) * 2, Breaks.NEVER
    ),
    "grade_positive": _on_sets(2),
    "grade_nonzero": _on_sets(2),
    "grade_step": _on_sets(1),
    "grade_power": _on_sets(2),
    "tighten": Operation(
        (lambda r, x, y: 1, _no_slope),
        gaps.none,
        always_smooth,
        (lambda r, x, y: x.then("meet", r), reverses.none),
        Breaks.NEVER,
    ),
    "meet": _on_sets(2),
    "hull": _on_sets(2),
    "given": _on_sets(2),
    "lower_end": _on_sets(1),
    "upper_end": _on_sets(1),
    "at_most": _on_sets(1),
    "other_factor": _on_sets(3),
    "either_sign": _on_sets(2),
}

OPERATIONS = LANGUAGE | HELPERS
