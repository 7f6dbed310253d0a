"""Enclose the columns on boxes, in the form that `relaxation.py` describes."""

import itertools
from typing import NamedTuple

import numpy as np

from hig_sym.formula.derivatives import jacobian
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import SMOOTH
from hig_sym.interval.allowances import LARGEST_RESIDUAL, NARROWEST_RADIUS, Allowance
from hig_sym.interval.rounding import INF
from hig_sym.jit import Floats, Floats2D, Floats3D, Ints, Ints2D, entry, inline, jit
from hig_sym.jit.lanes import LANES, greatest, least, spread, where
from hig_sym.jit.memory import read, write
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.workspace import WIDTH, get, put
from hig_sym.strategies.least_squares.algebra import total
from hig_sym.strategies.least_squares.relaxation import Monomial


class Expansion(NamedTuple):
    """The program takes the box, its centre and a row's cells, and gives the outputs of `taylor_nodes`."""

    program: Program
    cells: Floats3D  # [cell, below or above, row], padded
    is_row: Floats  # 1, and 0 in the padding
    starts: Ints  # each column's first term, and the end of the last one's
    monomials: Ints2D  # each term's two unknowns, or -1 for none
    radii: Floats  # of the box at hand. The last is 1


def taylor_nodes(
    graph: Graph, columns: list[Node], centre: list[Node], weight: Node | None
) -> tuple[list[Node], list[list[Monomial]]]:
    """The outputs, and each column's monomials. All is multiplied by the weight, as if that were a constant.

    First come the columns' grades. Then each term has its Taylor coefficient, and the same derivative on the
    whole box. For the last order, which is the remainder, these are one.
    """
    nodes: list[Node] = []
    monomials: list[list[Monomial]] = []
    for column, found in zip(columns, jacobian(graph, columns), strict=True):
        slopes = dict(sorted(found.items()))
        monomials.append([(), *((j,) for j in slopes)])
        on_box = [column, *slopes.values()]
        for pair in zip(graph.substitute(on_box, dict(enumerate(centre))), on_box, strict=True):
            nodes += pair
        for j, second in zip(slopes, jacobian(graph, on_box[1:]), strict=True):
            for k in sorted(second):
                if k >= j:
                    monomials[-1].append((j, k))
                    nodes += [second[k] if k > j else graph.apply("div", second[k], graph.number(2))] * 2
    if weight is not None:
        nodes = [graph.apply("mul", weight, node) for node in nodes]
    return [*(grade(graph, [column]) for column in columns), *nodes], monomials


def new_expansion(
    program: Program, cells: Floats3D, is_row: Floats, monomials: list[list[Monomial]], n: int
) -> Expansion:
    starts = np.array([0, *itertools.accumulate(map(len, monomials))], np.int32)
    pairs = np.array([(*each, -1, -1)[:2] for column in monomials for each in column], np.int32)
    return Expansion(program, cells, is_row, starts, pairs, np.ones(n + 1))


@inline
def centre_and_radius(lo: float, hi: float) -> tuple[float, float]:
    centre = min(max(lo / 2 + hi / 2 if hi - lo < INF else 0.0, lo), hi)
    return centre, max(hi - centre, centre - lo) * (1 + 2.0**-50) + NARROWEST_RADIUS


@jit
def fill_input(program: Program, place: int, lo: float, hi: float) -> None:
    for column in range(0, WIDTH, LANES):
        put(program.work, place, column, (spread(lo), spread(hi)))


@jit
def run_on_cells(program: Program, place: int, cells: Floats3D, first: int) -> int:
    """Run on the rows from `first` on, whose cells are the inputs from `place` on. Returns how many fit."""
    count = min(WIDTH, cells.shape[2] - first)
    for c in range(len(cells)):
        for column in range(0, count, LANES):
            put(program.work, place + c, column, get(cells, c, first + column))
    run(program, count)
    return count


