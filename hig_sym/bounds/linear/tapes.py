"""Many small interval programs in one set of arrays, so that jitted code can run any of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import gradient, jacobian
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import Floats3D, Ints2D, inline
from hig_sym.jit.memory import call
from hig_sym.kernels.assembler import Assembler, machine_for
from hig_sym.kernels.program import ABSENT, Program

# The rows of a curve's program.
INPUT, GRADE, VALUE, SLOPE, BEND = range(5)


class Tapes(NamedTuple):
    kernel: int
    table: Ints2D
    work: Floats3D
    starts: Ints2D  # [tape, in the table or in the workspace]


def programs_of(source: Graph, root: Node, variables: Sequence[Node]) -> list[Program]:
    """A function's contractor, and if it is a curve, the program for its grade and derivatives.

    The contractor takes the variables and the allowed values. It gives the variables, a range that is empty
    if nothing is possible, and the values.
    """
    graph = Graph(map(str, variables))
    node = graph.adopt(source, [root], {variable: k for k, variable in enumerate(variables)})[root]
    allowed = graph.parameter("<allowed>")
    outputs = [([*contraction(graph, {node: allowed}), graph.apply("meet", node, allowed)], [allowed])]
    if len(variables) == 1:
        slopes = gradient(graph, node)
        outputs.append(
            ([grade(graph, [node]), node, *slopes, jacobian(graph, slopes)[0].get(0, graph.zero)], [])
        )
    assembler = Assembler(graph, {})
    return [assembler.program(assembler.routine("relaxation", "interval", *each)) for each in outputs]


def packed(programs: list[Program]) -> Tapes:
    programs = [ABSENT, *programs]
    starts = np.cumsum([(len(each.table), len(each.work)) for each in programs], axis=0, dtype=np.int32)
    table, work = (np.concatenate([getattr(each, part) for each in programs]) for part in ("table", "work"))
    return Tapes(machine_for("interval", table).address, table, work, starts)


@inline
def run_tape(tapes: Tapes, tape: int, count: int) -> None:
    start, end = tapes.starts[tape, 0], tapes.starts[tape + 1, 0]
    call(
        tapes.kernel, (tapes.table[start:], np.int64(end - start), tapes.work[tapes.starts[tape, 1] :], count)
    )
