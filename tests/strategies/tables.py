"""Searches by some of the strategies only."""

from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options
from hig_sym.solver import tables
from hig_sym.solver.schedule import Schedule

ROWS = {row.name: row for row in tables.AUTO}
BY_PARTS = ("separation", "decomposition")


def alone(problem, *names, **options):
    """These strategies start at once, and each has a step in every round."""
    table = [tables.Row(name, ROWS[name].strategy) for name in names]
    return Schedule(build_model(problem), Options(**options), table)


def run(schedule, most_boxes, most_rounds=10**6):
    """Go on until the budget is spent, or no strategy has more to do. Returns the ledger."""
    for _ in range(most_rounds):
        if schedule.boxes >= most_boxes or schedule.step(most_boxes - schedule.boxes) == (0, 0, False):
            break
    return schedule.ledger


def without(patch, *names):
    patch.setitem(tables.TABLES, "auto", [row for row in tables.AUTO if row.name not in names])


def first(patch, *names):
    """Let these strategies go first in whole solves, for as long as they like."""
    eager = {"start": None, "share": tables.Share(10**15, 1)}
    patch.setitem(
        tables.TABLES, "auto", [row._replace(**eager) if row.name in names else row for row in tables.AUTO]
    )
