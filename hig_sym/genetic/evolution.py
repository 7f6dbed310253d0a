"""A population that lives across the slices of a search."""

import numpy as np

from hig_sym.genetic.operators import Breeding, evolve, new_generator, new_population, scatter
from hig_sym.jit import Flags, Floats, Floats2D
from hig_sym.kernels.program import Program

SIZE = 64
_ELITE = 26
# The population has converged once its shrinking box is this share of the first one, or it stops improving.
_CONVERGED = 1e-3
_PATIENCE = 30


class Evolution:
    def __init__(self, lo: Floats, hi: Floats, integer: Flags, equalities: Flags, seed: int) -> None:
        self._breeding = Breeding(lo, hi, integer.astype(float), 0.8, 0.25 / max(len(lo), 2), 2, _ELITE)
        self._equalities = equalities.astype(np.int32)
        self._generator = new_generator(seed)
        self.population = new_population(SIZE, len(lo))
        self.generations = self.evaluations = 0
        self.has_converged = True

    @property
    def best(self) -> Floats:
        return self.population.genes[self.population.ranking[0]]

    def restart(self, program: Program, lo: Floats2D, hi: Floats2D) -> None:
        """Draw a new population from boxes."""
        scatter(self.population, lo.copy(), hi.copy(), self._breeding, self._generator)
        self._evolve(program, 0)
        self._first_widths = self._widths()
        self._record, self._record_generation = self._fitness(), self.generations
        self.has_converged = False

    def advance(self, program: Program, generations: int) -> None:
        self._evolve(program, generations)
        if self._fitness() < self._record:
            self._record, self._record_generation = self._fitness(), self.generations
        has_shrunk = (self._widths() <= _CONVERGED * self._first_widths).all()
        self.has_converged = has_shrunk or self.generations - self._record_generation >= _PATIENCE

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
