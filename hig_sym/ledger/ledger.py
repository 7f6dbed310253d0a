"""The one owner of `lower`, `upper` and the cover of the optimizers."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hig_sym.bounds.boxes import Boxes
from hig_sym.bounds.incumbent import Witness, no_incumbent, verify
from hig_sym.formula.model import Model
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.batch import good_enough
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.ledger.cover import Cover, Loan
from hig_sym.ledger.strategy import Subsolve, Work
from hig_sym.reading.options import Options
from hig_sym.search.box_search import BoxSearch, Crew
from hig_sym.search.searcher import NO_LIMIT

Tool = TypeVar("Tool")

ON_BOXES = "interval bounds on boxes"


class Ledger:
    """Whatever its methods are called for, and in whatever order, the optimum lies in [lower, upper].

    Points are verified here. A lower bound or a smaller cover comes with the name of its proof, which
    `verbose` prints. docs/guarantees.md leads to the arguments.
    """

    def __init__(
        self,
        model: Model,
        options: Options,
        spawn: Callable[[Model, Options], Subsolve],
        evaluators: Evaluators | None = None,
    ) -> None:
        self.model, self.options, self.spawn = model, options, spawn
        # Another model's programs would prove things of another problem.
        self.evaluators = evaluators if evaluators and evaluators.model is model else Evaluators(model)
        self.space = space_of(model)
        self._incumbent = no_incumbent(len(model.graph.variables))
        tolerances = options.atol, options.rtol
        xtol = options.xtol if options.all_optimizers else 0.0
        self._search = BoxSearch(self.space, self._incumbent, *tolerances, options.max_memory, xtol)
        self._search.add_whole_space()
        self.cover: Cover = self._search
        self._loans: list[Loan] = []
        self._lower, self._reason, self._is_unbounded = -math.inf, "", False
        self._tools: dict[Any, Any] = {}

        # No bound rests on the rest. Strategies pace themselves by it.
        self.work = self.searched = 0  # the branch and bound's work and boxes, in this run
        self.searched_earlier = 0  # the boxes of the runs that a checkpoint goes on from
        self.boxes_left = NO_LIMIT
        self.point_evaluations = self.generations = 0
        self.is_delegated = False  # whether the search of a presolved model is under way
        self.has_near_miss = False  # whether a point that is feasible in floats has resisted every proof
        self.threads = 1
        # With a checkpoint: the tables that strategies want it to keep, each under a name for its meaning.
        self.notes: dict[str, Callable[[], Floats2D]] | None = None
        self.obstacle = ""  # once more search cannot help: where and why

    @property
    def lower(self) -> float:
        return min(self._lower, self.upper)

    @property
    def unclipped_lower(self) -> float:
        """The best bound as it was stated. Tests read this, since `lower` would hide a false one."""
        return self._lower

    @property
    def reason(self) -> str:
        """The proof that `lower` rests on."""
        return self._reason

    @property
    def upper(self) -> float:
        return self._incumbent.upper

    @property
    def point(self) -> Floats:
        """A copy of the incumbent. It means nothing while `upper` is infinite."""
        return self._incumbent.point.copy()

    @property
    def witness(self) -> Witness:
        return self._incumbent.witness

    @property
    def is_unbounded(self) -> bool:
        return self._is_unbounded

    @property
    def target(self) -> float:
        """A lower bound from here up closes the gap."""
        return good_enough(self.upper, self.options.atol, self.options.rtol)

    @property
    def is_closed(self) -> bool:
        """Whether the gap is within the tolerance, or the problem is proven infeasible."""
        return self._lower >= self.target

    @property
    def is_stuck(self) -> bool:
        """Whether more steps cannot close the gap."""
        return bool(self.obstacle) or self._is_unbounded or self._search.is_full

    @property
    def is_exhausted(self) -> bool:
        """Whether no box needs work, in the cover or on loan."""
        return self._search.is_done and all(loan.is_done for loan in self._loans)

    @property
    def interval_counts(self) -> tuple[int, int]:
        """How often the branch and bound has enclosed values, and gradients."""
        counts = self._search.counts
        return counts["interval_evaluations"].item(), counts["gradient_evaluations"].item()

    def is_near_the_lead(self, bound: float) -> bool:
        """Whether a strategy's own bound lags behind `lower` by at most a small share of the gap."""
        gap = self.upper - self.lower if self.upper < math.inf else 1 + abs(self.lower)
        return bound >= self.lower - gap / 10

    def offer(self, points: ArrayLike) -> bool:
        """Verify a point, or one to a row, on the problem as typed. Says whether `upper` fell."""
        programs, before = self.evaluators.programs, self.upper
        rows = np.array(points, float, ndmin=2, order="C")
        if rows.shape[1:] != self._incumbent.point.shape:
            raise ValueError("A point needs one coordinate for each variable.")
        verify(programs.interval, self.space, programs.relations, rows, self._incumbent)
        return self.upper < before

    def accept(self, witness: Witness) -> None:
        self._incumbent.accept(witness)

    def raise_lower(self, value: float, why: str) -> None:
        """The proof `why` shows that the optimum is at least `value`. A NaN changes nothing."""
        if value > self._lower:
            self._lower, self._reason = value, why

    def declare_unbounded(self, why: str) -> None:
        self._is_unbounded, self._reason = True, why

    def confine(self, cover: Boxes, why: str) -> None:
        """The proof `why` shows that these boxes hold every optimizer, so they replace the cover."""
        self._search.replace([_checked(cover)])
        self._count_cover(why)

    def borrow(self, held: Callable[[], Boxes], why: str) -> Loan:
        """Open a loan. `held` gives what is left of its boxes, and the proof `why` bounds them."""
        loan = Loan(self._search, held, lambda: self._count_cover(why))
        self._loans.append(loan)
        return loan

    def on_loan(self) -> list[Boxes]:
        return [loan.held() for loan in self._loans]

    def branch(self, work: int, boxes: int) -> Work:
        """Split and bound the cover's lowest boxes, for about this much work or this many boxes."""
        search, before = self._search, (self.work, self.searched)
        search.advance(self.evaluators.programs, work, min(boxes, self.boxes_left))
        self.work, self.searched = search.counts["work"].item(), search.counts["boxes"].item()
        self._count_cover(ON_BOXES)
        return Work(self.work - before[0], self.searched - before[1])

    def side_search(self, boxes: Boxes, xtol: float, max_memory: int) -> BoxSearch:
        """A search of some boxes, apart from the cover. Better points that it finds count here."""
        atol, rtol = self.options.atol, self.options.rtol
        search = BoxSearch(self.space, self._incumbent, atol, rtol, max_memory, xtol)
        search.add(boxes._replace(lower=np.maximum(boxes.lower, self.lower)))
        return search

    def resume(self, lower: float, upper: float, point: Floats, cover: Iterable[Boxes] | None) -> None:
        """Take over what an earlier ledger of the same problem had proven."""
        self._incumbent.accept(Witness(upper, point))
        self.raise_lower(lower, "the checkpoint")
        if cover is not None:
            self._search.replace(cover)

    def take_over(self, witness: Witness, cover: Boxes, done: Work) -> None:
        """Go on from the opening, which left this point and these boxes."""
        self.accept(witness)
        self.confine(cover, ON_BOXES)
        counts = self._search.counts
        counts["work"], counts["boxes"] = self.work, self.searched = done.amount, done.boxes

    def use_threads(self, count: int) -> None:
        self.threads = count
        self._search.use_threads(count)

    def use_crew(self, make: Callable[[BoxSearch, Evaluators], Crew]) -> None:
        self._search.crew = make(self._search, self.evaluators)

    def shared(self, make: Callable[["Ledger"], Tool]) -> Tool:
        """The one `make(self)` that all strategies use, such as the local solver."""
        if make not in self._tools:
            self._tools[make] = make(self)
        return self._tools[make]

    def close(self) -> None:
        """End any threads or tasks, and let go of what refers back here, so that the boxes are freed."""
        self._search.close()
        self._tools.clear()
        for loan in self._loans:
            loan.close()

    def _count_cover(self, why: str) -> None:
        # Every optimizer lies in a box of the cover or of a loan, unless an exception has torn the cover.
        if not self._search.is_changing:
            self.raise_lower(min([self._search.lower, *(loan.lower for loan in self._loans)]), why)


def _checked(boxes: Boxes) -> Boxes:
    """A NaN would drop a box without a word."""
    if any(np.isnan(part).any() for part in boxes):
        raise ValueError("A cover must hold only numbers.")
    return boxes
