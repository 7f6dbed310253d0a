"""Make a search's programs from a model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import gradient, jacobian
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.term import Term
from hig_sym.kernels.assembler import Assembler, Routine
from hig_sym.kernels.program import ABSENT, Program
from hig_sym.kernels.programs import RELATIONS, Programs
from hig_sym.kernels.routines import outputs_of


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
        self.programs = Programs(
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
        self.programs = self.programs._replace(**{name: program})  # type: ignore[arg-type]

    def rewrite(self, functions: list[Node]) -> None:
        """From now on bound these nodes, which equal the objective and constraints but enclose tighter."""
        self._functions = functions
        self._outputs = outputs_of(self.graph, functions)._replace(grade=self._as_typed.grade)
        self.is_generated = False
        interval, slopes = self._first_order()
        self.programs = self.programs._replace(interval=interval, gradient=slopes)
        if self.programs.contractor is not ABSENT:
            self.add_contractor()

    def use_generated(self) -> None:
        """Move to generated kernels, compiling those that the cache does not hold."""
        programs = {
            name: self.assembler.program(each, generated=True) for name, each in self._routines.items()
        }
        if "point" in programs:
            self.point = programs.pop("point")
        self.programs = self.programs._replace(**programs)  # type: ignore[arg-type]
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
