"""The paper's baseline: a binary GA in the style of GENESIS 5.0."""

import math
import numbers
from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hig_sym.errors import InputError, shown
from hig_sym.jit import Floats, Floats2D
from hig_sym.numerics.genetic.operators import new_generator
from hig_sym.paper import settings
from hig_sym.paper.objective import Objective
from hig_sym.paper.subdivision import Subdivision, first_population, objective_of

Bits = np.ndarray  # one individual to a row

_BITS = 20  # for each variable
_PLACES = 1 << np.arange(_BITS)[::-1]
_WINDOW = 5  # fitness counts from the worst value of this many generations


@dataclass(frozen=True)
class BestFound:
    """The best point of a baseline run, with its value in floating point. It proves nothing."""

    value: float
    point: dict[str, float]
    evaluations: int


def genesis(
    start: Subdivision,
    *,
    population: Literal["boxes", "random"] = "boxes",
    trials: int = 2000,
    target: float = -math.inf,
    mutation_rate: float = settings.MUTATION_RATE,
    seed: int = 0,
) -> BestFound:
    """Run the baseline GA on the problem that `subdivide` was given.

    Args:
        population: "boxes" starts from the same population as `evolve` (HP), and "random" from anywhere (RP).
        trials: The budget of evaluations. A child that is a copy of its parent needs none.
        target: The run ends with the first generation that reaches this value.
        mutation_rate: The chance that a bit is drawn anew.

    Raises:
        InputError: If a setting cannot be used, or phase 1 left no box to start from.
    """
    settings.check_positive(trials=trials)
    settings.check_breeding(mutation_rate, seed)
    if not isinstance(target, numbers.Real):
        raise InputError(f"target must be a number, not {shown(target)}.")
    if population not in ("boxes", "random"):
        raise InputError(f"population must be 'boxes' or 'random', not {shown(population)}.")
    objective, random = objective_of(start), np.random.default_rng(seed)
    if population == "boxes":
        points = first_population(start, new_generator(seed)).genes
    else:
        points = random.uniform(*objective.box, (settings.POPULATION_SIZE, len(objective.variables)))
    bits = encode(points[: math.ceil(trials)], objective)
    values = objective.values(decode(bits, objective))
    evaluations = len(values)
    worst: deque[float] = deque(maxlen=_WINDOW)

    # A population that has stopped changing uses up no trials, so generations are limited too.
    for _ in range(math.ceil(trials)):
        if evaluations >= trials or values.min() <= target:
            break
        worst.append(values[np.isfinite(values)].max(initial=-math.inf))
        parents = random.permutation(universal_sample(_fitness(values, max(worst)), random))
        children = _mutated(crossed(bits[parents], random), mutation_rate, random)
        child_values = values[parents]
        changed = np.flatnonzero((children != bits[parents]).any(axis=1))
        new, unaffordable = np.split(changed, [math.ceil(trials) - evaluations])
        children[unaffordable] = bits[parents[unaffordable]]
        child_values[new] = objective.values(decode(children[new], objective))
        evaluations += len(new)
        elite = values.argmin()
        if not (children == bits[elite]).all(axis=1).any():
            loser = child_values.argmax()
            children[loser], child_values[loser] = bits[elite], values[elite]
        bits, values = children, child_values

    best = decode(bits, objective)[values.argmin()]
    return BestFound(
        values.min().item(), dict(zip(objective.variables, best.tolist(), strict=True)), evaluations
    )


def encode(points: Floats2D, objective: Objective) -> Bits:
    """The Gray codes of the nearest points on a grid over the bounds."""
    lo, hi = objective.box
    steps = np.rint((points - lo) / np.where(hi > lo, hi - lo, 1) * _PLACES.sum()).astype(int)
    return ((steps ^ (steps >> 1))[..., None] & _PLACES > 0).reshape(len(points), -1)


def decode(bits: Bits, objective: Objective) -> Floats2D:
    lo, hi = objective.box
    steps = np.logical_xor.accumulate(bits.reshape(len(bits), len(lo), _BITS), axis=2) @ _PLACES
    return np.minimum(lo + steps / _PLACES.sum() * (hi - lo), hi)


def universal_sample(fitness: Floats, random: np.random.Generator) -> np.ndarray:
    """Choose parents with evenly spaced pointers, so that each gets its expected count, rounded."""
    size = len(fitness)
    edges = np.cumsum(fitness / fitness.sum())[:-1]
    return np.searchsorted(edges, (random.random() + np.arange(size)) / size, side="right")


def crossed(bits: Bits, random: np.random.Generator) -> Bits:
    """Two-point crossover: in the first pairs of rows, the two swap a stretch of bits."""
    pairs, length = int(settings.CROSSOVER_RATE * len(bits)) // 2, bits.shape[1]
    cuts = np.sort(random.integers(0, length + 1, (pairs, 2)), axis=1)
    swaps = (cuts[:, :1] <= np.arange(length)) & (np.arange(length) < cuts[:, 1:])
    mothers, fathers = bits[:pairs], bits[pairs : 2 * pairs]
    return np.vstack(
        [np.where(swaps, fathers, mothers), np.where(swaps, mothers, fathers), bits[2 * pairs :]]
    )


def _mutated(bits: Bits, rate: float, random: np.random.Generator) -> Bits:
    return bits ^ (random.random(bits.shape) < rate / 2)  # a bit that is drawn anew changes half the time


def _fitness(values: Floats, worst: float) -> Floats:
    finite = np.isfinite(values)
    margins = np.where(finite, worst / 2 - np.where(finite, values, 0) / 2, 0)
    return margins / margins.max() if margins.max() > 0 else np.ones(len(values))
