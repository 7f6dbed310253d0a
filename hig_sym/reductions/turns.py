"""Where a function of one variable may turn: the stretches that are not proven to be strictly monotone."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import LIPSCHITZ
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.program import Program
from hig_sym.kernels.routines import outputs_of

_FIRST_CELLS, _PARTS, _ROUNDS = 256, 32, 4
# Each round divides this many of the lowest cells, and as many of the highest.
_REFINED = 8
# Each turn costs three operations on every box. So only the most extreme are kept apart.
_LOWEST, _HIGHEST = 3, 1
_FARTHEST = 1e100

_START, _END, _LEAST, _MOST, _STEEPEST = range(5)


class Turn(NamedTuple):
    """Every value that the function takes from `start` to `end` lies from `least` to `most`."""

    start: float
    end: float
    least: float
    most: float


def find_turns(graph: Graph, function: Node, lo: float, hi: float) -> list[Turn]:
    """Stretches outside which the function is monotone, or undefined. They are narrow from lo to hi."""
    outputs = outputs_of(graph, [function])
    assembler = Assembler(graph, {})
    program = assembler.program(outputs.routine(assembler, "gradient"))
    # The margin keeps a box at either end from touching what lies beyond.
    lo, hi = np.clip([lo - 1e-9 * abs(lo) - 1e-200, hi + 1e-9 * abs(hi) + 1e-200], -_FARTHEST, _FARTHEST)
    cells = _unproven(program, *_divide(np.array([lo]), np.array([hi]), _FIRST_CELLS))
    for _ in range(_ROUNDS):
        chosen = np.zeros(len(cells), bool)
        chosen[np.argsort(cells[:, _LEAST])[:_REFINED]] = True
        chosen[np.argsort(-cells[:, _MOST])[:_REFINED]] = True
        parts = _unproven(program, *_divide(cells[chosen, _START], cells[chosen, _END], _PARTS))
        cells = np.concatenate([cells[~chosen], parts])
    _sharpen(program, cells)
    cells = cells[np.lexsort((cells[:, _END], cells[:, _START])), :_STEEPEST]
    turns = _join(cells, cells[1:, _START] > cells[:-1, _END])
    if len(turns) > 2 * (_LOWEST + _HIGHEST):
        apart = np.zeros(len(turns), bool)
        apart[np.argsort(turns[:, _LEAST])[:_LOWEST]] = apart[np.argsort(-turns[:, _MOST])[:_HIGHEST]] = True
        turns = _join(turns, apart[1:] | apart[:-1])
    start, end = np.array([[-math.inf], [hi]]), np.array([[lo], [math.inf]])
    beyond = np.hstack([start, end, *program.enclose(start, end, 1, 1)])
    return [Turn(*row) for row in [*turns.tolist(), *beyond.tolist()] if row[_LEAST] <= row[_MOST]]


def _divide(start: Floats, end: Floats, parts: int) -> tuple[Floats, Floats]:
    """Cells that cover the given ones: of equal width near zero, and of equal ratio far from it."""
    first, last = np.arcsinh(start)[:, None], np.arcsinh(end)[:, None]
    edges = np.sinh(first + (last - first) * (np.arange(parts + 1) / parts))
    edges[:, 0], edges[:, -1] = start, end
    edges = np.minimum(np.maximum.accumulate(edges, axis=1), end[:, None])
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _unproven(program: Program, start: Floats, end: Floats) -> Floats2D:
    """The cells that may hold a turn, each with its values, which are NaN if it has none."""
    below, above = program.enclose(start[:, None], end[:, None], 0, 3)
    (grade, least, falls), (_, most, rises) = below.T, above.T
    # Two monotone cells that touch share a slope, so they cannot meet in a turn.
    is_regular = grade >= LIPSCHITZ
    keep = ~(is_regular & ((falls > 0) | (rises < 0)))
    return np.array([start, end, least, most, np.where(is_regular, np.maximum(-falls, rises), np.nan)]).T[
        keep
    ]


def _sharpen(program: Program, cells: Floats2D) -> None:
    """Narrow the cells' values by the mean value theorem. Each step outward covers one rounding."""
    below, above = program.enclose(cells[:, :1], cells[:, :1], 1, 1)
    with np.errstate(all="ignore"):
        width = np.nextafter(cells[:, _END] - cells[:, _START], np.inf)
        change = np.nextafter(cells[:, _STEEPEST] * width, np.inf)
        cells[:, _LEAST] = np.fmax(cells[:, _LEAST], np.nextafter(below[:, 0] - change, -np.inf))
        cells[:, _MOST] = np.fmin(cells[:, _MOST], np.nextafter(above[:, 0] + change, np.inf))


def _join(cells: Floats2D, is_gap: np.ndarray) -> Floats2D:
    """Merge neighbours without a gap. A monotone stretch between two has no value beyond both of theirs."""
    if not len(cells):
        return cells
    firsts = np.flatnonzero(np.concatenate([[True], is_gap]))
    joined = np.fmin.reduceat(cells, firsts)
    joined[:, [_END, _MOST]] = np.fmax.reduceat(cells[:, [_END, _MOST]], firsts)
    return joined
