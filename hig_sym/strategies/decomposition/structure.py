"""Find the structure of a model, if it has one that tables can use."""

import bisect
from functools import partial
from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.shapes import find_shapes
from hig_sym.formula.sums import Signed, terms_as_typed
from hig_sym.jit import Floats2D
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.ledger.ledger import Ledger
from hig_sym.strategies.decomposition.forest import MOST_IN_A_GROUP, Forest, Summand, plant
from hig_sym.strategies.decomposition.nesting import Nesting
from hig_sym.strategies.decomposition.total import NestedTotal, Total

_LONGEST_TERM = 3000  # in nodes


class Structure(NamedTuple):
    forest: Forest
    shapes: list[tuple]
    total: Total


def read_separable(evaluators: Evaluators) -> Structure | None:
    """The structure of a sum of functions of one variable."""
    return _read_sum(evaluators, 1)


def read_structure(ledger: Ledger) -> Structure | None:
    evaluators, graph = ledger.evaluators, ledger.model.graph
    most_in_a_term = min(MOST_IN_A_GROUP, len(graph.variables) - 1)
    if found := _read_sum(evaluators, most_in_a_term):
        return found
    if len(graph.variables) < 3:
        return None
    enclose = partial(_enclose, ledger)
    nesting = Nesting(graph, evaluators.model.objective, enclose)
    if not nesting.is_promising:
        return None
    return _arrange(evaluators, NestedTotal(nesting, evaluators, enclose), most_in_a_term)


def _read_sum(evaluators: Evaluators, most_in_a_term: int) -> Structure | None:
    terms = terms_as_typed(evaluators.graph, evaluators.model.objective)
    if not _may_be_narrow(evaluators.graph, terms, most_in_a_term):
        return None
    return _arrange(evaluators, Total(terms), most_in_a_term)


def _may_be_narrow(graph: Graph, terms: list[Signed], most_variables: int) -> bool:
    """A glance at the first and the last term, which is enough to turn most sums without structure away."""
    varying = [node for _, node in terms if graph.varies[node]]
    return len(varying) > 1 and all(
        bisect.bisect_left(graph.reachable([node]), len(graph.variables)) <= most_variables
        for node in (varying[0], varying[-1])
    )


def _arrange(evaluators: Evaluators, total: Total, most_in_a_term: int) -> Structure | None:
    found = find_shapes(evaluators.graph, [node for _, node in total.terms], _LONGEST_TERM)
    if found is None:
        return None
    summands = [
        Summand(negative, *each) for (negative, _), each in zip(total.terms, found.roots, strict=True)
    ]
    forest = plant(summands, len(evaluators.graph.variables), most_in_a_term)
    return forest and Structure(forest, found.shapes, total)


def _enclose(ledger: Ledger, nodes: list[Node]) -> tuple[Floats2D, Floats2D]:
    lo, hi = ledger.space.outer
    good = [ledger.point] * 2 if ledger.upper < np.inf else [lo, hi]
    assembler = ledger.evaluators.assembler
    program = assembler.program(assembler.routine("ranges", "interval", nodes))
    return program.enclose(np.array([lo, good[0]]), np.array([hi, good[1]]), 0, len(nodes))
