"""Prove an inequality, or refute it with a counterexample."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from hig_sym import deadline
from hig_sym.display.text import point_text
from hig_sym.errors import InputError
from hig_sym.formula.alternatives import cases_of
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Constraint, Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Reader, as_list
from hig_sym.solver.clock import Clock
from hig_sym.solver.driver import Run
from hig_sym.solver.result import Result, Status

if TYPE_CHECKING:
    from hig_sym.strategies.high_precision.claims import Claim

# The exact search goes first for this many slices, or fewer if a large formula makes them exceed this work.
_FIRST_SLICES, _FIRST_WORK, _PASSES_IN_A_SLICE = 6, 20_000, 4
# If brief algebra ran out of work, a short solve comes next, of so many boxes times operations. Then algebra
# gets this much work.
_SHORT_SOLVE, _PATIENT_WORK = 2_000_000, 300_000_000
# Seconds past the limit at which a step is cut short. Small claims get a first look however short the limit.
_GRACE, _GRACE_FOR_REMARKS = 0.5, 0.7


class Verdict(StrEnum):
    proved = "proved"
    refuted = "refuted"
    undecided = "undecided"


@dataclass(frozen=True, repr=False)
class Proof:
    """What `prove` found. It is true in a condition only if the claim is proved.

    Attributes:
        counterexample: For a refuted claim, a point at which it is proven to fail, rounded to doubles.
        message: What was shown, where a side is undefined, and what to try next.
        interrupted: Whether Ctrl-C or the callback stopped the search.
    """

    verdict: Verdict
    message: str
    counterexample: dict[str, float] | None = None
    interrupted: bool = False

    def __bool__(self) -> bool:
        return self.verdict is Verdict.proved

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.message}"

    def to_dict(self) -> dict[str, Any]:
        """Plain data, under the attributes' names."""
        return {
            "verdict": str(self.verdict),
            "message": self.message,
            "counterexample": None if self.counterexample is None else dict(self.counterexample),
            "interrupted": self.interrupted,
        }


@in_standard_arithmetic
def prove(
    claim: Any,
    bounds: Any,
    given: Any = (),
    *,
    integers: Any = (),
    parameters: Mapping[Any, Any] | None = None,
    args: Any = (),
    **options: Any,
) -> Proof:
    """Decide whether a claim holds at every point that is within the bounds and meets the assumptions.

    Points where a side is undefined do not count, and the message names one.

    Args:
        claim: A relation such as "sin(x) <= x" or "0 < f <= 1", as text, in SymPy's form or as a function.
        bounds: Each variable's (lower, upper) pair.
        given: Assumptions, written like constraints.
        integers: The names of the variables that take only whole values.
        parameters: Values for named constants.
        args: Further arguments for a claim that is a function.
        **options: As for `minimize`. `atol` and `rtol` play no part, since only a sign matters.
            `constraint_tol` loosens the assumptions, and never the claim.

    Raises:
        InputError: If the claim, a bound or an option cannot be used.
    """
    checked = read_options(options)
    if checked.checkpoint or checked.all_optimizers:
        raise InputError("prove takes neither checkpoint nor all_optimizers. Leave them out.")
    problem = Problem(
        0,
        bounds,
        "minimize",
        [*as_list(given, "given"), claim],
        integers,
        parameters,
        floats=checked.floats,
        args=args,
    )
    clock = Clock(checked.time_limit)
    try:
        with clock.enforced(_GRACE):
            prover = _Prover(with_formulas(problem, has_claim=True), checked, clock)
        proof = prover.finish()
    except deadline.OutOfTime:
        deadline.check()  # The caller's own deadline is not ours to answer.
        return _OUT_OF_TIME
    except KeyboardInterrupt:
        return _INTERRUPTED
    if checked.constraint_tol and len(problem.subject_to) > 1:
        remark = f"Each assumption is loosened by {checked.constraint_tol}."
        return replace(proof, message=f"{proof.message} {remark}")
    return proof


