"""Apply the rules until they find no more, and write what is left as a model."""

import math
from typing import NamedTuple

from flint import fmpq

from hig_sym import deadline
from hig_sym.exact.numbers import LEAST_PRECISION, precision
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.literals import doubles_around
from hig_sym.formula.model import Bound, Constraint, Model
from hig_sym.garbage import without_collecting
from hig_sym.reductions.presolve import row_rules
from hig_sym.reductions.presolve.column_rules import remove_variable, solve_equalities
from hig_sym.reductions.presolve.table import Table, rational

_MOST_ROUNDS = 10


class Reduced(NamedTuple):
    model: Model
    kept: list[int]  # for each of its variables, the place in the original
    originals: list[Node]  # for each original variable, its value, in the reduced model's graph


@without_collecting
def presolved(model: Model) -> Table:
    """Raises `Infeasible` if that is proven."""
    with precision(LEAST_PRECISION):
        return _simplified(Table(model))


def in_reduced_space(model: Model) -> Table | None:
    """The same, after solving all equalities that can be solved. None if there are none."""
    with precision(LEAST_PRECISION):
        solve_equalities(table := Table(model))
        return _simplified(table) if table.definitions else None


def _simplified(table: Table) -> Table:
    row_rules.merge_parallel_rows(table)
    for _ in range(_MOST_ROUNDS):
        for row in list(table.waiting):
            row_rules.settle_short_row(table, row)
        # Variables go first, since a bound that some row implies would stand in their way.
        for i in deadline.watched(list(table.bounds)):
            remove_variable(table, i)
        table.reread()
        if not table.waiting:
            break
        rows, table.waiting = list(table.waiting), {}
        rounded = table.changes["coefficients"]
        for row in deadline.watched(rows):
            row_rules.round_constant(table, row)
            row_rules.settle_short_row(table, row)
            if row in table.rows:
                row_rules.propagate(table, row)
                row_rules.tighten(table, row)
        if table.changes["coefficients"] > rounded:  # Opposite rows may now meet, or cross.
            row_rules.merge_parallel_rows(table)
    return table


def reduced(table: Table) -> Reduced:
    source, kept = table.graph, list(table.bounds)
    graph = Graph(source.variables[i] for i in kept)
    copies = {i: place for place, i in enumerate(kept)}

    def copy(root: Node) -> Node:
        waiting = [root]
        while waiting:
            node = waiting.pop()
            if node in copies:
                continue
            parts = (table.definitions[node],) if node < table.n else source.operands[node]
            if missing := [part for part in parts if part not in copies]:
                waiting += [node, *missing]
            elif node < table.n:
                copies[node] = copies[parts[0]]
            elif node in source.numbers:
                copies[node] = graph.number(source.numbers[node])
            else:
                copies[node] = graph.apply(source.ops[node], *(copies[part] for part in parts))
        return copies[root]

    objective = copy(table.write(table.objective))
    constraints = [Constraint(copy(table.write(row)), row.relation) for row in table.rows]
    # A formula that has left every row may still rule out points, by being undefined at them.
    with precision(LEAST_PRECISION):
        for term in table.formulas:
            if not (table.users[term] or term in table.objective.terms or table.is_defined(term)):
                constraints.append(Constraint(graph.apply("mul", graph.zero, copy(term)), "<="))
    lower = [_bound(graph, table.bounds[i][0], -math.inf) for i in kept]
    upper = [_bound(graph, table.bounds[i][1], math.inf) for i in kept]
    integers = frozenset(copies[i] for i in kept if i in table.integers)
    model = Model(graph, objective, lower, upper, constraints, integers, is_presolved=True)
    return Reduced(model, kept, [copy(i) for i in range(table.n)])


def _bound(graph: Graph, end: fmpq | None, infinity: float) -> Bound:
    if end is None:
        return Bound(None, infinity, infinity)
    value = rational(end)
    return Bound(graph.number(value), *doubles_around(value))
