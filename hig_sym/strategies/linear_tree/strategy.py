"""Run the tree in steps of a few milliseconds, and report its bound."""

import functools
import math
from collections.abc import Iterator

from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.jit import Floats2D
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.numerics.linear.dual_simplex import LARGEST_SAVED
from hig_sym.strategies.linear_tree import saving
from hig_sym.strategies.linear_tree.nodes import MOST_BASES, Nodes
from hig_sym.strategies.linear_tree.tree import Tree

_STEP_WORK = 2_000_000
_FEW_VARIABLES = 12
_WHY = "a tree of linear relaxations"
_MEMORY_PARTS = 6  # it takes one of them, beside the boxes
_LEAST_BYTES, _BYTES_PER_OPERATION = 1_500_000, 300


def steps(ledger: Ledger) -> Iterator[Work]:
    memory = ledger.options.max_memory // _MEMORY_PARTS
    if _LEAST_BYTES + _BYTES_PER_OPERATION * ledger.evaluators.programs.interval.cost > memory:
        return
    relaxation = Relaxation(ledger.model)
    memory -= _footprint(relaxation)
    if not relaxation.is_usable or memory < 0:
        return
    whole = relaxation.box.copy()
    if not relaxation.propagate(whole, relaxation.all_columns):
        ledger.raise_lower(math.inf, _WHY)
        return
    tree = Tree(ledger, relaxation, _first_nodes(ledger, relaxation, whole, memory), memory)
    work = searched = 0
    for _ in tree.search():
        if tree.work - work >= _STEP_WORK or tree.searched - searched >= ledger.boxes_left:
            ledger.raise_lower(lower := tree.lower, _WHY)
            yield Work(tree.work - work, tree.searched - searched, _is_promising(ledger, lower))
            work, searched = tree.work, tree.searched
    ledger.raise_lower(tree.lower, _WHY)
    yield Work(tree.work - work + 1, tree.searched - searched)


def _first_nodes(ledger: Ledger, relaxation: Relaxation, whole: Floats2D, memory: int) -> Nodes:
    """Those that a checkpoint has kept, or else the whole box."""
    nodes, name = Nodes(whole), ""
    if ledger.notes is not None:
        name = saving.fingerprint(ledger.model, relaxation)
        if name in ledger.notes:
            saving.restore(nodes, ledger.notes[name](), relaxation.all_columns)
    if not 0 < nodes.bytes < memory:
        nodes = Nodes(whole)
        nodes.push(-math.inf, whole, relaxation.all_columns)
    if ledger.notes is not None:
        ledger.notes[name] = functools.partial(saving.as_table, nodes)
    return nodes


def _footprint(relaxation: Relaxation) -> int:
    """The bytes of all but the waiting nodes: the formulation, the rows, and the bases of a dive."""
    size, entries = relaxation.size, len(relaxation.rows.above)
    bases = 8 * (MOST_BASES + 4) * min(size, LARGEST_SAVED) ** 2
    return _LEAST_BYTES + 6000 * size + 300 * entries + relaxation.tapes.work.nbytes + bases


def _is_promising(ledger: Ledger, lower: float) -> bool:
    """Boxes gain speed as they shrink, so with few variables the tree must lead them by far."""
    if len(ledger.model.graph.variables) > _FEW_VARIABLES:
        return ledger.is_near_the_lead(lower)
    return lower >= ledger.lower and ledger.upper - lower < (ledger.upper - ledger.cover.lower) / 4
