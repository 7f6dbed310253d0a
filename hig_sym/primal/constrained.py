"""Find feasible points: solve locally from promising places, and prove a point next to the end."""

import math

import numpy as np

from hig_sym.bounds.dependence import independent
from hig_sym.bounds.existence import proven_point
from hig_sym.bounds.incumbent import Witness
from hig_sym.jit import Floats
from hig_sym.kernels.programs import AT_MOST, EQUAL
from hig_sym.kernels.space import Space
from hig_sym.ledger.ledger import Ledger
from hig_sym.numerics import sqp

# The work of one solve is capped, so that the search gets its turn.
_MOST_WORK = 200_000_000
_CALL_WORK = 30_000
# The share of the search's work that goes into solves from live boxes, with and without an incumbent.
_SHARE, _SHARE_WITHOUT_POINT = 0.05, 0.5
_MARGINS = (4e-15, 3e-13, 1e-10, 1e-7)


class ConstrainedSolver:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._evaluators = ledger, ledger.evaluators
        evaluators = ledger.evaluators
        self._relations = evaluators.programs.relations
        self._equalities = np.flatnonzero(self._relations == EQUAL).tolist()
        n, m = len(ledger.point), len(self._relations)
        self._state = sqp.new_sqp(evaluators.pattern)
        self._iteration_work = 4 * evaluators.point_gradient.cost + 4 * n * n * (n + m) + 1000
        self._unproven: list[float] = []  # values at points that resisted every proof
        self.work = self._starts = self._repeats = 0

    def explore(self) -> None:
        """Solve from the midpoints of some of the lowest boxes."""
        ledger = self._ledger
        share = _SHARE if ledger.upper < math.inf else _SHARE_WITHOUT_POINT
        allowance = share * ledger.work
        if self.work > allowance or ledger.cover.is_done:
            return
        lo, hi, _ = ledger.cover.live_boxes(32)
        for _ in range(min(8, len(lo))):
            # The lowest box, and then others in turn.
            k = self._starts % 2 and self._starts * 7 // 2 % len(lo)
            self._starts += 1
            self.improve(_middle(lo[k], hi[k]))
            if self.work > allowance:
                break

    def improve(self, start: Floats) -> None:
        space, state = self._ledger.space, self._state
        iterations = 100 if self._ledger.model.rows else min(100, 3 + _MOST_WORK // self._iteration_work)
        descent = sqp.Aim(iterations, True)
        state.x[:] = start
        if space.integer.any():
            if self._starts % 4 == 1:
                self._solve(descent, space._replace(integer=np.zeros_like(space.integer)))
            state.x[space.integer] = np.rint(state.x[space.integer])
        violation = self._solve(descent, space)
        value, upper = state.values.item(0), self._ledger.upper
        if not (violation < 1e-4 and np.isfinite(state.x).all() and math.isfinite(value)):
            return
        tie = 1e-11 * abs(value)
        if value <= upper + 1e4 * tie and violation < 1e-8:
            self._evaluators.set_multipliers(state.multipliers[1:])
        if (
            value < upper - tie
            and self._is_worth_a_try(value, tie)
            and not self._prove(state.x.copy(), value)
        ):
            self._unproven = [value, *self._unproven[:20]]

    def _is_worth_a_try(self, value: float, tie: float) -> bool:
        """A value that resisted may come back at an easier point, so it gets ever rarer tries."""
        if all(abs(value - other) > 100 * tie for other in self._unproven):
            return True
        self._repeats += 1
        return self._repeats.bit_count() == 1

    def _solve(self, aim: sqp.Aim, space: Space) -> float:
        program = self._evaluators.point_gradient
        iterations, violation = sqp.solve(program, space, self._relations, aim, self._state)
        self.work += _CALL_WORK + iterations * self._iteration_work
        self._ledger.point_evaluations += 8 * iterations
        return violation

    def _prove(self, x: Floats, value: float) -> bool:
        """Try ever harder to prove a feasible point near x."""
        ledger, state = self._ledger, self._state
        slack = abs(state.values[1:]) <= 1e-9 * (abs(state.slopes[1:]) @ (abs(x) + 1e-3))
        active = np.flatnonzero(slack & (self._relations == AT_MOST)).tolist()
        close = value + 1e-9 * abs(value) + 1e-11
        # A vertex often has round coordinates, at which interval arithmetic is exact.
        ledger.offer(np.array([x, np.rint(x * 4096) / 4096]))
        if ledger.upper <= value + 1e-14 * abs(value):
            return True
        for margin in _MARGINS:
            for at_bounds in (0.0, margin) if self._equalities else (0.0,):
                state.x[:] = x
                self._solve(sqp.Aim(6, False, margin, at_bounds), ledger.space)
                if self._equalities:
                    is_proven = self._prove_solution(state.x, self._equalities)
                else:
                    is_proven = ledger.offer(state.x[None])
                if is_proven or ledger.upper <= close:
                    return True
        # The feasible set has no inside here, or the equalities are not independent.
        for equations in (self._equalities, self._equalities + active):
            model = self._evaluators.model
            kept = independent(model.graph, [model.constraints[k].node for k in equations])
            state.x[:] = x
            self._solve(
                sqp.Aim(6, False, _MARGINS[1] if equations is self._equalities else 0.0), ledger.space
            )
            if equations and self._prove_solution(state.x, [equations[k] for k in kept], equations):
                return True
        return self._prove_exactly(x)

    def _prove_exactly(self, x: Floats) -> bool:
        from hig_sym.bounds.precise.points import feasible_point_near

        self.work += 300 * _CALL_WORK
        return self._accept(feasible_point_near(self._ledger.model, x.tolist()))

    def _accept(self, witness: Witness) -> bool:
        self._ledger.accept(witness)
        return witness.upper < math.inf

    def _prove_solution(self, x: Floats, equations: list[int], implied: list[int] | None = None) -> bool:
        self.work += 5 * _CALL_WORK
        if not np.isfinite(x).all():
            return False
        programs, space = self._evaluators.programs, self._ledger.space
        return self._accept(proven_point(programs, space, x, equations, implied or []))


def _middle(lo: Floats, hi: Floats) -> Floats:
    """An infinite side counts as ending a little beyond its point nearest to zero."""
    near = np.clip(0, lo, hi).clip(-1e308, 1e308)
    reach = 1 + abs(near) / 2
    return np.where(lo > -math.inf, lo, near - reach) / 2 + np.where(hi < math.inf, hi, near + reach) / 2
