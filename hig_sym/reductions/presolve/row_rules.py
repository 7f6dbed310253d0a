"""What one row, or two parallel ones, imply. No rule here changes the feasible set."""

from collections import defaultdict
from functools import reduce

from flint import fmpq, fmpz

from hig_sym.exact.reals import ONE, ZERO
from hig_sym.reductions.presolve.table import Infeasible, Row, Table, shortened

_Shape = tuple[tuple[fmpz, fmpz], ...]  # coefficients as pairs, which are quicker to hash

_LEAST_GAIN = fmpq(1, 20)  # of a real variable's width, lest bounds creep for ever
_LARGEST_BOUND = fmpq(10**9)  # a larger one would do the floats more harm than good


def settle_short_row(table: Table, row: Row) -> None:
    """A row of no terms is true or false, and a row of one variable is a bound."""
    if not row.terms:
        if not {"<": row.constant < 0, "<=": row.constant <= 0, "==": row.constant == 0}[row.relation]:
            raise Infeasible
        table.drop(row)
    elif len(row.terms) == 1 and row.relation != "<":
        [(term, a)] = row.terms.items()
        if term < table.n:
            table.drop(row)
            for sign in (1, -1) if row.relation == "==" else (1 if a > 0 else -1,):
                table.narrow(term, sign, -row.constant / a)


def round_constant(table: Table, row: Row) -> None:
    """A sum of integers is a multiple of the greatest common divisor of its coefficients."""
    if not (row.terms and table.integers.issuperset(row.terms)):
        return
    step = reduce(fmpq.gcd, row.terms.values(), ZERO)
    steps = row.constant / step
    if row.relation == "==" and steps.q != 1:
        raise Infeasible
    if row.relation == "<" or steps.q != 1:
        row.constant, row.relation = (steps.floor() + 1) * step, "<="
        table.changes["coefficients"] += 1


def propagate(table: Table, row: Row) -> None:
    """No term can be greater than the least values of the others leave room for."""
    for side in (row, row.times(-ONE)) if row.relation == "==" else (row,):
        least, endless, lowest = side.constant, list[int](), {}
        for term, a in side.terms.items():
            if (end := table.ends(term)[a < ZERO]) is not None:
                lowest[term] = end
                least += a * end
            elif endless:
                break
            else:
                endless.append(term)
        else:
            if not endless and least > 0:
                raise Infeasible
            for term in endless or side.terms:
                if term < table.n:
                    a = side.terms[term]
                    _suggest(table, term, 1 if a > ZERO else -1, lowest.get(term, ZERO) - least / a)


def _suggest(table: Table, i: int, sign: int, end: fmpq) -> None:
    old, other = table.bounds[i][sign > 0], table.bounds[i][sign < 0]
    if old is not None and (end >= old if sign > 0 else end <= old):
        return
    if old is not None and (other is None or i not in table.integers):
        width = ONE + abs(old) if other is None else abs(old - other)
        if abs(old - end) < _LEAST_GAIN * width:
            return
    if abs(end) < _LARGEST_BOUND:
        table.narrow(i, sign, shortened(end, sign))


def tighten(table: Table, row: Row) -> None:
    """Drop an inequality that always holds, or cut down its large coefficients of integers (Savelsbergh)."""
    if row.relation == "==" or (most := table.extreme(row, 1)) is None:
        return
    if most < 0 or (most == 0 and row.relation == "<="):
        table.drop(row)
    elif row.relation == "<=":
        for term, a in row.terms.items():
            if term in table.integers and abs(a) > most and (end := table.bounds[term][a > 0]) is not None:
                # With the integer at this end the row is the same. A step away it holds, as it did.
                row.terms[term] = smaller = most if a > 0 else -most
                row.constant += (a - smaller) * end
                table.changes["coefficients"] += abs(a) - most > _LEAST_GAIN * abs(a)


def merge_parallel_rows(table: Table) -> None:
    """Of two inequalities in proportion, one implies the other. Opposite ones may make an equality."""
    groups: dict[frozenset[int], list[Row]] = defaultdict(list)
    for row in table.rows:
        if row.terms and row.relation == "<=":
            groups[frozenset(row.terms)].append(row)
    for terms, rows in groups.items():
        order, tightest = sorted(terms), dict[tuple[_Shape, bool], tuple[fmpq, Row]]()
        for row in rows if len(rows) > 1 else ():
            first = row.terms[order[0]]
            shape = tuple((x.p, x.q) for x in (row.terms[term] / first for term in order))
            kept = row.constant / abs(first), row
            if other := tightest.get((shape, first > 0)):
                looser, kept = sorted([other, kept], key=lambda each: each[0])
                table.drop(looser[1])
            tightest[shape, first > 0] = kept
        for (shape, is_positive), (constant, row) in tightest.items():
            if is_positive and (opposite := tightest.get((shape, False))):
                if constant + opposite[0] > 0:
                    raise Infeasible
                if constant + opposite[0] == 0:
                    row.relation = "=="
                    table.drop(opposite[1])
