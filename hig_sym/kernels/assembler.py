"""Make programs for the nodes of a graph, on either engine."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from hig_sym import deadline
from hig_sym.exact.doubles import PI, Doubles, number_doubles
from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import Floats2D, Floats3D, Ints, Ints2D, entry
from hig_sym.jit.functions import Entry
from hig_sym.jit.memory import aligned_zeros
from hig_sym.kernels.machine import Arithmetic, kernel_from, machine_for
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.tape import FlatGraph, Tape
from hig_sym.kernels.workspace import HI, LO, WIDTH


class Generated(NamedTuple):
    kernel: Entry
    table: Ints2D
    source: str


# Machine code is never unloaded, so nothing is gained by forgetting these.
_generated: dict[tuple[str, int, bytes], Generated] = {}


class Routine(NamedTuple):
    """A tape, with what it takes to make programs and kernels of it."""

    name: str
    arithmetic: Arithmetic
    tape: Tape
    ends: int  # the number of inputs and outputs
    rules: tuple[int, ...] = ()  # if it is to run on rows of data: how to combine each output

    @property
    def key(self) -> tuple[str, int, bytes]:
        return self.name, self.ends, self.tape.body.tobytes()

    def prologue(self, work: Floats3D) -> "Prologue":
        code = self.tape.prologue
        program = Program(machine_for(self.arithmetic, code).address, code, work, 0)
        return Prologue(program, self.tape.rows, self.arithmetic == "point")

    def is_generated(self) -> bool:
        """Whether this process has the generated kernel at hand."""
        return self.key in _generated and _generated[self.key].kernel.is_compiled()


class Prologue(NamedTuple):
    """What works out the constants in a program's workspace."""

    program: Program
    rows: Ints  # by node
    is_point: bool


class Assembler:
    """The graph may grow between calls. `parameters` must cover all that the outputs use."""

    def __init__(self, graph: Graph, parameters: Mapping[Node, Doubles]) -> None:
        self._graph = graph
        self._constants = {graph.apply("pi"): PI, **parameters}
        self._numbers_seen = 0
        self._flatten()

    def routine(
        self, name: str, arithmetic: Arithmetic, outputs: Sequence[Node], more_inputs: Sequence[Node] = ()
    ) -> Routine:
        """The inputs are the graph's variables, and then `more_inputs`."""
        deadline.check()
        if self._flat.size < len(self._graph):
            self._flatten()
        inputs = [*range(len(self._graph.variables)), *more_inputs]
        return Routine(name, arithmetic, self._flat.tape(inputs, outputs), len(inputs) + len(outputs))

    def program(self, routine: Routine, *, generated: bool = False) -> Program:
        deadline.check()
        tape = routine.tape
        work = aligned_zeros(tape.height, 2, WIDTH)
        set_constants(routine.prologue(work), self._leaves, self._values)
        if not generated:
            return Program(
                machine_for(routine.arithmetic, tape.body).address, tape.body, work, len(tape.body)
            )
        code = self.generate(routine)
        return Program(code.kernel.address, code.table, work, len(tape.body))

    def generate(self, routine: Routine) -> Generated:
        """Write the routine's kernel. It is compiled, or loaded from disk, when it is first run."""
        if routine.key not in _generated:
            from hig_sym.kernels.source import write_kernel

            source = write_kernel(routine.name, routine.arithmetic, routine.tape.body, routine.ends, {})
            _generated[routine.key] = Generated(
                kernel_from(source.text, routine.name), source.table, source.text
            )
        return _generated[routine.key]

    def commented_source(self, routine: Routine) -> str:
        """The kernel's source, with comments that name the variables and constants."""
        from hig_sym.kernels.source import write_kernel

        graph, rows = self._graph, routine.tape.rows
        labels = {node: repr(doubles[2]) for node, doubles in self._constants.items()}
        names = dict(enumerate(graph.variables)) | {node: name for name, node in graph.parameters.items()}
        labels |= {node: re.sub(r"[^\w\[\]]", "_", name) for node, name in names.items()}
        notes = {int(rows[node]): label for node, label in labels.items() if node < len(rows)}
        return write_kernel(routine.name, routine.arithmetic, routine.tape.body, routine.ends, notes).text

    def _flatten(self) -> None:
        numbers, constants = self._graph.numbers, self._constants
        for node, value in islice(numbers.items(), self._numbers_seen, None):
            constants[node] = number_doubles(value)
        self._numbers_seen = len(numbers)
        self._leaves = np.fromiter(constants, np.int32, len(constants))
        self._values = np.array([end for doubles in constants.values() for end in doubles]).reshape(-1, 3)
        self._flat = FlatGraph(self._graph)


@entry
def set_constants(prologue: Prologue, leaves: Ints, values: Floats2D) -> None:
    """Give some leaves their `Doubles`, and work out all that follows from them."""
    program, rows, is_point = prologue
    for k in range(len(leaves)):
        if leaves[k] < len(rows) and rows[leaves[k]] >= 0:
            for column in range(WIDTH):
                program.work[rows[leaves[k]], LO, column] = values[k, 2 if is_point else 0]
                program.work[rows[leaves[k]], HI, column] = values[k, 1]
    run(program, WIDTH)
