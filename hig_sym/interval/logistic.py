"""The logistic function and its relatives. They rise, so their ends decide, and nothing in them overflows."""

from hig_sym.interval.arithmetic import add, div, neg
from hig_sym.interval.exponential import exp
from hig_sym.interval.rounding import INF, add_down, add_up
from hig_sym.interval.sets import Interval, between, given
from hig_sym.interval.special import log1p
from hig_sym.jit import jit
from hig_sym.jit.lanes import greatest, least, spread, where


@jit
def sigmoid(x: Interval) -> Interval:
    """1/(1 + exp(-x)). Below -709 that is under the least normal double, and only so much is known."""
    one = between(1.0, 1.0)
    return div(one, add(one, exp(neg(x))))


@jit
def logaddexp(x: Interval, y: Interval) -> Interval:
    """log(exp(x) + exp(y)) = max(x, y) + log1p(exp(-|x - y|))."""
    low, high = greatest(x[0], y[0]), greatest(x[1], y[1])
    # -|x - y| at the lower corner, rounded down, and at the upper corner, rounded up.
    far = where(low == -INF, -INF, add_down(least(x[0], y[0]), -low))
    near = where(high == INF, 0.0, add_up(least(x[1], y[1]), -high))
    below, above = log1p(exp((far, spread(0.0))))[0], log1p(exp((spread(-INF), near)))[1]
    return given(x, given(y, (add_down(low, below), add_up(high, above))))


@jit
def softplus(x: Interval) -> Interval:
    return logaddexp(x, between(0.0, 0.0))