_INTERRUPTED = Proof(Verdict.undecided, "Interrupted before the sign was known.", interrupted=True)
_OUT_OF_TIME = Proof(Verdict.undecided, "Time ran out before the sign was known. Raise time_limit.")
_FAILS_SOMEWHERE = Proof(
    Verdict.undecided, "The claim fails close to a pole or far out, but no such point could be named."
)
_PROVED = Proof(Verdict.proved, "The claim holds at every point.")
_PROVED_WHERE_DEFINED = Proof(
    Verdict.proved,
    "The claim holds wherever both sides are defined. Time ran out before it was known where they are.",
)


class _Prover:
    def __init__(self, problem: Problem, options: Options, clock: Clock) -> None:
        self._problem, self._options, self._clock = problem, options, clock
        model, self._relations = _read(problem)
        self._model = loosened(model, options.constraint_tol)  # The claim itself stays exact.

    def finish(self) -> Proof:
        proof = _PROVED
        with self._clock.enforced(_GRACE):
            for margin, is_strict in self._margins():
                try:
                    part = self._decide(margin, is_strict)
                except deadline.OutOfTime:
                    proof = proof and _OUT_OF_TIME
                    break
                if part.verdict is Verdict.refuted or part.interrupted:
                    return part
                proof = proof and part
        with suppress(deadline.OutOfTime), self._clock.enforced(_GRACE_FOR_REMARKS):
            return self._with_remarks(proof)
        return proof and _PROVED_WHERE_DEFINED

    def _margins(self) -> Iterator[tuple[Model, bool]]:
        """Models whose objectives the claim says are never negative, or if strict, always positive."""
        graph = self._model.graph
        for claim in self._relations:
            for given, (node, relation) in cases_of(graph, claim):
                case = replace(self._model, constraints=[*self._model.constraints, *given])
                yield replace(case, objective=graph.apply("neg", node)), relation == "<"
                if relation == "==":
                    yield replace(case, objective=node), False

    def _decide(self, margin: Model, is_strict: bool) -> Proof:
        """Try the methods in order of their cost."""
        from hig_sym.bounds.precise.signs import BRIEF_WORK
        from hig_sym.exact.budget import Budget
        from hig_sym.strategies.high_precision.claims import Claim

        claim, budget = Claim(margin, is_strict), Budget(BRIEF_WORK)
        if claim.follows_by_algebra(budget):
            return _PROVED
        search = claim.search
        for _ in range(_FIRST_SLICES):
            is_cheap = search.work + _PASSES_IN_A_SLICE * search.pass_work <= _FIRST_WORK
            if is_cheap and not (claim.is_decided or search.finished):
                claim.advance()
        if budget.left < 0 and not claim.is_decided:
            most_boxes = 1 + _SHORT_SOLVE // (100 + search.pass_work)
            if isinstance(found := self._solve(claim, most_boxes, share=0.25), Proof):
                return found
            # A later claim, or the solver, may need the rest of the time.
            with suppress(deadline.OutOfTime), self._clock.enforced_after(0.75):
                if not claim.is_decided and claim.follows_by_algebra(Budget(_PATIENT_WORK)):
                    return _PROVED
        if not claim.is_decided:
            if isinstance(found := self._solve(claim), Proof):
                return found
            with suppress(deadline.OutOfTime):
                while found.status is not Status.limit and self._clock.left > 0:
                    if claim.is_decided or search.finished:
                        break
                    claim.advance()
            if not claim.is_decided:
                return _FAILS_SOMEWHERE if search.unbounded else _undecided(found)
        return _PROVED if search.point is None else self._refuted(search.point, claim.fails_at(search.point))

    def _solve(self, claim: "Claim", most_boxes: int | None = None, share: float = 1.0) -> Proof | Result:
        """Minimize the margin, in a share of the time left. Gives the verdict, or else how far it came."""
        options, callback = self._options, self._options.callback
        options = replace(
            options,
            atol=0.0,
            rtol=0.0,
            time_limit=self._clock.left * share,
            max_boxes=min((n for n in (most_boxes, options.max_boxes) if n is not None), default=None),
            callback=lambda result: bool(callback and callback(result)) or _is_sign_known(result),
        )
        result = Run(self._problem, claim.margin, options).finish()
        if result.lower > 0 or (result.lower == 0 and not claim.is_strict):
            return _PROVED
        if result.point is not None:
            doubles = [result.point[name] for name in claim.margin.graph.variables]
            # The upper bound of an unbounded margin is a limit, and says nothing of the point.
            is_attained = result.status is not Status.unbounded
            if is_attained and (result.upper < 0 or (result.upper == 0 and claim.is_strict)):
                return self._refuted(doubles, claim.fails_at(doubles))
        if result.status is Status.interrupted and not _is_sign_known(result):
            return _INTERRUPTED
        if result.point is not None:
            with suppress(deadline.OutOfTime):
                claim.search.try_near(doubles)
        return result

    def _refuted(self, doubles: list[float], is_exact: bool) -> Proof:
        point = self._named(doubles)
        shown = (
            ", ".join(f"{name} = {x!r}" for name, x in point.items()) if len(point) < 9 else point_text(point)
        )
        place = f" at {shown}" if is_exact else f" at a point that rounds to {shown}"
        return Proof(Verdict.refuted, f"The claim fails{place if point else ''}.", point)

    def _with_remarks(self, proof: Proof) -> Proof:
        from hig_sym.strategies.high_precision.claims import gap_in_domain, in_doubt, is_vacuous

        model = self._model
        if proof and (model.constraints or model.integers) and is_vacuous(model):
            return replace(proof, message="The claim holds, but only because no point meets the assumptions.")
        formulas = dict.fromkeys(model.graph.alternatives.get(claim, claim.node) for claim in self._relations)
        for node in in_doubt(model, list(formulas)):
            sides = replace(model, objective=node)
            if gap := gap_in_domain(sides):
                if is_vacuous(sides):
                    return Proof(Verdict.undecided, "A side is undefined at every point. Check the bounds.")
                verdict = "The claim holds wherever both sides are defined." if proof else proof.message
                trouble = "is undefined at" if gap.is_proven else "may be undefined near"
                return replace(
                    proof, message=f"{verdict} A side {trouble} {point_text(self._named(gap.point))}."
                )
        return proof

    def _named(self, doubles: list[float]) -> dict[str, float]:
        by_name = dict(zip(self._model.graph.variables, doubles, strict=True))
        return {name: by_name[name] + 0.0 for name in variable_order(self._problem)}


