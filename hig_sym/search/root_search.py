"""Cover all solutions of a model's constraints with narrow boxes. The objective plays no part."""

from dataclasses import replace

import numpy as np

from hig_sym.bounds.boxes import Boxes, joined
from hig_sym.bounds.newton import new_newton
from hig_sym.formula.contraction import contraction
from hig_sym.formula.linearization import linearization
from hig_sym.formula.model import Model
from hig_sym.jit import Floats2D, Floats3D
from hig_sym.kernels.batch import new_batch
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.kernels.workspace import HI, LO, WIDTH
from hig_sym.reductions.algebra import tighten_sums
from hig_sym.reductions.combinations import shorter_equations
from hig_sym.search.cover import hulls_by, neighbourhoods
from hig_sym.search.root_loop import PROGRESS, Pruner, prune

_SLICE_WORK = 5_000_000
# The tighter forms take about this much work to build, for each instruction of the gradient's tape.
_BUILDING_WORK = 3000
# If this many of so many leaves in a row are neighbours, they are taken for a continuum, and leaves widen.
_REVIEWED, _CROWD, _COARSER = 512, 96, 8


class RootSearch:
    """At any moment, each solution in the boxes that it started on lies in `leaves()` or in `waiting()`."""

    def __init__(self, model: Model) -> None:
        self.model = replace(model, objective=model.graph.zero, negated=False, rows=None)
        self.evaluators, self.space = Evaluators(self.model), space_of(model)
        self.evaluators.add_contractor()
        n = len(model.graph.variables)
        stack, leaves = np.empty((4 * WIDTH, 2, n)), np.empty((_REVIEWED + WIDTH, 2, n))
        scratch = new_batch(n), new_batch(n), np.zeros((n, WIDTH)), new_newton(self.evaluators.programs)
        self._pruner = Pruner(stack, leaves, np.zeros(1, PROGRESS), *scratch)
        self._progress = self._pruner.progress[0]
        self._reviewed: list[Boxes] = []
        self._is_tightened = False

    @property
    def whole_space(self) -> Boxes:
        lo, hi = self.space.outer
        count = int((lo <= hi).all())
        return as_boxes(lo[None][:count], hi[None][:count])

    @property
    def is_done(self) -> bool:
        return not self._progress["waiting"]

    @property
    def boxes(self) -> int:
        return int(self._progress["boxes"])

    @property
    def work(self) -> int:
        return int(self._progress["work"])

    @property
    def held(self) -> int:
        """The number of boxes in memory."""
        return sum(len(each.lower) for each in self._reviewed) + len(self._pruner.stack)

    def leaves(self) -> Boxes:
        return joined([*self._reviewed, _from_rows(self._pruner.leaves[: self._progress["leaves"]])])

    def waiting(self) -> Boxes:
        return _from_rows(self._pruner.stack[: self._progress["waiting"]])

    def start(self, boxes: Boxes, width: float) -> None:
        """Search these boxes, until no leaf is wider than `width`. That is relative to large coordinates."""
        self._reviewed, self._progress["waiting"], self._progress["leaves"] = [], 0, 0
        self._set_width(width)
        self._push(boxes)

    def advance(self, most_boxes: int) -> None:
        """Search for a few milliseconds."""
        until, building = self.work + _SLICE_WORK, _BUILDING_WORK * self.evaluators.programs.gradient.cost
        if self.work >= building:
            self.tighten()
        elif not self._is_tightened:
            until = min(until, building)
        self._make_room(2 * WIDTH)
        prune(self.evaluators.programs, self.space, self._pruner, min(self.boxes + most_boxes, 2**62), until)
        if self._progress["leaves"] >= _REVIEWED:
            self._review()

    def tighten(self) -> None:
        """Build the forms that only a longer search repays."""
        if self._is_tightened:
            return
        evaluators, graph, constraints = self.evaluators, self.model.graph, self.model.constraints
        equations = [node for node, relation in constraints if relation == "=="]
        equations += shorter_equations(graph, equations)
        others = [node for node, relation in constraints if relation != "=="]
        forms = tighten_sums(graph, [*others, *equations])
        allowed = dict.fromkeys(forms, graph.apply("at_most", graph.zero))
        allowed |= dict.fromkeys(forms[len(others) :], graph.zero)
        evaluators.add_program("contractor", contraction(graph, allowed), [graph.parameter("<cut>")])
        centre = [graph.parameter(f"<centre {i}>") for i in range(len(graph.variables))]
        planes = linearization(graph, self.model.functions, evaluators.derivatives, centre)
        evaluators.add_program("planes", planes, centre)
        self._is_tightened = True

    def _review(self) -> None:
        """Boxes reach their new place before they leave the old, so that Ctrl-C loses none."""
        latest = _from_rows(self._pruner.leaves[: self._progress["leaves"]])
        if np.bincount(neighbourhoods(latest)).max() < _CROWD:
            self._reviewed.append(latest)
        else:
            width = float(self._progress["width"])
            self._set_width(width * max(_COARSER, width))
            self._push(hulls_by(leaves := self.leaves(), neighbourhoods(leaves)))
            self._reviewed = []
        self._progress["leaves"] = 0

    def _set_width(self, width: float) -> None:
        # A close look also tells apart roots that are tiny themselves.
        self._progress["width"], self._progress["floor"] = width, min(1.0, max(1e6 * width, 1e-9)) ** 3

    def _push(self, boxes: Boxes) -> None:
        self._make_room(len(boxes.lower))
        top = self._progress["waiting"]
        self._pruner.stack[top : top + len(boxes.lower)] = np.stack([boxes.lo, boxes.hi], axis=1)
        self._progress["waiting"] += len(boxes.lower)

    def _make_room(self, count: int) -> None:
        stack = self._pruner.stack
        if self._progress["waiting"] + count > len(stack):
            larger = np.concatenate([stack, np.empty((len(stack) + count, *stack.shape[1:]))])
            self._pruner = self._pruner._replace(stack=larger)


def as_boxes(lo: Floats2D, hi: Floats2D) -> Boxes:
    return Boxes(lo, hi, np.full(len(lo), -np.inf))


def _from_rows(rows: Floats3D) -> Boxes:
    return as_boxes(rows[:, LO].copy(), rows[:, HI].copy())
