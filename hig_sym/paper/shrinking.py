"""Phase 2: a GA that starts from the candidate boxes, and stops once its shrinking box is small."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from hig_sym.display.text import enclosure_text, point_text
from hig_sym.errors import InputError, shown
from hig_sym.jit import Floats, Floats2D
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.numerics.genetic import operators
from hig_sym.paper import settings
from hig_sym.paper.objective import Box
from hig_sym.paper.subdivision import Subdivision, first_population, objective_of

# The size of a tournament. Once the bounds have met, only the box has yet to shrink, and selection hardens.
_ENTRANTS, _LAST_ENTRANTS = 2, 16


class Generation(NamedTuple):
    population: Floats2D  # one individual to a row
    shrinking_box: Box | None
    lower: float
    upper: float


@dataclass(frozen=True, repr=False)
class Estimate:
    """What the paper's method concludes. It is no proof: the minimum may lie below `lower`.

    Attributes:
        upper: The best value seen, in floating point.
        point: The best individual.
        stopped: Whether the paper's stopping rule was met before the budget ran out.
        evaluations: The GA's point evaluations.
        history: Each generation's `population`, `shrinking_box`, `lower` and `upper`.
    """

    lower: float
    upper: float
    point: dict[str, float]
    stopped: bool
    evaluations: int
    history: list[Generation] = field(compare=False)

    def __repr__(self) -> str:
        ending = "The paper's rule stopped the run" if self.stopped else "The budget ran out"
        return (
            f"Unproven estimate of the minimum: {enclosure_text(self.lower, self.upper)}.\n"
            f"Best point: {point_text(self.point)}\n"
            f"{ending} after {self.evaluations:,} evaluations. For a proof, use minimize."
        )


@in_standard_arithmetic
def evolve(
    start: Subdivision,
    *,
    eps_x: float = settings.TOLERANCE,
    eps_f: float = settings.TOLERANCE,
    mutation_rate: float = settings.MUTATION_RATE,
    reading: Literal["ranked", "printed"] = "ranked",
    max_generations: int = 400,
    seed: int = 0,
) -> Estimate:
    """Run the paper's second phase on what `subdivide` returned.

    Args:
        eps_x, eps_f: The run stops once the shrinking box and the bounds are narrower than these.
        mutation_rate: The chance that a coordinate of a child mutates.
        reading: Whether the set S is the better half of the population, or as printed the individuals whose
            values lie within the bounds. Those are only the ties with the best.

    Raises:
        InputError: If a setting cannot be used, or phase 1 left no box.
    """
    settings.check_positive(eps_x=eps_x, eps_f=eps_f, max_generations=max_generations)
    settings.check_breeding(mutation_rate, seed)
    if reading not in ("ranked", "printed"):
        raise InputError(f"reading must be 'ranked' or 'printed', not {shown(reading)}.")
    objective, generator = objective_of(start), operators.new_generator(seed)
    population = first_population(start, generator)
    majority = len(population.genes) // 2 + 1
    breeding = objective.breeding(float(mutation_rate), _ENTRANTS, majority)
    no_constraints = np.zeros(0, np.int32)
    lower, upper, evaluations, stopped = start.lower, start.upper, 0, False
    history: list[Generation] = []

    while not stopped and len(history) <= max_generations:
        evaluations += operators.evolve(
            population, objective.point_program, no_constraints, breeding, generator, 1 if history else 0
        )
        values = population.scores[:, operators.VALUE]
        upper = min(upper, values.min().item())
        if lower > upper:
            lower = min(start.lower, upper)  # an earlier shrinking box has proved to be in the wrong place
        hull = (
            population.shrinking_box
            if reading == "ranked"
            else _hull(population.genes[values <= upper], majority)
        )
        if hull is not None:
            # The unsound step: F(hull) bounds the minimum from below only if the hull holds a minimizer.
            least, greatest = objective.enclose(hull[:1], hull[1:])
            upper = min(upper, greatest.item())
            lower = min(max(lower, least.item()), upper)
            stopped = upper - lower < eps_f and (hull[1] - hull[0]).max().item() < eps_x
        if upper - lower < eps_f:
            breeding = breeding._replace(entrants=_LAST_ENTRANTS)
        box = None if hull is None else objective.named(*hull)
        history.append(Generation(population.genes.copy(), box, lower, upper))

    best: Floats = population.genes[population.ranking[0]]
    point = dict(zip(objective.variables, best.tolist(), strict=True))
    return Estimate(lower, upper, point, stopped, evaluations, history)


def _hull(members: Floats2D, fewest: int) -> Floats2D | None:
    return np.array([members.min(axis=0), members.max(axis=0)]) if len(members) >= fewest else None
