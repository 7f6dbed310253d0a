"""Narrow a box by each row and each definition in turn, and go back to those whose columns have changed."""

from typing import NamedTuple

from hig_sym import interval
from hig_sym.bounds.linear.rows import Rows, least_product, narrow
from hig_sym.bounds.linear.tapes import Tapes, run_tape
from hig_sym.interval.rounding import INF, add_down, add_up, div_up
from hig_sym.interval.sets import Interval, between
from hig_sym.jit import Flags, Floats2D, Ints, Ints2D, entry, inline, jit
from hig_sym.jit.lanes import lane
from hig_sym.kernels.workspace import get, put

_FIRST, _WAITING, _WORK = range(3)


class Network(NamedTuple):
    """Its relations are the first rows, which have no conditions, then the products, then the functions."""

    rows: int
    products: Ints2D  # [product, result or left or right]
    functions: Ints2D  # [function, result or tape or start or end in `arguments`]
    arguments: Ints
    watch_starts: Ints  # by column: where in `watchers` its relations are
    watchers: Ints
    is_integer: Flags
    queue: Ints
    is_queued: Flags
    counts: Ints


@entry
def propagate(network: Network, rows: Rows, tapes: Tapes, box: Floats2D, changed: Ints, first: int) -> int:
    """Start from the objective and the changed columns, and skip the relations before `first`.

    Returns the work, which is negative if the box is proven to hold no point.
    """
    queue, counts, products = network.queue, network.counts, len(network.products)
    for relation in range(len(queue)):
        network.is_queued[relation] = relation < first or relation == 0
    queue[0], counts[_FIRST], counts[_WAITING], counts[_WORK] = 0, 0, first == 0, len(queue) // 4 + 1
    for j in changed:
        if box[0, j] > box[1, j]:
            return -1
        _wake(network, j)
    for _ in range(200 + 8 * len(queue)):
        if counts[_WAITING] == 0 or counts[_WORK] > 2**28:
            break
        relation = queue[counts[_FIRST]]
        counts[_FIRST], counts[_WAITING] = (counts[_FIRST] + 1) % len(queue), counts[_WAITING] - 1
        if relation < network.rows:
            is_possible = _by_side(network, rows, box, relation, 1.0)
            is_possible = is_possible and _by_side(network, rows, box, relation, -1.0)
        elif relation < network.rows + products:
            is_possible = _by_product(network, box, relation - network.rows)
        else:
            is_possible = _by_function(network, tapes, box, relation - network.rows - products)
        if not is_possible:
            return -counts[_WORK]
        network.is_queued[relation] = False
    return counts[_WORK]


@inline
def _wake(network: Network, j: int) -> None:
    counts = network.counts
    for relation in network.watchers[network.watch_starts[j] : network.watch_starts[j + 1]]:
        if not network.is_queued[relation]:
            network.is_queued[relation] = True
            network.queue[(counts[_FIRST] + counts[_WAITING]) % len(network.queue)] = relation
            counts[_WAITING] += 1


@jit
def _within(network: Network, box: Floats2D, j: int, lo: float, hi: float) -> bool:
    outcome = narrow(box, network.is_integer, j, lo, hi)
    if outcome > 0:
        _wake(network, j)
    return outcome >= 0


@inline
def _meet(network: Network, box: Floats2D, j: int, x: Interval) -> bool:
    lo, hi = lane(x[0], 0), lane(x[1], 0)
    return lo == lo and _within(network, box, j, lo, hi)


@inline
def _coefficient(rows: Rows, at: int, sign: float) -> tuple[float, float]:
    return (
        (rows.matrix.values[at], rows.above[at]) if sign > 0 else (-rows.above[at], -rows.matrix.values[at])
    )


@jit
def _by_side(network: Network, rows: Rows, box: Floats2D, row: int, sign: float) -> bool:
    """Each term of sign * row <= side is at most the side less the least that the other terms can be."""
    matrix = rows.matrix
    side, start, end = (
        sign * matrix.sides[row, 1 if sign > 0 else 0],
        matrix.starts[row],
        matrix.starts[row + 1],
    )
    if side == INF:
        return True
    # Most rows narrow nothing, which plain floats show sooner.
    slack, widest = side, 0.0
    for at in range(start, end):
        a, j = sign * matrix.values[at], matrix.columns[at]
        slack, widest = slack - a * box[0 if a > 0 else 1, j], max(widest, abs(a) * (box[1, j] - box[0, j]))
    network.counts[_WORK] += 10 + 3 * (end - start)
    if widest < slack:
        return True
    network.counts[_WORK] += 15 * (end - start)
    least, unbounded = 0.0, -1
    for at in range(start, end):
        j, (below, above) = matrix.columns[at], _coefficient(rows, at, sign)
        term = least_product(below, above, box[0, j], box[1, j])
        if term > -INF:
            least = add_down(least, term)
        elif unbounded >= 0:
            return True
        else:
            unbounded = at
    slack = add_up(side, -least)
    if slack < 0 and unbounded < 0:
        return False
    # A row names each column once, so the terms that are still to come are as they were summed.
    for at in range(start, end) if unbounded < 0 else range(unbounded, unbounded + 1):
        j, (below, above) = matrix.columns[at], _coefficient(rows, at, sign)
        if unbounded < 0 and abs(below) * (box[1, j] - box[0, j]) <= slack:
            continue
        room = slack if unbounded >= 0 else add_up(slack, least_product(below, above, box[0, j], box[1, j]))
        lo, hi = -INF, INF
        if below > 0:
            hi = div_up(room, below if room >= 0 else above)
        elif above < 0:
            lo = -div_up(room, -above if room >= 0 else -below)
        if not _within(network, box, j, lo, hi):
            return False
    return True


@jit
def _by_product(network: Network, box: Floats2D, product: int) -> bool:
    z, x, y = network.products[product, 0], network.products[product, 1], network.products[product, 2]
    left, right = between(box[0, x], box[1, x]), between(box[0, y], box[1, y])
    network.counts[_WORK] += 120
    values = interval.square(left) if x == y else interval.mul(left, right)
    if not _meet(network, box, z, values):
        return False
    if box[0, z] <= lane(values[0], 0) and lane(values[1], 0) <= box[1, z]:
        return True
    result = between(box[0, z], box[1, z])
    if x == y:
        return _meet(network, box, x, interval.either_sign(interval.sqrt(result), left))
    network.counts[_WORK] += 200
    left = interval.other_factor(result, right, left)
    return _meet(network, box, x, left) and _meet(network, box, y, interval.other_factor(result, left, right))


@jit
def _by_function(network: Network, tapes: Tapes, box: Floats2D, function: int) -> bool:
    result, tape = network.functions[function, 0], network.functions[function, 1]
    arguments = network.arguments[network.functions[function, 2] : network.functions[function, 3]]
    work, count = tapes.work[tapes.starts[tape, 1] :], len(arguments)
    for k in range(count + 1):
        j = arguments[k] if k < count else result
        put(work, k, 0, between(box[0, j], box[1, j]))
    run_tape(tapes, tape, 1)
    network.counts[_WORK] += 100 + 40 * (tapes.starts[tape + 1, 0] - tapes.starts[tape, 0])
    possible = lane(get(work, 2 * count + 1, 0)[0], 0)
    is_possible = possible == possible and _meet(network, box, result, get(work, 2 * count + 2, 0))
    for k in range(count):
        is_possible = is_possible and _meet(network, box, arguments[k], get(work, count + 1 + k, 0))
    return is_possible
