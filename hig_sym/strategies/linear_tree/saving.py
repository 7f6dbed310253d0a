"""The open nodes as a table for a checkpoint, so that a resumed search goes on where it stopped.

Each line has a place in the flattened box and the end there. A line whose place is `_BOUND` starts a box, and
gives its bound. The first box holds all points past the cutoff, the second is the whole box, and the others
are the nodes, each given by its differences from the whole box.
"""

import hashlib
from fractions import Fraction

import numpy as np

from hig_sym import deadline
from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.formula.graph import Graph
from hig_sym.formula.model import Model
from hig_sym.jit import Floats2D, Ints
from hig_sym.reductions.extended.columns import Constant, Opaque
from hig_sym.strategies.linear_tree.nodes import Nodes

_BOUND = -1


def fingerprint(model: Model, relaxation: Relaxation) -> str:
    """Boxes mean the same only in the same formulation, which another version may not arrive at."""
    formulation = relaxation.formulation
    nodes = [each.node for each in relaxation.definitions if isinstance(each, Constant | Opaque)]
    formulas = Graph(model.graph.variables)
    copies = formulas.adopt(model.graph, nodes, {i: i for i in range(relaxation.one)})
    definitions = [
        each._replace(node=copies[each.node]) if isinstance(each, Constant | Opaque) else each
        for each in relaxation.definitions
    ]
    graphs = [
        (each.variables, each.ops, each.operands, each.numbers)
        for each in (formulas, formulation.columns.shapes)
    ]
    rows, integers = formulation.rows, relaxation.is_integer.tolist()
    parts = [
        graphs,
        formulation.used,
        definitions,
        formulation.objective,
        rows,
        integers,
        relaxation.box.tolist(),
    ]
    return hashlib.sha256(_text(parts).encode()).hexdigest()


def _text(value: object) -> str:
    """Like `repr`, which refuses very long integers."""
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return f"{type(value).__name__}({','.join(map(_text, value))})"
    return f"{value.numerator:x}/{value.denominator:x}" if isinstance(value, int | Fraction) else repr(value)


def as_table(nodes: Nodes) -> Floats2D:
    boxes = [
        (nodes.beyond, [], []),
        (max(nodes.set_aside, nodes.floor), range(nodes.whole.size), nodes.whole.ravel()),
        *((max(node.bound, nodes.floor), node.places, node.ends) for node in nodes),
    ]
    places = np.concatenate([part for _, places, _ in boxes for part in ([_BOUND], places)])
    values = np.concatenate([part for bound, _, ends in boxes for part in ([bound], ends)])
    return np.column_stack([places, values])


def restore(nodes: Nodes, table: Floats2D, columns: Ints) -> None:
    """Add the table's boxes. Between them they hold all points, whatever the cutoff is now."""
    base = nodes.whole.copy()
    for k, lines in enumerate(deadline.watched(np.split(table, np.flatnonzero(table[:, 0] == _BOUND)[1:]))):
        box = base if k == 1 else base.copy()
        box.put(lines[1:, 0].astype(int), lines[1:, 1])
        if lines[0, 1] < np.inf:
            nodes.push(lines[0, 1].item(), box, columns)
    nodes.end_dive()
