"""Whether linear inequalities have a solution, in rationals, by the simplex method of Dutertre and de Moura.

A proof checks the answer with `is_solution` or `is_contradiction`, so that nothing rests on the method.
"""

from typing import NamedTuple

from flint import fmpq

from hig_sym.exact.budget import Budget
from hig_sym.exact.reals import ONE, ZERO

Linear = dict[int, fmpq]  # each column's coefficient, none of them zero
# (a, b) stands for a + b e, where e is positive and as small as need be. So x < 1 is x <= (1, -1).
Level = tuple[fmpq, fmpq]
Range = tuple[Level | None, Level | None]  # None is no bound

ORIGIN: Level = ZERO, ZERO
_STEP = 10  # the work of handling one coefficient, in a budget's units


class System(NamedTuple):
    rows: list[Linear]
    sides: list[Range]  # by row
    ranges: list[Range]  # by column, none of them reversed


class Answer(NamedTuple):
    point: list[fmpq] | None  # it may lie on the edge of a strict inequality
    multipliers: Linear  # by row, if there is no point: they combine the rows to a contradiction


def solve(system: System, budget: Budget) -> Answer:
    n, ranges = len(system.ranges), system.ranges + system.sides
    # Each row's value is one more column. The basic columns are written in terms of the others.
    tableau = {n + k: dict(row) for k, row in enumerate(system.rows)}
    values = [_nearest(ORIGIN, each) for each in system.ranges]
    values += [_total(row, values) for row in system.rows]
    while True:
        budget.spend(_STEP * len(tableau))
        # Always taking the first column, here and below, rules out cycles (Bland).
        basic = min((i for i in tableau if _nearest(values[i], ranges[i]) != values[i]), default=None)
        if basic is None:
            return Answer([value for value, _ in values[:n]], {})
        row, goal = tableau.pop(basic), _nearest(values[basic], ranges[basic])
        rises = goal > values[basic]
        entering = min((j for j, a in row.items() if values[j] != ranges[j][(a > 0) == rises]), default=None)
        if entering is None:
            identity = row | {basic: -ONE}
            return Answer(None, {j - n: -a if rises else a for j, a in identity.items() if j >= n})
        pivot = row.pop(entering)
        solution = {j: -a / pivot for j, a in row.items()} | {basic: 1 / pivot}
        step = _moved(goal, -ONE, values[basic])
        values[basic], values[entering] = goal, _moved(values[entering], 1 / pivot, step)
        for i, other in tableau.items():
            if factor := other.pop(entering, None):
                budget.spend((5 + len(solution)) * (_STEP + factor.height_bits() // 16))
                add_multiple(other, factor, solution)
                values[i] = _moved(values[i], factor / pivot, step)
        tableau[entering] = solution


def is_solution(system: System, point: list[fmpq]) -> bool:
    values = [(x, ZERO) for x in point]
    values += [_total(row, values) for row in system.rows]
    return all(_nearest(x, ends) == x for x, ends in zip(values, system.ranges + system.sides, strict=True))


def is_contradiction(system: System, multipliers: Linear) -> bool:
    combined: Linear = {}
    for k, factor in multipliers.items():
        add_multiple(combined, factor, system.rows[k])
    # At a solution, the combination less the same multiples of the rows' values is 0. This bounds it above.
    terms = [(a, system.ranges[j]) for j, a in combined.items()]
    terms += [(-factor, system.sides[k]) for k, factor in multipliers.items()]
    most = ORIGIN
    for factor, ends in terms:
        if (end := ends[factor > 0]) is None:
            return False
        most = _moved(most, factor, end)
    return most < ORIGIN


def add_multiple(total: Linear, factor: fmpq, other: Linear) -> None:
    for j, a in other.items():
        if value := total.get(j, ZERO) + factor * a:
            total[j] = value
        else:
            total.pop(j, None)


def _nearest(x: Level, ends: Range) -> Level:
    least, most = ends
    return least if least and x < least else most if most and x > most else x


def _moved(x: Level, factor: fmpq, step: Level) -> Level:
    return x[0] + factor * step[0], x[1] + factor * step[1]


def _total(row: Linear, values: list[Level]) -> Level:
    total = ORIGIN
    for j, a in row.items():
        total = _moved(total, a, values[j])
    return total
