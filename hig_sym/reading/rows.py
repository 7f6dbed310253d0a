"""The two forms of a sum or a maximum over rows: with the rows as data, or written out as nodes.

Every strategy can work on nodes, down to high precision, but they cost kilobytes each. So few rows are
written out, and many stay data.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Literal

from hig_sym.errors import InputError
from hig_sym.formula.columns import Column
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Model, Rows
from hig_sym.reading.meaning import may_have_a_wider_domain, settled

MOST_NODES, BYTES_PER_NODE = 2_000_000, 2000  # of rows that are written out
# Up to either of these, writing out takes a few hundredths of a second.
FEW_ROWS, FEW_NODES = 300, 4000


def over_rows(
    frame: Model,
    term: Node,
    columns: Mapping[str, Column],
    combine: Literal["add", "max"],
    wait: bool = False,
) -> Model:
    """The frame, with an objective that combines a term over all rows. The columns are its parameters.

    With `wait`, few rows stay data too, for whoever asked to write out.
    """
    graph = frame.graph
    meaning = settled(replace(frame, objective=term, constraints=[])).objective
    rows = Rows(term, meaning, {graph.parameters[name]: column for name, column in columns.items()}, combine)
    if (wait or not are_few(graph, rows)) and not _meaning_depends_on_the_row(frame, rows):
        objective = graph.apply("mul", graph.number(rows.size), meaning) if combine == "add" else meaning
        return replace(frame, objective=objective, rows=rows)
    if (nodes := nodes_written_out(graph, rows)) > MOST_NODES:
        most = MOST_NODES * rows.size // nodes
        raise InputError(f"The data have {rows.size:,} rows, and the limit for this model is {most:,}.")
    return written_out(frame, rows)


def are_few(graph: Graph, rows: Rows) -> bool:
    return rows.size <= FEW_ROWS or nodes_written_out(graph, rows) <= FEW_NODES


def nodes_written_out(graph: Graph, rows: Rows) -> int:
    return rows.size * len(rows.nodes(graph, [rows.term]))


def written_out(frame: Model, rows: Rows, chosen: Sequence[int] | None = None) -> Model:
    """The frame, with an objective that has nodes for each of the chosen rows, or for all."""
    graph, values = frame.graph.copy(), dict(frame.parameters)
    terms = _for_each_row(graph, rows, range(rows.size) if chosen is None else chosen, values)
    total = reduce(lambda so_far, each: graph.apply(rows.combine, so_far, each), terms)
    return settled(replace(frame, graph=graph, objective=total, parameters=values, rows=None))


def _for_each_row(
    graph: Graph, rows: Rows, chosen: Sequence[int], values: dict[Node, Node]
) -> Iterator[Node]:
    """Copies of the term, in which each cell is a parameter of its own. Their `values` are noted.

    Numbers would merge equal cells. This way all rows have one shape, so a generated kernel is one loop.
    """
    originals = list(rows.columns)
    steps = sorted(rows.nodes(graph, [rows.term]).difference(originals))
    for number, row in enumerate(chosen):
        cells = [graph.parameter(f"<{column} {number}>") for column in originals] if number else originals
        values.update(
            zip(cells, (graph.number(column[row]) for column in rows.columns.values()), strict=True)
        )
        copies = dict(zip(originals, cells, strict=True))
        for node in steps:
            copies[node] = graph.apply(
                graph.ops[node], *[copies.get(each, each) for each in graph.operands[node]]
            )
        yield copies.get(rows.term, rows.term)


def _meaning_depends_on_the_row(frame: Model, rows: Rows) -> bool:
    """An exponent such as n*t may be whole in some rows only, and those alone admit a negative base."""
    graph = frame.graph
    of_a_row = rows.nodes(graph, [rows.term])
    powers = [graph.operands[node] for node in of_a_row if graph.ops[node] == "power"]
    return may_have_a_wider_domain(frame) and any(
        exponent in of_a_row and graph.numbers.get(base, 0) <= 0 for base, exponent in powers
    )
