"""Make programs for the nodes of a graph, on either engine."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from hig_sym import deadline
from hig_sym.exact.doubles import PI, Doubles, number_doubles
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.operations import HIGHER
from hig_sym.jit import Floats2D, Floats3D, Ints, Ints2D, entry
from hig_sym.jit.disposable import Disposable
from hig_sym.jit.functions import Entry
from hig_sym.jit.memory import aligned_zeros
from hig_sym.kernels.machine import MACHINES, Arithmetic, kernel_from
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.tape import NAMES, FlatGraph, Tape
from hig_sym.kernels.workspace import HI, LO, WIDTH

_IS_HIGHER = np.array([name in HIGHER for name in NAMES])


def machine_for(arithmetic: Arithmetic, instructions: Ints2D) -> Entry:
    if not _IS_HIGHER[instructions[:, 0]].any():
        return MACHINES[arithmetic]
    from hig_sym.kernels.full_machines import FULL_MACHINES

    return FULL_MACHINES[arithmetic]


@dataclass
class Generated:
    kernel: Disposable
    table: Ints2D
    source: str


# A kernel is at hand while an assembler holds it, or while it is among the last ones made.
_generated: WeakValueDictionary[tuple[str, int, bytes], Generated] = WeakValueDictionary()
_latest: deque[Generated] = deque(maxlen=24)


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
        return Prologue(
            self.on_a_machine(self.tape.prologue, work), self.tape.rows, self.arithmetic == "point"
        )

    def on_a_machine(self, code: Ints2D, work: Floats3D) -> Program:
        machine = machine_for(self.arithmetic, code) if self.tape.may_be_higher else MACHINES[self.arithmetic]
        return Program(machine.address, code, work, len(code))

    def is_generated(self) -> bool:
        """Whether this process has the generated kernel at hand."""
        code = _generated.get(self.key)
        return code is not None and code.kernel.is_compiled()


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
        self._held: dict[int, Generated] = {}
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
            return routine.on_a_machine(tape.body, work)
        code = self.generate(routine)
        table = code.table.view()  # The machine code lives as long as this does.
        return Program(code.kernel.address_for(table), table, work, len(tape.body))

    def generate(self, routine: Routine) -> Generated:
        """Write the routine's kernel. It is compiled, or loaded from disk, when it is first run."""
        code = _generated.get(routine.key)
        if code is None:
            from hig_sym.kernels.source import write_kernel

            text, table = write_kernel(routine.name, routine.arithmetic, routine.tape.body, routine.ends, {})
            code = _generated[routine.key] = Generated(
                Disposable(kernel_from(text, routine.name)), table, text
            )
            _latest.append(code)
        self._held[id(code)] = code
        return code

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
