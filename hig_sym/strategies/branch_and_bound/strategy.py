"""Slices of the jitted search. Its costly bounds are built once it has run about as long as that takes."""

from collections.abc import Iterator

from hig_sym.bounds.second_order import MOST_VARIABLES
from hig_sym.ledger.ledger import ON_BOXES, Ledger
from hig_sym.ledger.strategy import Work

# A slice is at most about 10 ms of work, so that budgets and Ctrl-C are seen soon.
_SLICE_WORK = 10_000_000
_FIRST_SLICE_BOXES = 200
# In boxes.
_PLANES_AFTER, _HESSIAN_AFTER_CONSTRAINED, _HESSIAN_AFTER = 200, 500, 1500
# The incumbent's cut says next to nothing about one term of a sum this long.
_LONGEST_TO_CONTRACT = 3000
# The contractor of a tape this long takes a tenth of a second to build.
_LARGE_TAPE = 20_000
# A Hessian takes up to a node for each variable and instruction, and this many take a gigabyte.
_LARGEST_HESSIAN = 5_000_000
# The paper halves its 50 lowest boxes after each generation. In a long run a slice grows to this share of
# the boxes so far, so that Python's part stays small.
_PAPER_SLICE_BOXES, _PAPER_SLICE_SHARE = 100, 0.02


def steps(ledger: Ledger) -> Iterator[Work]:
    if ledger.model.constraints and ledger.evaluators.programs.gradient.cost > _LARGE_TAPE:
        return _whole_space_first(ledger)
    _use_constraints(ledger)
    return _accelerated_slices(ledger)


def subdivision_steps(ledger: Ledger) -> Iterator[Work]:
    """The paper's subdivision, with first-order bounds alone."""
    _use_constraints(ledger)
    return _plain_slices(ledger)


def _whole_space_first(ledger: Ledger) -> Iterator[Work]:
    """Get a bound and a point before building the contractor, in case time runs out over that."""
    yield ledger.branch(_SLICE_WORK, 1)
    _use_constraints(ledger)
    yield from _accelerated_slices(ledger)


def _plain_slices(ledger: Ledger) -> Iterator[Work]:
    while True:
        yield ledger.branch(_SLICE_WORK, max(_PAPER_SLICE_BOXES, int(_PAPER_SLICE_SHARE * ledger.searched)))


def _accelerated_slices(ledger: Ledger) -> Iterator[Work]:
    evaluators = ledger.evaluators
    if ledger.model.constraints:
        from hig_sym.bounds.planes import add_planes

        yield from _slices_until(ledger, _PLANES_AFTER)
        add_planes(evaluators)
        # Undo the first splits, which had no relaxation to guide them.
        if _PLANES_AFTER <= ledger.searched < 5 * _PLANES_AFTER and (hull := ledger.cover.hull()):
            ledger.confine(hull, ON_BOXES)
        yield from _slices_until(ledger, _HESSIAN_AFTER_CONSTRAINED)
    else:
        yield from _slices_until(ledger, _HESSIAN_AFTER)
        if evaluators.programs.interval.cost <= _LONGEST_TO_CONTRACT:
            evaluators.add_contractor()
    n, rows = len(evaluators.graph.variables), ledger.model.rows
    instructions = evaluators.programs.gradient.cost // (rows.size if rows else 1)  # Rows share one tape.
    if 0 < n <= MOST_VARIABLES and n * instructions <= _LARGEST_HESSIAN:
        evaluators.add_hessian()
    while True:
        yield _slice(ledger)


def _slices_until(ledger: Ledger, boxes: int) -> Iterator[Work]:
    # Beside a loop over rows of data, building costs nothing.
    while ledger.searched + ledger.searched_earlier < boxes and not ledger.model.rows:
        yield _slice(ledger)


def _slice(ledger: Ledger) -> Work:
    return ledger.branch(_SLICE_WORK, max(_FIRST_SLICE_BOXES, ledger.searched * 3 // 2))


def _use_constraints(ledger: Ledger) -> None:
    """This comes before the first slice, so that `engine="generated"` covers these programs too."""
    if ledger.model.constraints:
        from hig_sym.bounds.planes import add_weights

        ledger.evaluators.add_contractor()
        add_weights(ledger.evaluators)
