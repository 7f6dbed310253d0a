"""Try the proofs of `bounds` on a point that is nearly feasible, the cheap ones first."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from hig_sym.bounds.existence import proven_point
from hig_sym.bounds.incumbent import Witness
from hig_sym.jit import Floats
from hig_sym.kernels.programs import EQUAL
from hig_sym.ledger.ledger import Ledger
from hig_sym.primal.nonlinear import NonlinearSolvers

if TYPE_CHECKING:
    from hig_sym.primal.faces import Faces

_CALL_WORK = 30_000
_MOST_VARIABLES_FOR_EDGES = 40

Attempt = Callable[["Prover", Floats], bool]


class Prover:
    def __init__(self, ledger: Ledger, solvers: NonlinearSolvers) -> None:
        self._ledger, self._solvers = ledger, solvers
        self._has_equalities = (ledger.evaluators.programs.relations == EQUAL).any()
        self._attempts = list(_SMALL if solvers.is_small else _LARGE)
        self.work = 0

    def prove(self, x: Floats, value: float) -> bool:
        """Whether the ledger ends with a point about as good as x."""
        ledger = self._ledger
        # A vertex often has round coordinates, at which interval arithmetic is exact.
        ledger.offer(np.array([x, np.rint(x * 4096) / 4096]))
        self.work += _CALL_WORK + 8 * ledger.evaluators.programs.interval.cost
        if ledger.upper <= value + 1e-14 * abs(value):
            return True
        for k, attempt in enumerate(self._attempts):
            if attempt(self, x) or ledger.upper <= value + 1e-9 * abs(value) + 1e-11:
                if k and not self._solvers.is_small:  # The next point will be of the same kind.
                    self._attempts.insert(k - 1, self._attempts.pop(k))
                return True
        return False

    def with_margin(self, x: Floats, margin: float) -> bool:
        ledger = self._ledger
        for at_bounds in (0.0, margin) if self._has_equalities else (0.0,):
            inner = self._solvers.moved_inside(x, margin, at_bounds)
            if not self._has_equalities:
                return ledger.offer(inner)
            self.work += 5 * _CALL_WORK + 1000 * len(x)
            if self._accept(proven_point(ledger.evaluators.programs, ledger.space, inner)):
                return True
        return False

    def as_it_is(self, x: Floats) -> bool:
        """Many dense equalities are too long to solve in rationals, and need not be."""
        self.work += 5 * _CALL_WORK + 10_000 * len(x)
        return self._accept(proven_point(self._ledger.evaluators.programs, self._ledger.space, x))

    def by_faces(self, x: Floats, near: float, leaves_bounds: bool | None = None) -> bool:
        faces = self._faces
        before = faces.work
        witness = faces.on_face(x, near) if leaves_bounds is None else faces.off_face(x, near, leaves_bounds)
        self.work += faces.work - before
        return self._accept(witness)

    def on_edges(self, x: Floats) -> bool:
        """This also copes with irrational bounds, and with the edges of domains."""
        from hig_sym.bounds.precise.points import feasible_point_near

        if len(x) > _MOST_VARIABLES_FOR_EDGES:
            return False
        self.work += 300 * _CALL_WORK
        return self._accept(feasible_point_near(self._ledger.model, x.tolist()))

    @cached_property
    def _faces(self) -> "Faces":
        from hig_sym.primal.faces import Faces

        return Faces(self._ledger, self._solvers.tangents)

    def _accept(self, witness: Witness) -> bool:
        self._ledger.accept(witness)
        return witness.upper < math.inf


def _margins(*margins: float) -> list[Attempt]:
    return [partial(Prover.with_margin, margin=margin) for margin in margins]


def _faces(near: float) -> list[Attempt]:
    return [partial(Prover.by_faces, near=near, leaves_bounds=leaves) for leaves in (None, False, True)]


_SMALL = [*_margins(4e-15, 3e-13), *_faces(1e-10), *_margins(1e-10, 1e-7), *_faces(1e-7), Prover.on_edges]
_LARGE = [*_faces(1e-10), Prover.as_it_is, *_faces(1e-7), Prover.on_edges]
