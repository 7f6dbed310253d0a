"""Conditions that leave out an operation's gaps: where it has a value, given that its operands have one.

`operations.py` assigns them. They take the operands.
"""

from hig_sym.formula.term import Operand, Term


def none(*operands: Term) -> int:
    return 1


def positive(x: Term) -> Term:
    return above(x, 0)


def within_one(x: Term) -> Term:
    return x.then("abs").then("less_equal", 1)


def above(x: Term, least: int) -> Term:
    return x.constant(least).then("less", x)


def at_least(x: Term, least: int) -> Term:
    return x.constant(least).then("less_equal", x)


def nonzero(x: Term) -> Term:
    return x.then("equal", 0).then("opposite")


def off_the_poles(x: Term, *order: Term) -> Term:
    """Those of the gamma function: 0, -1, -2 and so on."""
    return positive(x).then("either", x.then("floor").then("less", x))


def power(x: Term, y: Term) -> Term:
    return above(x, 0).then("either", at_least(x, 0).then("both", above(y, 0)))


def power_fixed(x: Term, p: Term) -> Operand:
    exponent = p.graph.numbers.get(p.node)
    if isinstance(exponent, int):
        return 1 if exponent >= 0 else nonzero(x)
    if exponent is not None:
        return at_least(x, 0) if exponent > 0 else above(x, 0)
    return (
        p.then("floor").then("equal", p).then("where", at_least(p, 0).then("either", nonzero(x)), power(x, p))
    )
