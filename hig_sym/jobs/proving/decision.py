"""Decide one inequality, by methods in order of their cost.

Brief algebra and a brief exact search come first, and then the solver minimizes the margin. It cannot finish
if the sides meet, so once they seem to, it pauses for the exact methods. Some of those leave simpler claims,
which are decided in the same way.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from hig_sym import deadline
from hig_sym.bounds.polynomial.orderings import holds_by_ordering
from hig_sym.bounds.polynomial.squares import holds_by_squares
from hig_sym.bounds.precise import signs
from hig_sym.exact.budget import Budget
from hig_sym.formula.model import Model
from hig_sym.jobs.proving.proof import FAILS_SOMEWHERE, INTERRUPTED, Proof, named, proved, refuted, undecided
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.reductions.elimination import eliminated_cases
from hig_sym.reductions.homogeneity import normalized_cases
from hig_sym.reductions.radicals import without_radicals
from hig_sym.solver.clock import Clock
from hig_sym.solver.driver import Run
from hig_sym.solver.result import Result, Status
from hig_sym.strategies.high_precision.claims import Claim
from hig_sym.strategies.high_precision.contacts import away_from_contact, meeting_point

# The exact search goes first for this many slices, or fewer if a large formula makes them exceed this work.
_FIRST_SLICES, _FIRST_WORK, _PASSES_IN_A_SLICE = 6, 20_000, 4
_LONG_FORMULA = 200  # operations, beyond which algebra gets little work unless the sides seem to meet
# The solver's work before the exact methods: if the sides seem to meet, and otherwise.
_SHORT_SOLVE, _LONG_SOLVE = 10_000_000, 3_000_000_000
_TOUCHING = 1e-7
_METHOD_WORK, _PATIENT_WORK = 20_000_000, 300_000_000  # of a `Budget`
_METHOD_SHARE = 0.75  # of the time left. A later method or claim may need the rest
_MOST_FOR_CONTACT = 3
_DEEPEST, _BOXES_OF_A_CASE = 10, 5_000_000
_POLYNOMIAL_METHODS = {"ordering": holds_by_ordering, "sums of squares": holds_by_squares}


class Decider:
    def __init__(self, problem: Problem, options: Options, clock: Clock, depth: int = 0) -> None:
        self._problem, self._options, self._clock, self._depth = problem, options, clock, depth
        self._weak_claims: list[Claim] = []  # those whose sides may meet

    def decide(self, margin: Model, is_strict: bool) -> Proof:
        """Whether the objective is never negative, or if strict, always positive."""
        claim = Claim(margin, is_strict)
        if not is_strict and len(self._weak_claims) < _MOST_FOR_CONTACT:
            self._weak_claims.append(claim)
        return self._decide(claim)

    def contact(self) -> dict[str, float] | None:
        """A point at which the sides of one of the claims so far are proven to be equal."""
        for claim in self._weak_claims:
            margin = claim.margin
            ends = list(enumerate(zip(margin.lower, margin.upper, strict=True)))
            # Equal values say more than 0 does, at which all homogeneous claims are tight.
            for usual, known in ((1.0, {}), (0.0, claim.low_point), (0.0, {})):
                guess = [min(max(known.get(v, usual), lo.below), hi.above) for v, (lo, hi) in ends]
                if doubles := meeting_point(margin, guess):
                    return named(self._problem, margin, doubles)
        return None

    def _decide(self, claim: Claim) -> Proof:
        is_long = _is_long(claim)
        if claim.follows_by_algebra(Budget(signs.BRIEF_WORK // (8 if is_long else 1))):
            return proved("algebra")
        search = claim.search
        for _ in range(0 if is_long else _FIRST_SLICES):
            is_cheap = search.work + _PASSES_IN_A_SLICE * search.pass_work <= _FIRST_WORK
            if is_cheap and not (claim.is_decided or search.finished):
                claim.advance()
        if not claim.is_decided:
            if isinstance(found := self._solve(claim), Proof):
                return found
            with suppress(deadline.OutOfTime):
                while found.status is not Status.limit and self._clock.left > 0:
                    if claim.is_decided or search.finished:
                        break
                    claim.advance()
            if not claim.is_decided:
                return FAILS_SOMEWHERE if search.unbounded else undecided(found)
        return proved("exact search") if search.point is None else self._refuted(claim, search.point)

    def _solve(self, claim: Claim) -> Proof | Result:
        """Minimize the margin. Gives the verdict, or else how far it came."""
        callback = self._options.callback
        exact: list[Proof | None] = []  # what the exact methods gave, once they have run
        is_stopped = False

        def should_stop(result: Result) -> bool:
            nonlocal is_stopped
            is_stopped = bool(callback and callback(result))
            if is_stopped or _is_sign_known(result):
                return True
            work = sum(each.work for each in result.stats.strategies)
            if not exact and work >= (_SHORT_SOLVE if _may_touch(claim, result) else _LONG_SOLVE):
                exact.append(self._by_exact_methods(claim, result))
            return bool(exact) and exact[0] is not None

        options = replace(
            self._options, atol=0.0, rtol=0.0, time_limit=self._clock.left, callback=should_stop
        )
        result = Run(self._problem, claim.margin, options).finish()
        doubles = _coordinates(claim, result)
        if doubles and result.upper < _TOUCHING:
            claim.low_point = dict(enumerate(doubles))
        if exact and exact[0] is not None:
            return exact[0]
        if result.lower > 0 or (result.lower == 0 and not claim.is_strict):
            return proved("interval search")
        # The upper bound of an unbounded margin is a limit, and says nothing of the point.
        is_attained = doubles is not None and result.status is not Status.unbounded
        if (
            doubles is not None
            and is_attained
            and (result.upper < 0 or (result.upper == 0 and claim.is_strict))
        ):
            return self._refuted(claim, doubles)
        if result.status is Status.interrupted and not _is_sign_known(result):
            return INTERRUPTED
        if doubles is not None:
            with suppress(deadline.OutOfTime):
                claim.search.try_near(doubles)
        if not (exact or is_stopped or claim.is_decided or result.status is Status.unbounded):
            return result if (proof := self._by_exact_methods(claim, result)) is None else proof
        return result

    def _by_exact_methods(self, claim: Claim, result: Result) -> Proof | None:
        """A proof, or word of an interruption. None if the methods fail."""
        for attempt in self._attempts(claim, result):
            with suppress(deadline.OutOfTime), self._clock.enforced_after(_METHOD_SHARE):
                if self._clock.left > 0 and (proof := attempt()) is not None:
                    return proof
        return None

    def _attempts(self, claim: Claim, result: Result) -> Iterator[Callable[[], Proof | None]]:
        margin, may_touch = claim.margin, _may_touch(claim, result)
        cut_short: list[str] = []

        def by_algebra(name: str, work: int) -> Proof | None:
            budget, method, outcomes = Budget(work), _POLYNOMIAL_METHODS[name], [False]
            if claim.follows_by_algebra(budget, lambda *posed: _noted(outcomes, method(*posed))):
                return proved(name if any(outcomes) else "algebra")
            if budget.left < 0:
                cut_short.append(name)
            return None

        def by_contact() -> Proof | None:
            doubles = _coordinates(claim, result)
            rest = away_from_contact(margin, claim.is_strict, doubles) if doubles else None
            return self._by_cases("contact", [rest] if rest else [], claim.is_strict)

        def by_substitution() -> Proof | None:
            whole = without_radicals(margin)
            return self._by_cases("substitution", [whole] if whole else [], claim.is_strict)

        for name in _POLYNOMIAL_METHODS if may_touch or not _is_long(claim) else ():
            yield partial(by_algebra, name, _METHOD_WORK)
        if may_touch and self._depth < _DEEPEST:
            yield lambda: self._by_cases("normalization", normalized_cases(margin), claim.is_strict)
            yield lambda: self._by_cases("elimination", eliminated_cases(margin), claim.is_strict)
            yield by_contact
            yield by_substitution
        for name in list(cut_short) if may_touch and not self._depth else ():
            yield partial(by_algebra, name, _PATIENT_WORK)

    def _by_cases(self, method: str, cases: Iterable[Model], is_strict: bool) -> Proof | None:
        """The cases imply the claim. They may say more, so their counterexamples do not count."""
        most_boxes = min(self._options.max_boxes or math.inf, _BOXES_OF_A_CASE)
        options = replace(self._options, max_boxes=int(most_boxes), x0=None)
        decider, methods = Decider(self._problem, options, self._clock, self._depth + 1), list[str]()
        for case in cases:
            if not (part := decider._decide(Claim(case, is_strict))):
                return part if part.interrupted else None
            methods += part.methods
        return proved(method, *methods) if methods else None

    def _refuted(self, claim: Claim, doubles: list[float]) -> Proof:
        return refuted(named(self._problem, claim.margin, doubles), claim.fails_at(doubles))


def _is_long(claim: Claim) -> bool:
    return len(claim.margin.graph.reachable(claim.margin.functions)) > _LONG_FORMULA


def _is_sign_known(result: Result) -> bool:
    return result.lower >= 0 or result.upper < 0


def _may_touch(claim: Claim, result: Result) -> bool:
    """Whether the sides seem to meet, or could do so far out."""
    return result.upper < _TOUCHING or any(
        end.node is None for end in claim.margin.lower + claim.margin.upper
    )


def _coordinates(claim: Claim, result: Result) -> list[float] | None:
    return None if result.point is None else [result.point[name] for name in claim.margin.graph.variables]


def _noted(outcomes: list[bool], outcome: bool) -> bool:
    outcomes.append(outcome)
    return outcome
