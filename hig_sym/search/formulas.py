"""The programs that a search runs, and how they are made from a model."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import gradient, jacobian
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.term import Term
from hig_sym.jit import Flags, Floats, Floats2D, Ints, inline
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.assembler import Assembler, Routine
from hig_sym.kernels.constants import parameter_doubles
from hig_sym.kernels.program import ABSENT, Program
from hig_sym.kernels.routines import outputs_of
from hig_sym.search.incumbent import RELATIONS


class Simplex(NamedTuple):
    """Scratch space for `constraints/simplex.py`."""

    tableau: Floats2D
    limits: Floats2D  # by label
    row_labels: Ints
    column_labels: Ints
    values: Floats  # by label


class Relaxation(NamedTuple):
    """The search calls `constraints/relaxation.py` by its address, so other problems need not load it."""

    address: int
    simplex: Simplex
    multipliers: Floats
    duals: Floats2D  # [function, lane]
    solutions: Floats2D  # [variable, lane]
    settled: Floats  # one number


def new_relaxation(address: int, n: int, functions: int) -> Relaxation:
    labels = np.zeros(functions, np.int32), np.zeros(n, np.int32)
    simplex = Simplex(
        np.zeros((functions, n)), np.zeros((n + functions, 2)), *labels, np.zeros(n + functions)
    )
    lanes = np.zeros((functions, LANES)), np.zeros((n, LANES))
    return Relaxation(address, simplex, np.zeros(functions), *lanes, np.zeros(1))


_NO_RELAXATION = new_relaxation(0, 0, 0)


class Formulas(NamedTuple):
    """`kernels/routines.py` gives the rows of the first two. Accelerators may be `ABSENT`."""

    interval: Program
    gradient: Program
    contractor: Program  # takes the cut after the variables, and gives what `contraction` lists
    hessian: Program  # takes the multipliers after the variables, and gives the lower triangle by rows
    planes: Program  # takes the centre after the variables, and gives what `linearization` lists
    relations: Ints
    multipliers: Floats  # of the constraints, at the incumbent; none of an inequality is negative
    rough: Flags  # the variables that have a say in the grade
    relaxation: Relaxation = _NO_RELAXATION

    def for_another_thread(self) -> "Formulas":
        parts: list[Any] = [each.for_another_thread() if isinstance(each, Program) else each for each in self]
        return Formulas(*parts)._replace(relaxation=copy.deepcopy(self.relaxation))


@inline
def plane_level_row(n: int, function: int) -> int:
    return 2 * n + function


@inline
def plane_slope_row(n: int, functions: int, function: int, variable: int) -> int:
    return 2 * n + functions + function * n + variable


class Evaluators:
    """Owns a model's routines. Each is built when it is first needed, since most searches need few."""

    def __init__(self, model: Model) -> None:
        self.model, self.graph = model, model.graph
        self.is_generated = False
        self._functions = model.functions
        self._outputs = self._as_typed = outputs_of(self.graph, self._functions)
        self.assembler = Assembler(self.graph, parameter_doubles(self.graph, model.parameters))
        self._routines: dict[str, Routine] = {}
        rough = np.zeros(len(self.graph.variables), bool)
        if self.graph.varies[self._outputs.grade]:
            rough[[node for node in self.graph.reachable([self._outputs.grade]) if node < len(rough)]] = True
        relations = np.array([RELATIONS[constraint.relation] for constraint in model.constraints], np.int32)
        self.formulas = Formulas(
            *self._first_order(), ABSENT, ABSENT, ABSENT, relations, np.zeros(len(relations)), rough
        )

    @cached_property
    def point(self) -> Program:
        return self._program(self._as_typed.routine(self.assembler, "point"))

    @cached_property
    def point_gradient(self) -> Program:
        # Local solves take too small a share of the time to repay a generated kernel.
        return self.assembler.program(self._as_typed.routine(self.assembler, "point_gradient"))

    def add_contractor(self) -> None:
        graph = self.graph
        cut = Term(graph, graph.parameter("<cut>")).then("at_most")
        nonpositive = graph.apply("at_most", graph.zero)
        allowed = {self._functions[0]: cut.node}
        for node, constraint in zip(self._functions[1:], self.model.constraints, strict=True):
            values = graph.zero if constraint.relation == "==" else nonpositive
            allowed[node] = graph.apply("meet", allowed[node], values) if node in allowed else values
        self.add_program("contractor", contraction(graph, allowed), [graph.parameters["<cut>"]])

    def add_hessian(self) -> None:
        """The Hessian of the Lagrangian, which without constraints is the objective."""
        graph, n = self.graph, len(self.graph.variables)
        lagrangian, multipliers = self.lagrangian(self._functions)
        rows = jacobian(graph, gradient(graph, lagrangian) if multipliers else self._outputs.derivatives)
        outputs = [rows[i].get(j, graph.zero) for i in range(n) for j in range(i + 1)]
        self.add_program("hessian", outputs, multipliers)

    def lagrangian(self, functions: Sequence[Node]) -> tuple[Node, list[Node]]:
        """The first function plus the others times their multipliers, and the multipliers' nodes."""
        graph, total = self.graph, Term(self.graph, functions[0])
        multipliers = [graph.parameter(f"<multiplier {k}>") for k in range(1, len(functions))]
        for multiplier, node in zip(multipliers, functions[1:], strict=True):
            total += Term(graph, multiplier) * Term(graph, node)
        return total.node, multipliers

    def add_program(self, name: str, outputs: Sequence[Node], more_inputs: Sequence[Node]) -> None:
        program = self._program(self.assembler.routine(name, "interval", outputs, more_inputs))
        self.formulas = self.formulas._replace(**{name: program})  # type: ignore[arg-type]

    def rewrite(self, functions: list[Node]) -> None:
        """From now on bound these nodes, which equal the objective and constraints but enclose tighter."""
        self._functions = functions
        self._outputs = outputs_of(self.graph, functions)._replace(grade=self._as_typed.grade)
        self.is_generated = False
        interval, slopes = self._first_order()
        self.formulas = self.formulas._replace(interval=interval, gradient=slopes)
        if self.formulas.contractor is not ABSENT:
            self.add_contractor()

    def use_generated(self) -> None:
        """Move to generated kernels, compiling those that the cache does not hold."""
        programs = {
            name: self.assembler.program(each, generated=True) for name, each in self._routines.items()
        }
        if "point" in programs:
            self.point = programs.pop("point")
        self.formulas = self.formulas._replace(**programs)  # type: ignore[arg-type]
        self.is_generated = True

    def use_generated_if_at_hand(self) -> None:
        """Move to generated kernels if `compile` has made them in this process."""
        if self._routines["interval"].is_generated() and self._routines["gradient"].is_generated():
            self.use_generated()

    def routines(self) -> list[Routine]:
        return list(self._routines.values())

    def _first_order(self) -> tuple[Program, Program]:
        interval, slopes = (self._outputs.routine(self.assembler, name) for name in ("interval", "gradient"))
        return self._program(interval), self._program(slopes)

    def _program(self, routine: Routine) -> Program:
        """New routines start on the tape, unless their kernels are at hand: no solve compiles unasked."""
        self._routines[routine.name] = routine
        return self.assembler.program(routine, generated=self.is_generated and routine.is_generated())
