"""Reverse operations: from an operation's result back to the operands that can give it.

Only those that need more than a forward operation are here. `formula/reverses.py` has the rest.
"""

from hig_sym.interval.arithmetic import div, neg
from hig_sym.interval.rounding import INF
from hig_sym.interval.sets import Interval, between, choose, holds_zero, hull, meet
from hig_sym.jit import inline, jit


@jit
def other_factor(product: Interval, known: Interval, x: Interval) -> Interval:
    """Enclose the members of x that give `product` when multiplied by a member of `known`."""
    # Dividing by each sign apart keeps the gap that opens around zero.
    by_positive = meet(x, div(product, meet(known, between(0.0, INF))))
    by_negative = meet(x, div(product, meet(known, between(-INF, 0.0))))
    # Zero times anything is zero.
    return choose(holds_zero(known) & holds_zero(product), x, hull(by_positive, by_negative))


@inline
def either_sign(magnitude: Interval, x: Interval) -> Interval:
    """Enclose the members of x whose absolute value lies in `magnitude`."""
    positive = meet(magnitude, between(0.0, INF))
    return hull(meet(x, positive), meet(x, neg(positive)))
