"""The paper's experiments, run again."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hig_sym.paper.baseline import genesis
from hig_sym.paper.published import PhaseOne, Score, Study
from hig_sym.paper.settings import TOLERANCE
from hig_sym.paper.shrinking import evolve
from hig_sym.paper.subdivision import Subdivision, subdivide
from hig_sym.solver.api import minimize

RUNS = 20


class Outcome(NamedTuple):
    """One run."""

    value: float
    evaluations: int
    stopped: bool  # by the method's own rule, or for the baseline by reaching the minimum


class Rerun(NamedTuple):
    """Our figures for one of the paper's problems."""

    study: Study
    phase_one: PhaseOne
    scores: dict[str, Score]
    sound_evaluations: tuple[float, float]  # the mean IFE and IGE of sound HIG

    def to_dict(self) -> dict[str, Any]:
        def figures(source: Study | Rerun) -> dict[str, Any]:
            scores = {method: score._asdict() for method, score in source.scores.items()}
            return {"phase_one": source.phase_one._asdict(), "methods": scores}

        study, ours = self.study, figures(self)
        ours["methods"]["sound HIG"] |= zip(
            ("interval_evaluations", "gradient_evaluations"), self.sound_evaluations, strict=True
        )
        facts = {
            name: getattr(study, name) for name in ("name", "formula", "bounds", "minimum", "eps", "trials")
        }
        return facts | {"runs": RUNS, "ours": ours, "published": figures(study)}


def phase_one_of(study: Study) -> Subdivision:
    return subdivide(study.formula, study.bounds, eps=study.eps)


def rerun(study: Study) -> Rerun:
    start, seeds = phase_one_of(study), range(RUNS)
    estimates = [evolve(start, mutation_rate=study.mutation_rate, seed=seed) for seed in seeds]
    proofs = [
        minimize(study.formula, study.bounds, method="hig", atol=TOLERANCE, rtol=0, seed=seed)
        for seed in seeds
    ]
    outcomes = {
        "HIG": [Outcome(each.upper, each.evaluations, each.stopped) for each in estimates],
        "HP": [_baseline(study, start, "boxes", seed) for seed in seeds],
        "RP": [_baseline(study, start, "random", seed) for seed in seeds],
        "sound HIG": [Outcome(each.upper, each.stats.point_evaluations, each.success) for each in proofs],
    }
    scores = {method: score(runs, study.minimum) for method, runs in outcomes.items()}
    for baseline in ("HP", "RP"):
        scores[baseline] = scores[baseline]._replace(wrong_stops=None)  # it has no stopping rule
    return Rerun(
        study,
        PhaseOne(
            len(start.boxes), start.interval_evaluations, start.gradient_evaluations, start.lower, start.upper
        ),
        scores,
        (
            sum(each.stats.interval_evaluations for each in proofs) / RUNS,
            sum(each.stats.gradient_evaluations for each in proofs) / RUNS,
        ),
    )


def score(runs: Sequence[Outcome], minimum: float) -> Score:
    """A success is a stop within the tolerance of the minimum. Any other stop is a wrong one."""
    successes = sum(run.stopped and run.value <= minimum + TOLERANCE for run in runs)
    evaluations = [run.evaluations for run in runs]
    return Score(
        successes,
        sum(evaluations) / successes if successes else None,
        min(run.value for run in runs),
        max(evaluations),
        sum(run.stopped for run in runs) - successes,
    )


def _baseline(study: Study, start: Subdivision, population: Any, seed: int) -> Outcome:
    target = study.minimum + TOLERANCE
    found = genesis(
        start,
        population=population,
        trials=study.trials,
        target=target,
        mutation_rate=study.mutation_rate,
        seed=seed,
    )
    return Outcome(found.value, found.evaluations, found.value <= target)
