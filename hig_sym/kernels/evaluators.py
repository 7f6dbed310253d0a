"""Make a search's programs from a model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import gradient, jacobian
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.term import Term
from hig_sym.garbage import without_collecting
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.assembler import Assembler, Prologue, Routine
from hig_sym.kernels.program import ABSENT, Program
from hig_sym.kernels.programs import EQUAL, RELATIONS, FirstOrder, Programs
from hig_sym.kernels.routines import Outputs, sparse_jacobian, unknown_jacobian


class Evaluators:
    """Owns a model's routines. Each is built when it is first needed, since most searches need few."""

    @without_collecting
    def __init__(self, model: Model, *, with_slopes: bool = True) -> None:
        self.model, self.graph = model, model.graph
        self.is_generated = False
        self._functions = model.functions
        least_grade = grade(self.graph, self._functions)
        jacobian_of = sparse_jacobian if with_slopes else unknown_jacobian
        self.pattern, self.derivatives = jacobian_of(self.graph, self._functions)
        self._outputs = self._as_typed = Outputs(least_grade, self._functions, self.derivatives)
        self.assembler = _assembler_for(model)
        self._routines: dict[str, Routine] = {}
        rough = np.zeros(len(self.graph.variables), bool)
        if self.graph.varies[self._outputs.grade]:
            rough[[node for node in self.graph.reachable([self._outputs.grade]) if node < len(rough)]] = True
        relations = np.array([RELATIONS[constraint.relation] for constraint in model.constraints], np.int32)
        multipliers = np.zeros(len(relations))
        self.programs = Programs(
            *self._first_order(), ABSENT, ABSENT, ABSENT, relations, multipliers, rough, self.pattern
        )
        self.typed_interval = self.programs.interval  # which no rewrite replaces

    @cached_property
    def point(self) -> Program:
        return self._program(self._as_typed.routine(self.assembler, "point"))

    @cached_property
    def point_gradient(self) -> Program:
        # Local solves take too small a share of the time to repay a generated kernel.
        self._point_gradient = self._as_typed.routine(self.assembler, "point_gradient")
        return self.assembler.program(self._point_gradient)

    def prologues(self) -> tuple[Prologue, Prologue, Prologue]:
        """Those of the interval, gradient and point_gradient programs."""
        programs, work = self.programs, self.point_gradient.work
        return (
            self._routines["interval"].prologue(programs.interval.work),
            self._routines["gradient"].prologue(programs.gradient.work),
            self._point_gradient.prologue(work),
        )

    def at_points(self, points: Floats2D) -> tuple[Floats2D, Floats2D]:
        """In floats, the values as [point, function] and the slopes as [point, entry of the pattern]."""
        functions = len(self._functions)
        outputs = self.point_gradient.evaluate(points, 1, functions + len(self.derivatives))
        return outputs[:, :functions], outputs[:, functions:]

    def on_boxes(self, lo: Floats2D, hi: Floats2D) -> FirstOrder:
        return self.programs.on_boxes(lo, hi)

    def set_multipliers(self, suggested: Floats) -> None:
        """Any multipliers are sound once they pass here, and those of the optimum are the best."""
        if np.isfinite(suggested).all():
            # A Lagrangian stays below the objective only if no inequality's multiplier is negative.
            signed = np.where(self.programs.relations == EQUAL, suggested, np.maximum(suggested, 0))
            self.programs.multipliers[:] = signed

    def add_contractor(self) -> None:
        graph = self.graph
        cut = Term(graph, graph.parameter("<cut>")).then("at_most")
        nonpositive = graph.apply("at_most", graph.zero)
        # The cut says nothing of one row of data.
        allowed = {} if self.model.rows else {self._functions[0]: cut.node}
        for node, constraint in zip(self._functions[1:], self.model.constraints, strict=True):
            values = graph.zero if constraint.relation == "==" else nonpositive
            allowed[node] = graph.apply("meet", allowed[node], values) if node in allowed else values
        self.add_program("contractor", contraction(graph, allowed), [graph.parameters["<cut>"]])

    def add_hessian(self) -> None:
        """The Hessian of the Lagrangian, which without constraints is the objective."""
        graph, n = self.graph, len(self.graph.variables)
        lagrangian, multipliers = self.lagrangian(self._functions)
        rows = jacobian(graph, gradient(graph, lagrangian))
        outputs = [rows[i].get(j, graph.zero) for i in range(n) for j in range(i + 1)]
        self.add_program("curvature", outputs, multipliers)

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

    @property
    def objective(self) -> Node:
        """The form of the objective that is being bounded."""
        return self._functions[0]

    def rewrite(self, objective: Node) -> None:
        """From now on bound this node, which equals the objective but encloses tighter."""
        if objective == self.objective:
            return
        self._functions = [objective, *self._functions[1:]]
        of_constraints = self._outputs.derivatives[len(self.graph.variables) :]
        derivatives = [*gradient(self.graph, objective), *of_constraints]
        self._outputs = Outputs(self._as_typed.grade, self._functions, derivatives)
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


def _assembler_for(model: Model) -> Assembler:
    parameters = parameter_doubles(model.graph, model.parameters)
    if model.rows is None:
        return Assembler(model.graph, parameters)
    from hig_sym.kernels.rows import RowAssembler

    return RowAssembler(model.graph, parameters, model.rows)
