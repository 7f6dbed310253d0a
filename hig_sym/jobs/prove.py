"""Prove an inequality, or refute it with a counterexample."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from hig_sym.display.text import point_text
from hig_sym.errors import InputError
from hig_sym.formula.alternatives import cases_of
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Constraint, Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Reader, as_list
from hig_sym.solver.driver import Run
from hig_sym.solver.result import Result, Status

_FIRST_SLICES = 6  # of the exact search, before the solver has its turn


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
    **options: Any,
) -> Proof:
    """Decide whether a claim holds at every point that is within the bounds and meets the assumptions.

    Points where a side is undefined do not count, and the message names one.

    Args:
        claim: A relation such as "sin(x) <= x" or "0 < f <= 1", as text or in SymPy's form.
        bounds: Each variable's (lower, upper) pair.
        given: Assumptions, written like constraints.
        integers: The names of the variables that take only whole values.
        parameters: Values for named constants.
        **options: As for `minimize`. `atol` and `rtol` play no part, since only a sign matters.
            `constraint_tol` loosens the assumptions, and never the claim.

    Raises:
        InputError: If the claim, a bound or an option cannot be used.
    """
    checked = read_options(options)
    if checked.checkpoint or checked.all_optimizers:
        raise InputError("prove takes neither checkpoint nor all_optimizers. Leave them out.")
    problem = Problem(
        0, bounds, "minimize", [*as_list(given, "given"), claim], integers, parameters, floats=checked.floats
    )
    try:
        proof = _Prover(problem, checked).finish()
    except KeyboardInterrupt:
        return _INTERRUPTED
    if checked.constraint_tol and len(problem.subject_to) > 1:
        remark = f"Each assumption is loosened by {checked.constraint_tol}."
        return replace(proof, message=f"{proof.message} {remark}")
    return proof


_INTERRUPTED = Proof(Verdict.undecided, "Interrupted before the sign was known.", interrupted=True)
_FAILS_SOMEWHERE = Proof(
    Verdict.undecided, "The claim fails close to a pole or far out, but no such point could be named."
)
_PROVED = Proof(Verdict.proved, "The claim holds at every point.")


class _Prover:
    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        model, self._relations = _read(problem)
        self._model = loosened(model, options.constraint_tol)  # The claim itself stays exact.
        self._seconds_left = math.inf if options.time_limit is None else options.time_limit

    def finish(self) -> Proof:
        proof = _PROVED
        for margin, is_strict in self._margins():
            part = self._decide(margin, is_strict)
            if part.verdict is Verdict.refuted or part.interrupted:
                return part
            proof = proof and part
        return self._with_remarks(proof)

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
        from hig_sym.strategies.high_precision.claims import Claim

        claim = Claim(margin, is_strict)
        if claim.follows_by_algebra():
            return _PROVED
        search, result, slices = claim.search, None, 0
        while search.point is None and not claim.is_proved:
            if result is None and (slices == _FIRST_SLICES or search.finished):
                result = self._minimize(margin)
                if result.lower > 0 or (result.lower == 0 and not is_strict):
                    return _PROVED
                if result.point is not None:
                    doubles = [result.point[name] for name in margin.graph.variables]
                    # The upper bound of an unbounded margin is a limit, and says nothing of the point.
                    is_attained = result.status is not Status.unbounded
                    if is_attained and (result.upper < 0 or (result.upper == 0 and is_strict)):
                        return self._refuted(doubles, claim.fails_at(doubles))
                    search.try_near(doubles)
                if result.status is Status.interrupted and not _is_sign_known(result):
                    return _INTERRUPTED
            elif result is not None and (
                search.finished or self._seconds_left <= 0 or result.status is Status.limit
            ):
                return _FAILS_SOMEWHERE if search.unbounded else _undecided(result)
            else:
                started = time.perf_counter()
                claim.advance()
                self._seconds_left -= time.perf_counter() - started
                slices += 1
        return _PROVED if search.point is None else self._refuted(search.point, claim.fails_at(search.point))

    def _minimize(self, margin: Model) -> Result:
        callback = self._options.callback
        options = replace(
            self._options,
            atol=0.0,
            rtol=0.0,
            time_limit=max(self._seconds_left, 0.0),
            callback=lambda result: bool(callback and callback(result)) or _is_sign_known(result),
        )
        result = Run(self._problem, margin, options).finish()
        self._seconds_left -= result.stats.seconds
        return result

    def _refuted(self, doubles: list[float], is_exact: bool) -> Proof:
        point = self._named(doubles)
        shown = (
            ", ".join(f"{name} = {x!r}" for name, x in point.items()) if len(point) < 9 else point_text(point)
        )
        place = f" at {shown}" if is_exact else f" at a point that rounds to {shown}"
        return Proof(Verdict.refuted, f"The claim fails{place if point else ''}.", point)

    def _with_remarks(self, proof: Proof) -> Proof:
        from hig_sym.strategies.high_precision.claims import gap_in_domain, is_vacuous

        model = self._model
        if proof and (model.constraints or model.integers) and is_vacuous(model):
            return replace(proof, message="The claim holds, but only because no point meets the assumptions.")
        for node in dict.fromkeys(
            model.graph.alternatives.get(claim, claim.node) for claim in self._relations
        ):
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
    given = len(model.constraints) - len(
        Reader(model.graph, model.parameters).relations(problem.subject_to[-1])
    )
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
