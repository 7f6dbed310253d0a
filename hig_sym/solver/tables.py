"""Which strategies each `method` runs, when they start, and how much work they get.

Most problems close before a costly strategy would repay its set-up, hence the late starts. Work is counted
in tape instructions, of which a million take about a millisecond.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from hig_sym.formula.model import Model
from hig_sym.kernels.batch import good_enough
from hig_sym.ledger.ledger import Ledger

Start = Callable[[Ledger], bool]


class Share(NamedTuple):
    """A strategy gets a head start, and then a multiple of the work that the branch and bound does."""

    head_start: int
    rate: float
    if_promising: float = 0.0  # the rate while it says so
    if_late: float = math.inf  # the most, after about half a second
    reward: float = 0.0  # a further rate, for a stretch that ends with its finding a better point
    head_start_boxes: int = 0  # more head start: the work of so many boxes


class Row(NamedTuple):
    name: str
    strategy: str  # "folder" or "folder:function" within `hig_sym.strategies`, imported when it starts
    start: Start | None = None  # at once, if None
    share: Share | None = None  # one step in each round, if None
    ends_round: bool = False  # whether the rows below rest in a round in which this one works


def _size(ledger: Ledger) -> int:
    return len(ledger.model.graph.variables)


def _after(work: float = math.inf, boxes: float = math.inf) -> Start:
    return lambda ledger: ledger.work >= work or ledger.searched >= boxes


def _is_time_to_lift(ledger: Ledger) -> bool:
    return ledger.work >= 5_000_000 + 20_000 * ledger.evaluators.programs.gradient.cost


def _is_time_to_decompose(ledger: Ledger) -> bool:
    if ledger.model.constraints:  # The parts ignore them, which seldom closes the gap.
        is_due = ledger.work >= 20_000_000
    else:
        is_due = ledger.searched >= 3000 or ledger.work >= 1_000_000 or _size(ledger) >= 64
    return is_due and _size(ledger) > 1 and not ledger.cover.is_done


def _is_time_to_separate(ledger: Ledger) -> bool:
    """Functions of one variable are so cheap that their turn comes sooner, the more there are."""
    n = _size(ledger)
    is_due = n > 1 and ledger.searched >= 2**14 >> n and not ledger.model.constraints
    return (is_due and not ledger.cover.is_done) or _is_time_to_decompose(ledger)


def _is_time_for_the_tree(ledger: Ledger) -> bool:
    """Boxes close most small problems before its rows could be written, and few large ones at all."""
    model, n = ledger.model, _size(ledger)
    if ledger.is_delegated:
        return False
    if model.constraints or model.integers:
        few_boxes = max(4_000_000, 2000 * ledger.evaluators.programs.gradient.cost)
        return ledger.work >= (few_boxes if n < 16 else 1 if n < 30 else 0)
    return n > 2 and ledger.work >= 100_000_000


def _is_time_to_presolve(ledger: Ledger) -> bool:
    model = ledger.model
    return bool(model.constraints) and not model.is_presolved and _is_time_for_the_tree(ledger)


def _is_time_to_solve_equations(ledger: Ledger) -> bool:
    return ledger.work >= 5_000_000 and bool(ledger.model.constraints) and not ledger.is_delegated


def _is_time_to_substitute(ledger: Ledger) -> bool:
    return ledger.work >= 8_000_000 and bool(ledger.model.constraints) and not ledger.is_delegated


def _is_time_to_tabulate(ledger: Ledger) -> bool:
    return bool(ledger.model.integers) and not ledger.model.constraints and _is_time_for_the_tree(ledger)


def _is_time_for_linear_algebra(ledger: Ledger) -> bool:
    is_due = ledger.work >= 1_500_000 or ledger.cover.parked_lower < math.inf
    return is_due and bool(ledger.model.constraints) and ledger.upper - ledger.lower == math.inf


def _is_time_for_taylor_models(ledger: Ledger) -> bool:
    """Their set-up and each box cost about as much as a gradient for each coefficient."""
    n = _size(ledger)
    has_room = ledger.options.max_memory >= 50_000_000  # they take about a fifth of that as they start
    due = 30_000_000 + 500 * n * n * ledger.evaluators.programs.gradient.cost
    return 1 < n <= 12 and has_room and ledger.work >= due


def _may_have_a_scale(ledger: Ledger) -> bool:
    """Asked only in the first round, before high precision borrows the boxes in which a scale vanishes."""
    if ledger.lower > -math.inf or _size(ledger) > 12:
        return False
    ops = ledger.model.graph.ops
    return "log" in ops and ("div" in ops or "power_fixed" in ops)


def _may_be_a_mixture(ledger: Ledger) -> bool:
    return ledger.work >= 1_000_000 and ledger.shared(_has_logarithms)


def _has_logarithms(ledger: Ledger) -> bool:
    """Whether there may be one in each of several rows."""
    ops = ledger.model.graph.ops
    return ops.count("log") + ops.count("logaddexp") > (0 if ledger.model.rows else max(_size(ledger), 4))


def _is_time_to_follow_poles(ledger: Ledger) -> bool:
    return _needs_precision(ledger) and ledger.lower == -math.inf and ledger.upper < math.inf


def _needs_precision(ledger: Ledger) -> bool:
    return ledger.cover.parked_lower < math.inf or ledger.work >= 2_000_000


def _is_beyond_doubles(ledger: Ledger) -> bool:
    is_lost = ledger.upper == math.inf and ledger.searched >= 2000
    return is_lost or (ledger.cover.is_done and not ledger.is_closed)


def _is_in_phase_two(ledger: Ledger) -> bool:
    return ledger.searched >= 200 or ledger.lower >= good_enough(ledger.upper, 0.1, 0.1)


_BY_RESIDUALS = Share(30_000_000, 8, if_promising=50)
_BY_PARTS = Share(1_000_000, 1, if_promising=16, head_start_boxes=1000)
_BY_TREE = Share(20_000_000, 0.2, if_promising=30, head_start_boxes=20_000)
_BY_TABLES = Share(300_000_000, 50)
_BY_PRESOLVE = Share(300_000_000, 1, if_promising=50)
_BY_MODELS = Share(30_000_000, 0.15, if_promising=8, head_start_boxes=30_000)
_BY_SUBSTITUTION = Share(30_000_000, 0.5, if_promising=3)
_BY_COMPONENTS = Share(30_000_000, 0.25, if_promising=16, head_start_boxes=2000)
_BREEDING = Share(100_000, 0.04, if_late=0.01, reward=0.2)

_SCALE = Row(
    "vanishing scale",
    "vanishing_scale",
    lambda ledger: ledger.shared(_may_have_a_scale),
    Share(30_000_000, 1, head_start_boxes=20_000),
    ends_round=True,
)

AUTO = (
    _SCALE,
    Row("least squares", "least_squares", _after(200_000), _BY_RESIDUALS, ends_round=True),
    Row("mixture", "mixture", _may_be_a_mixture, _BY_COMPONENTS, ends_round=True),
    # It mostly closes at once or not at all.
    Row("epigraph", "epigraph", _is_time_to_lift, Share(30_000_000, 0.1), ends_round=True),
    Row("presolve", "presolve", _is_time_to_presolve, _BY_PRESOLVE, ends_round=True),
    Row("Taylor models", "taylor_models", _is_time_for_taylor_models, _BY_MODELS, ends_round=True),
    Row("dynamic programming", "dynamic_programming", _is_time_to_tabulate, _BY_TABLES, ends_round=True),
    Row("linear tree", "linear_tree", _is_time_for_the_tree, _BY_TREE, ends_round=True),
    Row("equations", "equations", _is_time_to_solve_equations, Share(100_000_000, 1), ends_round=True),
    Row("reduced space", "presolve:reduced_space_steps", _is_time_to_substitute, _BY_SUBSTITUTION, True),
    Row("reformulation", "reformulation", ends_round=True),
    Row("separation", "decomposition:separable_steps", _is_time_to_separate, _BY_PARTS, ends_round=True),
    Row("decomposition", "decomposition", _is_time_to_decompose, _BY_PARTS, ends_round=True),
    Row("branch and bound", "branch_and_bound"),
    Row("local search", "local_search"),
    Row("diving", "diving", _after(2_500_000), Share(3_000_000, 0.05, if_promising=5, reward=0.2)),
    Row("genetic algorithm", "genetic", _after(2_500_000), _BREEDING),
    Row("tangent plane", "tangent_plane", _after(boxes=6000)),
    # It sees parked boxes before high precision takes them.
    Row("linear algebra", "linear_algebra", _is_time_for_linear_algebra, Share(2_000_000, 0.1)),
    Row("poles", "poles", _is_time_to_follow_poles, Share(10_000_000, 0.1)),
    Row("high precision", "high_precision", _needs_precision),
)

# The paper's two phases. It stops once its population has gathered, which may be in the wrong place. Here
# the subdivision goes on between generations, so that the stop is a proof.
HIG = (
    Row("branch and bound", "branch_and_bound:subdivision_steps"),
    Row("local search", "local_search", lambda ledger: bool(ledger.model.constraints)),
    Row("genetic algorithm", "genetic:paper_steps", _is_in_phase_two),
    Row("high precision", "high_precision", _needs_precision),
)

TABLES = {"auto": AUTO, "interval": tuple(row for row in AUTO if row.strategy != "genetic"), "hig": HIG}


# For rows that are data. The strategies that read or rewrite the graph would see only one row.
ROWS = (
    _SCALE,
    Row(
        "sample of rows",
        "rows:sample_steps",
        share=Share(100_000_000, 1, head_start_boxes=500),
        ends_round=True,
    ),
    Row(
        "least squares", "least_squares", share=Share(30_000_000, 8, head_start_boxes=20_000), ends_round=True
    ),
    Row("mixture", "mixture", lambda ledger: ledger.shared(_has_logarithms), _BY_COMPONENTS, ends_round=True),
    Row("branch and bound", "branch_and_bound"),
    Row("local search", "local_search"),
    Row("genetic algorithm", "genetic", _after(boxes=2000), _BREEDING),
    Row("rows written out", "rows:written_out_steps", _is_beyond_doubles),
)

# For few rows of a fit, before they are written out.
FIRST_FIT = (Row("least squares", "least_squares:first_steps", share=Share(10**12, 0)),)


def table_for(model: Model, method: str) -> tuple[Row, ...]:
    if model.rows:
        return tuple(row for row in ROWS if method != "interval" or row.strategy != "genetic")
    return TABLES[method]
