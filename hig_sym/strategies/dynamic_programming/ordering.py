"""Choose the order of elimination. A variable's table has an entry for each choice of its neighbours."""

from collections.abc import Callable, Iterable

from hig_sym import deadline
from hig_sym.strategies.dynamic_programming.polynomial import members

# Each variable, in the order of elimination, with its neighbours at that time, as bits.
Plan = dict[int, int]
WIDEST = 24


def plan_for(monomials: Iterable[int], n: int) -> Plan | None:
    """The cheaper of two greedy orders, or None if both need too wide a table."""
    neighbours = [0] * n
    for bits in deadline.watched(list(monomials)):
        for i in members(bits):
            neighbours[i] |= bits & ~(1 << i)
    plans = [plan for price in (_fill, _sweep) if (plan := _greedy(list(neighbours), price)) is not None]
    return min(plans, key=entries, default=None)


def entries(plan: Plan) -> int:
    return sum(1 << scope.bit_count() for scope in plan.values())


def _fill(neighbours: list[int], i: int, front: int) -> int:
    """How many pairs become neighbours. This suits graphs that are like trees."""
    return sum((neighbours[i] & ~neighbours[j]).bit_count() - 1 for j in members(neighbours[i]))


def _sweep(neighbours: list[int], i: int, front: int) -> int:
    """How many variables join the front of those that have gone. This suits bands and grids."""
    return (neighbours[i] & ~front).bit_count() - 2 * (front >> i & 1)


def _greedy(neighbours: list[int], price: Callable[[list[int], int, int], int]) -> Plan | None:
    plan, front = Plan(), 0
    prices = {i: price(neighbours, i, front) for i in range(len(neighbours))}
    while prices:
        deadline.check()
        i = min(prices, key=prices.__getitem__)
        scope = plan[i] = neighbours[i]
        if scope.bit_count() > WIDEST:
            return None
        del prices[i]
        front |= scope
        for j in members(scope):
            neighbours[j] = (neighbours[j] | scope) & ~(1 << i | 1 << j)
        prices.update({j: price(neighbours, j, front) for j in members(scope)})
    return plan
