"""Selection, crossover, mutation and the shrinking box, on whole populations."""

import math
from typing import NamedTuple

import numpy as np

from hig_sym.jit import Floats, Floats2D, Ints, entry, inline, jit
from hig_sym.kernels.program import Program, run
from hig_sym.kernels.programs import value_row
from hig_sym.kernels.workspace import LO, WIDTH

VIOLATION, VALUE = range(2)

# How far a child may lie from its better parent, as a share of the parents' distance.
_REACH = 0.7


class Population(NamedTuple):
    genes: Floats2D  # one individual to a row
    scores: Floats2D  # by how much each breaks the constraints, and its value, which is NaN until evaluated
    ranking: Ints  # the individuals, best first
    shrinking_box: Floats2D  # the lower and upper ends of the best individuals' hull
    children: Floats2D  # scratch space
    inherited: Floats2D  # scratch space for the children's scores


class Breeding(NamedTuple):
    lo: Floats
    hi: Floats
    steps: Floats  # 1 for an integer variable, and otherwise 0
    crossover_rate: float
    mutation_rate: float  # for each gene
    entrants: int  # in the tournament for one parent; that for the other has half as many
    elite: int  # how many of the best individuals span the shrinking box


def new_population(size: int, n: int) -> Population:
    genes, scores, ranking = np.zeros((size, n)), np.zeros((size, 2)), np.arange(size, dtype=np.int32)
    return Population(genes, scores, ranking, np.zeros((2, n)), genes.copy(), scores.copy())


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
def scatter(population: Population, lo: Floats2D, hi: Floats2D, breeding: Breeding, generator: Ints) -> None:
    """Make individuals of the boxes' midpoints, and the rest from random points of the boxes in turn."""
    genes = population.genes
    for k in range(len(genes)):
        population.scores[k, VALUE] = math.nan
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
) -> int:
    """Breed some generations, rank the last, and return the number of evaluations. With none, only rank.

    `program` is a point program, and `equalities` has a 1 or a 0 for each of its constraints.
    """
    evaluations = 0
    for _ in range(max(generations, 1)):
        if generations:
            _breed(population, breeding, generator)
        evaluations += _evaluate(population, program, equalities)
        _rank(population, breeding.elite)
    return evaluations


@entry
def leap(point: Floats, breeding: Breeding, generator: Ints) -> None:
    """Mutate a point boldly: shake all its genes by some share of their ranges, or redraw up to three."""
    shakes = uniform(generator) < 0.5
    size = 0.02 + 0.5 * uniform(generator) ** 2
    for k in range(len(point) if shakes else min(len(point), 1 + int(3 * uniform(generator)))):
        i = k if shakes else int(uniform(generator) * len(point))
        lo, hi = _finite_part(breeding.lo[i], breeding.hi[i])
        share = uniform(generator)
        if shakes:
            gene = point[i] + size * (share - uniform(generator)) * (hi - lo)
        else:
            gene = lo * (1 - share) + hi * share
        if abs(gene) < math.inf:
            point[i] = _repair(breeding, i, gene)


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
def _tournament(population: Population, entrants: int, generator: Ints) -> int:
    """The best rank among some random individuals."""
    share = 1.0
    for _ in range(entrants):
        share = min(share, uniform(generator))
    return int(share * len(population.ranking))


@jit
def _breed(population: Population, breeding: Breeding, generator: Ints) -> None:
    """Replace the population with its children. A mere copy inherits its score, and the others get NaN."""
    genes, scores, ranking, box, children, inherited = population
    size, n = genes.shape
    for k in range(size):
        first, second = (
            _tournament(population, breeding.entrants, generator),
            _tournament(population, breeding.entrants // 2, generator),
        )
        survives = k == 0  # the best does
        mother, father = ranking[0 if survives else min(first, second)], ranking[max(first, second)]
        crosses = not survives and uniform(generator) < breeding.crossover_rate
        is_new = False
        for i in range(n):
            gene = genes[mother, i]
            if crosses:
                # Blend crossover about the better parent: towards the other, or away from it.
                gene += (2 * uniform(generator) - 1) * _REACH * (genes[father, i] - gene)
            if not survives and uniform(generator) < breeding.mutation_rate:
                # A bell-shaped step, on the scale of the shrinking box or of the whole range.
                lo, hi = (box[0, i], box[1, i]) if k % 2 else _finite_part(breeding.lo[i], breeding.hi[i])
                gene += (uniform(generator) - uniform(generator)) * (hi - lo + breeding.steps[i])
            children[k, i] = _repair(breeding, i, gene) if abs(gene) < math.inf else genes[mother, i]
            is_new |= children[k, i] != genes[mother, i]
        inherited[k, VIOLATION] = scores[mother, VIOLATION]
        inherited[k, VALUE] = math.nan if is_new else scores[mother, VALUE]
    for k in range(size):
        scores[k, VIOLATION], scores[k, VALUE] = inherited[k, VIOLATION], inherited[k, VALUE]
        for i in range(n):
            genes[k, i] = children[k, i]


@jit
def _evaluate(population: Population, program: Program, equalities: Ints) -> int:
    """Score the individuals whose value is NaN, a batch at a time, and return their number."""
    genes, scores, waiting = population.genes, population.scores, population.ranking  # ranked afterwards
    n, total = genes.shape[1], 0
    for k in range(len(genes)):
        waiting[total] = k
        total += math.isnan(scores[k, VALUE])
    for start in range(0, total, WIDTH):
        count = min(WIDTH, total - start)
        for j in range(count):
            for i in range(n):
                program.work[i, LO, j] = genes[waiting[start + j], i]
        run(program, count)
        for j in range(count):
            value, violation = program.work[value_row(n, 0), LO, j], 0.0
            for k in range(len(equalities)):
                excess = program.work[value_row(n, k + 1), LO, j]
                violation += 0.0 if excess <= 0 and not equalities[k] else abs(excess)
            undefined = value != value or violation != violation
            scores[waiting[start + j], VIOLATION] = math.inf if undefined else violation
            scores[waiting[start + j], VALUE] = math.inf if undefined else value
    return total


@jit
def _rank(population: Population, elite: int) -> None:
    """Order the individuals by violation and then by value, and take the hull of the best."""
    genes, scores, ranking, box, _, _ = population
    violations, values = scores[:, VIOLATION], scores[:, VALUE]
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
