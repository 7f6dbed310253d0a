"""The expressions of a .nl file, which are in prefix notation, and what each operator's code means."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

from hig_sym.errors import InputError, shown
from hig_sym.reading.ampl.records import Records
from hig_sym.reading.expressions import Expressions, Step

_COUNTED = 0  # The number of operands follows the code.
_PIECEWISE_LINEAR = 64


class Operator(NamedTuple):
    arity: int
    build: Callable[..., Step]  # takes the expressions, then the operands


def read_expression(records: Records, into: Expressions, variables: Mapping[int, Step]) -> Step:
    """Operators wait for their operands on a stack of our own, so that depth needs no recursion."""
    waiting: list[tuple[Callable[..., Step], int, list[Step]]] = []
    while True:
        letter = records.letter()
        if letter == "o":
            waiting.append((*_read_operator(records), []))
            continue
        value = _read_leaf(letter, records, into, variables)
        while waiting:
            build, arity, operands = waiting[-1]
            operands.append(value)
            if len(operands) < arity:
                break
            waiting.pop()
            value = build(into, *operands)
        else:
            return into.as_number(value)


def variable_at(index: int, variables: Mapping[int, Step]) -> Step:
    if index not in variables:
        raise InputError(f"Variable {index} does not exist, or is used before it is defined.")
    return variables[index]


def _read_leaf(letter: str, records: Records, into: Expressions, variables: Mapping[int, Step]) -> Step:
    if letter == "v":
        return variable_at(records.fields("i")[0], variables)
    if letter in _NUMBERS:
        return into.number(*records.fields(_NUMBERS[letter]))
    if letter in "fh":
        raise InputError("Imported functions and strings are not supported, since they cannot be bounded.")
    raise InputError(f"Expected an operator, a variable or a number, but found {shown(letter)}.")


def _read_operator(records: Records) -> tuple[Callable[..., Step], int]:
    [code] = records.fields("o")
    if code not in _OPERATORS:
        name = f"AMPL's operator {_REFUSED[code]!r}" if code in _REFUSED else f"The operator o{code}"
        raise InputError(f"{name} is not supported.")
    arity, build = _OPERATORS[code]
    if arity == _COUNTED:
        [arity] = records.fields("i")
        if arity < 1:
            raise InputError(f"The operator o{code} cannot have {arity} operands.")
    # n slopes have n - 1 breakpoints between them, and then comes the argument.
    return build, 2 * arity if code == _PIECEWISE_LINEAR else arity


def _plain(op: str, arity: int = 1) -> Operator:
    return Operator(arity, lambda e, *operands: e.apply(op, *operands))


def _repeated(join: Callable[[Expressions, Step, Step], Step]) -> Operator:
    return Operator(_COUNTED, lambda e, *operands: reduce(lambda x, y: join(e, x, y), operands))


def _truncated(e: Expressions, x: Step) -> Step:
    return e.apply("*", e.apply("sign", x), e.apply("floor", e.apply("abs", x)))


def _quotient(e: Expressions, x: Step, y: Step) -> Step:
    return _truncated(e, e.apply("/", x, y))


def _truncated_to_places(e: Expressions, x: Step, places: Step) -> Step:
    scale = e.apply("^", e.number(10), _truncated(e, places))
    return e.apply("/", _truncated(e, e.apply("*", x, scale)), scale)


def _excess(e: Expressions, x: Step, y: Step) -> Step:
    return e.apply("max", e.apply("-", x, y), e.number(0))


def _piecewise_linear(e: Expressions, *operands: Step) -> Step:
    """The integral of the slopes from 0 to x. Each breakpoint adds a hinge, less its value at 0."""
    slopes, breakpoints, x = operands[0:-1:2], operands[1:-1:2], operands[-1]
    terms = [e.apply("*", slopes[0], x)]
    for before, at, after in zip(slopes[:-1], breakpoints, slopes[1:], strict=True):
        hinge = e.apply("-", _excess(e, x, at), _excess(e, e.number(0), at))
        terms.append(e.apply("*", e.apply("-", after, before), hinge))
    return e.total(*terms)


def _opposite(e: Expressions, condition: Step) -> Step:
    return e.apply("where", condition, e.number(0), e.number(1))


def _logistic(e: Expressions, x: Step) -> Step:
    return e.apply("/", e.number(1), e.apply("+", e.number(1), e.apply("exp", e.apply("neg", x))))


def _signed_power(e: Expressions, x: Step, exponent: Step) -> Step:
    size = e.apply("^", e.apply("abs", x), exponent)
    return e.apply("where", e.apply("<", x, e.number(0)), e.apply("neg", size), size)


_NUMBERS = {"n": "d", "l": "i", "s": "h"}

_UNARY = {13: "floor", 14: "ceil", 15: "abs", 16: "neg", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh"}
_UNARY |= {41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan"}
_UNARY |= {50: "asinh", 51: "asin", 52: "acosh", 53: "acos"}
_BINARY = {0: "+", 1: "-", 2: "*", 3: "/", 5: "^", 48: "atan2", 76: "^", 78: "^"}
_BINARY |= {22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!="}

_OPERATORS = {
    **{code: _plain(op) for code, op in _UNARY.items()},
    **{code: _plain(op, 2) for code, op in _BINARY.items()},
    4: Operator(2, lambda e, x, y: e.apply("-", x, e.apply("*", y, _quotient(e, x, y)))),  # mod
    6: Operator(2, _excess),  # less
    11: _repeated(lambda e, x, y: e.apply("min", x, y)),
    12: _repeated(lambda e, x, y: e.apply("max", x, y)),
    20: Operator(2, Expressions.either),
    21: Operator(2, Expressions.both),
    34: Operator(1, _opposite),
    35: _plain("where", 3),
    54: Operator(_COUNTED, Expressions.total),
    55: Operator(2, _quotient),  # div
    58: Operator(2, _truncated_to_places),
    59: Operator(_COUNTED, Expressions.total),  # count
    _PIECEWISE_LINEAR: Operator(_COUNTED, _piecewise_linear),
    70: _repeated(Expressions.both),  # forall
    71: _repeated(Expressions.either),  # exists
    72: _plain("where", 3),  # ==> else
    73: Operator(2, lambda e, p, q: e.apply("==", _opposite(e, p), _opposite(e, q))),  # <==>
    77: Operator(1, lambda e, x: e.apply("^", x, e.number(2))),
    79: Operator(1, _logistic),
    80: Operator(2, _signed_power),
}

# How round and precision break a tie depends on how AMPL's library was built.
_REFUSED = {56: "precision", 57: "round", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost"}
_REFUSED |= {65: "symbolic if", 66: "exactly", 67: "not atleast", 68: "not atmost", 69: "not exactly"}
_REFUSED |= {74: "alldiff", 75: "not alldiff"}