def _read(problem: Problem) -> tuple[Model, list[Constraint]]:
    """The model of the assumptions, and the relations of the claim, which is the last constraint."""
    try:
        model = build_model(problem)
    except InputError as error:
        text = str(error).replace(f"In constraint {len(problem.subject_to)}:", "In the claim:", 1)
        raise InputError(text.replace("In constraint", "In assumption", 1)) from None
    reader = Reader(model.graph, model.parameters)
    given = sum(len(reader.relations(assumption)) for assumption in problem.subject_to[:-1])
    return replace(model, constraints=model.constraints[:given]), model.constraints[given:]


def _is_sign_known(result: Result) -> bool:
    return result.lower >= 0 or result.upper < 0


def _undecided(result: Result) -> Proof:
    if result.status is Status.unbounded:
        return _FAILS_SOMEWHERE
    if result.lower == 0:
        return Proof(Verdict.undecided, "The claim holds with equality allowed, but the sides may be equal.")
    shortfall = f"It fails by {-result.lower * 1.01:.3g} at most. " if result.lower > -math.inf else ""
    closest = f"The sides come closest near {point_text(result.point)}. " if result.point else ""
    advice = "Raise time_limit or max_boxes, or allow" if result.status is Status.limit else "Allow"
    message = f"No proof and no counterexample was found. {shortfall}{closest}{advice} a small margin."
    return Proof(Verdict.undecided, message)
