"""Prove an inequality, or refute it with a counterexample."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hig_sym import deadline
from hig_sym.display.text import point_text
from hig_sym.errors import InputError
from hig_sym.formula.alternatives import cases_of
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Constraint, Model
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.jobs.proving.proof import INTERRUPTED, OUT_OF_TIME, Proof, Verdict, both, named, proved
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Reader, as_list
from hig_sym.solver.clock import Clock

__all__ = ["Proof", "Verdict", "prove"]

# Seconds past the limit at which a step is cut short. Small claims get a first look however short the limit.
_GRACE, _GRACE_FOR_REMARKS = 0.5, 0.7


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
        return OUT_OF_TIME
    except KeyboardInterrupt:
        return INTERRUPTED
    if checked.certificate is not None and not proof.interrupted:
        proof = prover.certified(proof)
    if checked.constraint_tol and len(problem.subject_to) > 1:
        remark = f"Each assumption is loosened by {checked.constraint_tol}."
        return replace(proof, message=f"{proof.message} {remark}")
    return proof


_PROVED_WHERE_DEFINED = (
    "The claim holds wherever both sides are defined. Time ran out before it was known where they are."
)


class _Prover:
    def __init__(self, problem: Problem, options: Options, clock: Clock) -> None:
        self._problem, self._options, self._clock = problem, options, clock
        model, self._relations = _read(problem)
        self._model = loosened(model, options.constraint_tol)  # The claim itself stays exact.

    def finish(self) -> Proof:
        from hig_sym.jobs.proving.decision import Decider

        proof, decider = proved(), Decider(self._problem, self._options, self._clock)
        with self._clock.enforced(_GRACE):
            for margin, is_strict in self._margins():
                try:
                    part = decider.decide(margin, is_strict)
                except deadline.OutOfTime:
                    proof = both(proof, OUT_OF_TIME)
                    break
                if part.verdict is Verdict.refuted or part.interrupted:
                    return part
                proof = both(proof, part)
        try:
            with self._clock.enforced(_GRACE_FOR_REMARKS):
                proof = self._with_remarks(proof)
        except deadline.OutOfTime:
            return proof and replace(proof, message=_PROVED_WHERE_DEFINED)
        with suppress(deadline.OutOfTime), self._clock.enforced(_GRACE):
            return proof and replace(proof, contact=decider.contact())
        return proof

    def certified(self, proof: Proof) -> Proof:
        from hig_sym.solver.certifying import certify_claim

        words = certify_claim(
            self._problem, self._model, self._relations, self._options, proof.counterexample
        )
        return replace(proof, message=f"{proof.message} {words}")

    def _margins(self) -> Iterator[tuple[Model, bool]]:
        """Models whose objectives the claim says are never negative, or if strict, always positive."""
        graph = self._model.graph
        for claim in self._relations:
            for given, (node, relation) in cases_of(graph, claim):
                case = replace(self._model, constraints=[*self._model.constraints, *given])
                yield replace(case, objective=graph.apply("neg", node)), relation == "<"
                if relation == "==":
                    yield replace(case, objective=node), False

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
                place = point_text(named(self._problem, model, gap.point))
                return replace(proof, message=f"{verdict} A side {trouble} {place}.")
        return proof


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
