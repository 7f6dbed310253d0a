"""Run the tree in steps of a few milliseconds, and report its bound."""

from collections.abc import Iterator

from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Work
from hig_sym.numerics.linear.dual_simplex import LARGEST_SAVED
from hig_sym.strategies.linear_tree.nodes import MOST_BASES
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
        ledger.raise_lower(float("inf"), _WHY)
        return
    tree = Tree(ledger, relaxation, whole, memory)
    work = searched = 0
    for _ in tree.search():
        if tree.work - work >= _STEP_WORK or tree.searched - searched >= ledger.boxes_left:
            ledger.raise_lower(lower := tree.lower, _WHY)
            yield Work(tree.work - work, tree.searched - searched, _is_ahead(ledger, lower))
            work, searched = tree.work, tree.searched
    ledger.raise_lower(tree.lower, _WHY)
    yield Work(tree.work - work + 1, tree.searched - searched)


def _footprint(relaxation: Relaxation) -> int:
    """The bytes of all but the waiting nodes: the formulation, the rows, and the bases of a dive."""
    size, entries = relaxation.size, len(relaxation.rows.above)
    bases = 8 * (MOST_BASES + 4) * min(size, LARGEST_SAVED) ** 2
    return _LEAST_BYTES + 6000 * size + 300 * entries + relaxation.tapes.work.nbytes + bases


def _is_ahead(ledger: Ledger, lower: float) -> bool:
    """Boxes gain speed as they shrink, so with few variables the tree must lead them by far."""
    if lower < ledger.lower:
        return False
    is_small = len(ledger.model.graph.variables) <= _FEW_VARIABLES
    return not is_small or ledger.upper - lower < (ledger.upper - ledger.cover.lower) / 4
