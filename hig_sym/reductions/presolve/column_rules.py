"""Ways to be rid of a variable. Each feasible point gives one without it, whose value is no greater."""

from flint import fmpq

from hig_sym.exact.reals import ONE, ZERO
from hig_sym.formula.graph import Node
from hig_sym.reductions.presolve.table import MOST_BITS, Row, Table

_LEAST_PIVOT = fmpq(1, 1000)  # against the row's largest coefficient, for the sake of the floats
_MOST_GROWN_BITS = 10 * MOST_BITS  # of a coefficient, which each substitution along a chain makes longer


def remove_variable(table: Table, i: Node) -> None:
    least, most = table.bounds[i]
    if least is not None and least == most:
        table.eliminate(i, Row({}, least))
    elif i in table.curved or not _push_downhill(table, i):
        _solve_for(table, i)


def solve_equalities(table: Table) -> None:
    """Solve each equality for a real variable if it can be, however long the formulas grow."""
    for row in sorted(table.rows, key=lambda row: len(row.terms)):
        if row.relation != "==":
            continue
        inside = table.integers.union(table.graph.reachable(term for term in row.terms if term >= table.n))
        if free := [i for i in row.terms if i < table.n and i not in inside]:
            i = max(free, key=lambda i: (_reach(table, row, i), i))
            value = _solution(row, i)
            _exchange(table, i, row, value, _bounds_as_rows(table, i, value))
            table.reread()


def _reach(table: Table, row: Row, i: Node) -> tuple[int, fmpq]:
    """The widest term's bounds are the least likely to be needed as rows."""
    least, most = table.bounds[i]
    if least is None or most is None:
        return (least is None) + (most is None), ZERO
    return 0, abs(row.terms[i]) * (most - least)


def _push_downhill(table: Table, i: Node) -> bool:
    """A variable can move at no cost until a bound or a row stops it. Says whether it is gone."""
    cost = table.objective.terms.get(i, ZERO)
    for sign in (-1, 1):
        if sign * cost > 0:
            continue
        locks = [row for row in table.users[i] if row.relation == "==" or (row.terms[i] > ZERO) == (sign > 0)]
        end = table.bounds[i][sign > 0]
        if not locks and end is not None:
            table.eliminate(i, Row({}, end))
            return True
        if len(locks) == 1 and locks[0].relation == "<=" and i not in table.integers:
            # If the bound never comes first, the variable can move until its row is an equality.
            value = _solution(locks[0], i)
            if _keeps_bound(table, i, value, sign) and _substitute(table, i, locks[0], value):
                return True
    return False


def _solve_for(table: Table, i: Node) -> None:
    is_restricted = i in table.curved or i in table.integers
    rows = [
        row for row in table.users[i] if row.relation == "==" and (len(row.terms) == 2 or not is_restricted)
    ]
    for row in sorted(rows, key=lambda row: len(row.terms))[:2]:
        value = _solution(row, i)
        if _is_of_its_kind(table, i, value) and _substitute(table, i, row, value):
            return


def _is_of_its_kind(table: Table, i: Node, value: Row) -> bool:
    """An integer's value must be whole. Within formulas, all but another variable would loosen bounds."""
    numbers = [value.constant, *value.terms.values()]
    if i in table.integers and not (
        table.integers.issuperset(value.terms) and all(x.q == 1 for x in numbers)
    ):
        return False
    return i not in table.curved or (numbers == [ZERO, ONE] and max(value.terms) < table.n)


def _solution(row: Row, i: Node) -> Row:
    value = row.times(-1 / row.terms[i])
    del value.terms[i]
    return value


def _keeps_bound(table: Table, i: Node, value: Row, sign: int) -> bool:
    if (end := table.bounds[i][sign > 0]) is None:
        return True
    extreme = table.extreme(value, sign)
    return extreme is not None and sign * extreme <= sign * end


def _substitute(table: Table, i: Node, row: Row, value: Row) -> bool:
    """Take the row for an equality, if that leaves the table no larger. The variable's bounds become rows."""
    others, length = len(table.users[i]) - 1, len(value.terms)
    numbers = [value.constant, *value.terms.values()]
    if others * (length - 1) > length + 1 or max(x.height_bits() for x in numbers) > MOST_BITS:
        return False
    factors = [each.terms.get(i, ZERO) for each in (table.objective, *table.users[i])]
    if max(x.height_bits() for x in factors) > _MOST_GROWN_BITS:
        return False
    if others and _LEAST_PIVOT * max(map(abs, value.terms.values()), default=ZERO) > 1:
        return False
    limits = _bounds_as_rows(table, i, value)
    if length > 1 and others * (length - 1) + len(limits) * length > length + 1:
        return False
    table.changes["formulas"] += i in table.objective.terms and max(value.terms, default=0) >= table.n
    _exchange(table, i, row, value, limits)
    return True


def _bounds_as_rows(table: Table, i: Node, value: Row) -> list[Row]:
    return [
        Row(value.terms, value.constant - end).times(fmpq(sign))
        for sign, end in zip((-1, 1), table.bounds[i], strict=True)
        if end is not None and not _keeps_bound(table, i, value, sign)
    ]


def _exchange(table: Table, i: Node, row: Row, value: Row, limits: list[Row]) -> None:
    table.drop(row)
    table.eliminate(i, value)
    for limit in limits:
        table.add(limit)
