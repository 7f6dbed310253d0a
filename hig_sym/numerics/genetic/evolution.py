"""A population that lives across the slices of a search."""

import numpy as np

from hig_sym.jit import Flags, Floats, Floats2D
from hig_sym.kernels.program import Program
from hig_sym.numerics.genetic.operators import Breeding, evolve, leap, new_generator, new_population, scatter

SIZE = 64
_ELITE = 26
_CROSSOVER_RATE = 0.8
_ENTRANTS = 2
# Mutated genes in a child, for each population in turn. Few suit constraints, and more suit integers.
_MUTATIONS = (0.25, 1.0)
# The population has converged once its shrinking box is this share of the first one, or it stops improving.
# If a polish follows, it can take over much sooner.
_CONVERGED, _READY_FOR_POLISH = 1e-4, 1e-2
_PATIENCE = 20


class Evolution:
    def __init__(
        self, lo: Floats, hi: Floats, integer: Flags, equalities: Flags, seed: int, *, polish: bool = False
    ) -> None:
        self._last_share = _READY_FOR_POLISH if polish else _CONVERGED
        self._breeding = Breeding(lo, hi, integer.astype(float), _CROSSOVER_RATE, 0.0, _ENTRANTS, _ELITE)
        self._equalities = equalities.astype(np.int32)
        self._generator = new_generator(seed)
        self.population = new_population(SIZE, len(lo))
        self.generations = self.evaluations = self.restarts = 0
        self.has_converged = True

    @property
    def best(self) -> Floats:
        return self.population.genes[self.population.ranking[0]]

    def restart(self, program: Program, lo: Floats2D, hi: Floats2D) -> None:
        """Draw a new population from boxes."""
        mutations = _MUTATIONS[self.restarts % len(_MUTATIONS)]
        self._breeding = self._breeding._replace(mutation_rate=mutations / max(lo.shape[1], 2))
        self.restarts += 1
        scatter(self.population, lo.copy(), hi.copy(), self._breeding, self._generator)
        self._evolve(program, 0)
        self._first_widths = self._widths()
        self._record, self._record_generation = self._fitness(), self.generations
        self.has_converged = False

    def advance(self, program: Program, generations: int) -> None:
        self._evolve(program, generations)
        if self._fitness() < self._record:
            self._record, self._record_generation = self._fitness(), self.generations
        has_shrunk = (self._widths() <= self._last_share * self._first_widths).all()
        self.has_converged = has_shrunk or self.generations - self._record_generation >= _PATIENCE

    def mutant(self, point: Floats) -> Floats:
        """A copy of `point`, moved far enough that a descent from it may end in another minimum."""
        copy = np.array(point, float)
        leap(copy, self._breeding, self._generator)
        return copy

    def midpoint(self, lo: Floats, hi: Floats) -> Floats:
        """The individual that stands for a box. It is finite, and whole where it has to be."""
        single = new_population(1, len(lo))
        scatter(single, np.array([lo]), np.array([hi]), self._breeding, self._generator)
        return single.genes[0]

    def _evolve(self, program: Program, generations: int) -> None:
        self.generations += generations
        self.evaluations += evolve(
            self.population, program, self._equalities, self._breeding, self._generator, generations
        )

    def _widths(self) -> Floats:
        lo, hi = self.population.shrinking_box
        return hi / 2 - lo / 2

    def _fitness(self) -> tuple[float, float]:
        violation, value = self.population.scores[self.population.ranking[0]]
        return violation, value
