"""The four splitting rules of Csendes and Ratz, in the solver's own branch and bound.

A rule splits the variable with the greatest weight times width. The search normally lets constraints
change the weights, and here the rules take their place. Rewrites and searches by structure stay out,
since they close many problems with hardly a split.
"""

import math
import statistics
from pathlib import Path

import hig_sym
from hig_sym.bounds.first_order import slope
from hig_sym.jit.functions import Entry
from hig_sym.jit.lanes import LANES, greatest, spread, where
from hig_sym.jit.memory import write
from hig_sym.kernels.batch import WEIGHT, Batch
from hig_sym.kernels.programs import Programs, new_relaxation
from hig_sym.kernels.space import Space
from hig_sym.kernels.workspace import get
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options
from hig_sym.solver.schedule import Schedule
from hig_sym.solver.tables import AUTO

PROBLEMS = Path(__file__).parents[2] / "tests" / "problems"
MOST_BOXES = 300_000
RULES = "ABCD"
A, B, C, D = range(4)


def weigh(
    programs: Programs, space: Space, batch: Batch, count: int, upper: float, target: float, solves: int
) -> None:
    rule = programs.relaxation.settled[0]
    for i in range(len(batch.boxes)):
        for column in range(0, count, LANES):
            lo, hi = get(batch.boxes, i, column)
            falls, rises = slope(programs, batch, i, column)
            if rule == A:  # the widest side
                weight = spread(1.0)
            elif rule == B:  # the width of the slope's enclosure
                weight = rises - falls
            else:  # the relative width
                weight = where((lo > 0) | (hi < 0), 1 / greatest(lo, -hi), 1.0)
            write(batch.boxes, (i, WEIGHT, column), weight)


WEIGH = Entry(weigh, by_address=True)


def boxes_to_close(problem: hig_sym.Problem, rule: int) -> float:
    """Infinite if the budget runs out."""
    table = [row for row in AUTO if row.strategy in ("branch_and_bound", "local_search")]
    schedule = Schedule(build_model(problem), Options(atol=1e-6), table)
    ledger, evaluators = schedule.ledger, schedule.ledger.evaluators
    if rule != C:  # the solver's own: the magnitude of the slope's enclosure
        hook = new_relaxation(WEIGH.address, 0, 0)
        hook.settled[0] = rule
        evaluators.programs = evaluators.programs._replace(relaxation=hook)
    while not ledger.cover.is_done and schedule.boxes < MOST_BOXES:
        schedule.step(max(64, schedule.boxes // 4))
    return schedule.boxes if ledger.is_closed else math.inf


def main() -> None:
    print(f"{'boxes to close':20}", *(f"{name:>9}" for name in RULES))
    summary = []
    for group in ("standard", "hard"):
        table = []
        for problem in map(hig_sym.load, sorted((PROBLEMS / group).glob("*.toml"))):
            counts = [boxes_to_close(problem, rule) for rule in (A, B, C, D)]
            print(f"{problem.name:20}", *(f"{count:9,}" for count in counts), flush=True)
            if min(counts) < math.inf:
                table.append(counts)
        cells = []
        for rule in (A, B, C, D):
            closed = sum(counts[rule] < math.inf for counts in table)
            ratios = (min(counts[rule], MOST_BOXES) / min(counts[C], MOST_BOXES) for counts in table)
            cells.append(f"{closed} closed, {statistics.geometric_mean(ratios):.2f}")
        summary.append(f"| {group} | {' | '.join(cells)} |")
    print("\nBoxes relative to rule C: the geometric mean over the problems that some rule closes.")
    print(f"A run that stays open counts as {MOST_BOXES:,} boxes.")
    print(f"| Problems | {' | '.join(RULES)} |", "|---" * 5 + "|", *summary, sep="\n")


if __name__ == "__main__":
    main()
