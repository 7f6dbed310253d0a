"""Selection, crossover, mutation and the shrinking box, on whole populations."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints, entry, inline, jit
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.routines import value_row
from hig_sym.kernels.workspace import LO, WIDTH


class Population(NamedTuple):
    genes: Floats2D  # one individual to a row
    values: Floats
    violations: Floats  # by how much each breaks the constraints
    ranking: Ints  # the individuals, best first
    children: Floats2D  # scratch space
    shrinking_box: Floats2D  # the lower and upper ends of the best individuals' hull


class Breeding(NamedTuple):
    lo: Floats
    hi: Floats
    steps: Floats  # 1 for an integer variable, and otherwise 0
    crossover_rate: float
    mutation_rate: float  # for each gene
    elite: int  # how many of the best individuals span the shrinking box


def new_population(genes: Floats2D) -> Population:
    size, n = genes.shape
    ranking = np.arange(size, dtype=np.int32)
    return Population(
        genes.copy(), np.zeros(size), np.zeros(size), ranking, np.zeros((size, n)), np.zeros((2, n))
    )


def new_generator(seed: int) -> Ints:
    """The state of a random number generator. NumPy's own take longer to make than an easy solve takes."""
    return np.array([seed], np.uint64).view(np.int32)


@inline
def uniform(generator: Ints) -> float:
    """A number in [0, 1), by SplitMix64."""
    state = (np.uint64(np.uint32(generator[1])) << np.uint64(32)) | np.uint64(np.uint32(generator[0]))
    state += np.uint64(0x9E3779B97F4A7C15)
    generator[0], generator[1] = np.int32(state), np.int32(state >> np.uint64(32))
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((state ^ (state >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@entry
def scatter(genes: Floats2D, lo: Floats2D, hi: Floats2D, breeding: Breeding, generator: Ints) -> None:
    """Make individuals of the boxes' midpoints, and the rest from random points of the boxes in turn."""
    for k in range(len(genes)):
        for i in range(genes.shape[1]):
            first, last = _finite_part(lo[k % len(lo), i], hi[k % len(lo), i])
            share = 0.5 if k < len(lo) else uniform(generator)
            genes[k, i] = _repair(breeding, i, first * (1 - share) + last * share)


@entry
def evolve(
    population: Population,
    program: Program,
    equalities: Ints,
    breeding: Breeding,
    generator: Ints,
    generations: int,
) -> None:
    """Breed some generations, and rank the last. With none, rank the individuals as they are.

    `program` is a point program, and `equalities` has a 1 or a 0 for each of its constraints.
    """
    for _ in range(max(generations, 1)):
        if generations:
            _breed(population, breeding, generator)
        _evaluate(population, program, equalities)
        _rank(population, breeding.elite)


@inline
def _finite_part(lo: float, hi: float) -> tuple[float, float]:
    near = min(max(0.0, lo), hi)
    reach = 100 + abs(near) / 2
    return (lo if lo > -math.inf else max(near - reach, -1e308)), (
        hi if hi < math.inf else min(near + reach, 1e308)
    )


@inline
def _repair(breeding: Breeding, i: int, gene: float) -> float:
    return min(max(np.rint(gene) if breeding.steps[i] else gene, breeding.lo[i]), breeding.hi[i])


@inline
def _tournament(population: Population, generator: Ints) -> int:
    return population.ranking[int(min(uniform(generator), uniform(generator)) * len(population.ranking))]


@jit
def _breed(population: Population, breeding: Breeding, generator: Ints) -> None:
    genes, children, box = population.genes, population.children, population.shrinking_box
    size, n = genes.shape
    for k in range(1, size):
        mother, father = _tournament(population, generator), _tournament(population, generator)
        crosses = uniform(generator) < breeding.crossover_rate
        for i in range(n):
            gene = genes[mother, i]
            if crosses:
                # Blend crossover: anywhere between the parents, or half their distance beyond either.
                gene += (2 * uniform(generator) - 0.5) * (genes[father, i] - gene)
            if uniform(generator) < breeding.mutation_rate:
                # A bell-shaped step, on the scale of the shrinking box or of the whole range.
                lo, hi = (box[0, i], box[1, i]) if k % 2 else _finite_part(breeding.lo[i], breeding.hi[i])
                gene += (uniform(generator) - uniform(generator)) * (hi - lo + breeding.steps[i])
            children[k, i] = _repair(breeding, i, gene) if abs(gene) < math.inf else genes[mother, i]
    for i in range(n):
        children[0, i] = genes[population.ranking[0], i]  # the best survives
    for k in range(size):
        for i in range(n):
            genes[k, i] = children[k, i]


@jit
def _evaluate(population: Population, program: Program, equalities: Ints) -> None:
    size, n = population.genes.shape
    for start in range(0, size, WIDTH):
        count = min(WIDTH, size - start)
        for i in range(n):
            for j in range(count):
                program.work[i, LO, j] = population.genes[start + j, i]
        run(program, count)
        for j in range(count):
            value, violation = program.work[value_row(n, 0), LO, j], 0.0
            for k in range(len(equalities)):
                excess = program.work[value_row(n, k + 1), LO, j]
                violation += 0.0 if excess <= 0 and not equalities[k] else abs(excess)
            undefined = value != value or violation != violation
            population.values[start + j] = math.inf if undefined else value
            population.violations[start + j] = math.inf if undefined else violation


@jit
def _rank(population: Population, elite: int) -> None:
    """Order the individuals by violation and then by value, and take the hull of the best."""
    genes, values, violations, ranking, _, box = population
    for k in range(len(ranking)):
        place = 0
        for other in range(len(ranking)):
            ahead = (values[other] < values[k]) | ((values[other] == values[k]) & (other < k))
            place += (violations[other] < violations[k]) | ((violations[other] == violations[k]) & ahead)
        ranking[place] = k
    for i in range(genes.shape[1]):
        box[0, i], box[1, i] = math.inf, -math.inf
        for place in range(min(elite, len(ranking))):
            box[0, i], box[1, i] = (
                min(box[0, i], genes[ranking[place], i]),
                max(box[1, i], genes[ranking[place], i]),
            )
