"""Join the surviving entries of all tables into a few boxes that hold every minimizer."""

from collections.abc import Generator

import numpy as np

from hig_sym.jit import Floats2D
from hig_sym.kernels.space import Space
from hig_sym.kernels.workspace import HI, LO
from hig_sym.strategies.decomposition.tables import SIZE, Plan, Tables

_MOST_SURVIVORS = 50_000  # in one table
_ENTRY_WORK = 100


def covering_boxes(
    plan: Plan, tables: Tables, space: Space, most: int
) -> Generator[int, None, tuple[Floats2D, Floats2D] | None]:
    """The boxes' ends, one box to a row, unless it takes more than `most` boxes.

    A variable's touching cells are merged into runs, and a box is one run of each variable. A minimizer
    lies in a surviving entry of every table, so its runs are among the combinations that all tables have.
    """
    survivors = []
    runs: dict[int, Floats2D] = {}
    for table in plan.order:
        rows = slice(tables.starts[table], tables.starts[table + 1])
        alive = ~tables.entries["is_dropped"][rows]
        if np.count_nonzero(alive) > _MOST_SURVIVORS:
            return None
        cells = tables.cells[rows, :, : HI + 1][alive]
        variables = plan.variables[table, : plan.links[table, SIZE]].tolist()
        survivors.append((variables, cells))
        for slot, variable in enumerate(variables):
            # Each table has a surviving entry for every minimizer, so any of them covers the variable.
            runs.setdefault(variable, _runs(cells[:, slot]))
        yield _ENTRY_WORK * len(cells)

    combinations: list[dict[int, int]] = [{}]
    for variables, cells in survivors:
        numbers = [np.searchsorted(runs[v][:, HI], cells[:, slot, LO]) for slot, v in enumerate(variables)]
        own = set(zip(*[each.tolist() for each in numbers], strict=True))
        yield _ENTRY_WORK * len(cells)
        if len(own) > most:
            return None
        shared = [(slot, v) for slot, v in enumerate(variables) if combinations and v in combinations[0]]
        agreeing: dict[tuple[int, ...], list[dict[int, int]]] = {}
        for row in sorted(own):
            key = tuple(row[slot] for slot, _ in shared)
            agreeing.setdefault(key, []).append(dict(zip(variables, row, strict=True)))
        partners = [agreeing.get(tuple(old[v] for _, v in shared), []) for old in combinations]
        if sum(map(len, partners)) > most:
            return None
        combinations = [old | new for old, each in zip(combinations, partners, strict=True) for new in each]

    lo, hi = (np.tile(end, (len(combinations), 1)) for end in space.outer)
    for variable, spans in runs.items():
        lo[:, variable], hi[:, variable] = spans[[each[variable] for each in combinations]].T
    return lo, hi


def _runs(cells: Floats2D) -> Floats2D:
    """Merge cells that touch. Cells never overlap, so both their ends sort alike."""
    lo, hi = np.unique(cells[:, LO]), np.unique(cells[:, HI])
    is_gap = lo[1:] > hi[:-1]
    return np.column_stack([np.append(lo[:1], lo[1:][is_gap]), np.append(hi[:-1][is_gap], hi[-1:])])