@entry
def expand(
    expansion: Expansion, lo: Floats2D, hi: Floats2D, vectors: Floats3D, harm: Floats3D, allowance: Allowance
) -> None:
    """Fill in each box's vectors. Adds to `harm[box, column, unknown]` the squared errors due to a width."""
    program, n, columns = expansion.program, len(expansion.radii) - 1, len(expansion.starts) - 1
    given = lo.shape[1]  # the unknowns, and any parameters
    outputs = given + n + len(expansion.cells)
    for b in range(len(lo)):
        for j in range(given):
            fill_input(program, j, lo[b, j], hi[b, j])
        for j in range(n):
            centre, expansion.radii[j] = centre_and_radius(lo[b, j], hi[b, j])
            fill_input(program, given + j, centre, centre)
        for first in range(0, vectors.shape[2], WIDTH):
            for place in range(0, run_on_cells(program, given + n, expansion.cells, first), LANES):
                row = first + place
                is_known = read(expansion.is_row, row) > 0
                for k in range(columns):
                    _expand_column(expansion, outputs, k, place, row, vectors[b], harm[b, k], allowance)
                    is_known = is_known & (read(vectors, (b, k, row)) < INF)
                for v in range(vectors.shape[1]):
                    write(vectors, (b, v, row), where(is_known, read(vectors, (b, v, row)), 0.0))


@inline
def _expand_column(
    expansion: Expansion,
    outputs: int,
    k: int,
    place: int,
    row: int,
    vectors: Floats2D,
    harm: Floats,
    allowance: Allowance,
) -> None:
    """A Taylor form where the column is smooth and that is the tighter, and otherwise its plain enclosure."""
    work, radii, monomials = expansion.program.work, expansion.radii, expansion.monomials
    columns, start, end = len(expansion.starts) - 1, expansion.starts[k], expansion.starts[k + 1]
    slack = size = bend = spread(0.0)
    for e in range(start, end):
        below, above = get(work, outputs + columns + 2 * e, place)
        scale = radii[monomials[e, 0]] * radii[monomials[e, 1]] / 2
        term = (below + above) * scale
        write(vectors, (columns + e, row), term)
        slack, size = slack + (above - below) * scale, size + abs(term)
        if monomials[e, 1] >= 0:
            bend = bend + abs(term)
    below, above = get(work, outputs + columns + 2 * start + 1, place)
    middle, radius = (below + above) / 2, (above - below) / 2
    is_taylor = (get(work, outputs + k, place)[0] >= SMOOTH) & (slack + bend / 4 < radius)
    slack = where(is_taylor, slack, radius)
    size = where(is_taylor, size, abs(middle)) + slack
    # The slack also pays for rounding in any weighted sum of rows, which is a share of their sizes.
    slack = slack + size * allowance.share + where((below == 0) & (above == 0), 0.0, allowance.underflow)
    write(vectors, (k, row), where(size < LARGEST_RESIDUAL, slack, INF))
    for e in range(start, end):
        term = read(vectors, (columns + e, row))
        write(vectors, (columns + e, row), where(is_taylor, term, middle if e == start else spread(0.0)))
        if monomials[e, 0] >= 0 and monomials[e, 1] < 0:
            low, high = get(work, outputs + columns + 2 * e + 1, place)
            error = where(is_taylor, (high - low) / 2, greatest(-low, high)) * radii[monomials[e, 0]]
            error = least(error, radius)
            harm[monomials[e, 0]] += total(where((radius > 0) & (error > 0), error * error, 0.0))


@entry
def enclose_rows(program: Program, cells: Floats3D, lo: Floats2D, hi: Floats2D, ends: Floats3D) -> None:
    """Fill in `ends[box, below or above, row]`, by a program of a box and a row's cells with one output."""
    n = lo.shape[1]
    for b in range(len(lo)):
        for j in range(n):
            fill_input(program, j, lo[b, j], hi[b, j])
        for first in range(0, cells.shape[2], WIDTH):
            for place in range(0, run_on_cells(program, n, cells, first), LANES):
                put(ends, b, first + place, get(program.work, n + len(cells), place))
