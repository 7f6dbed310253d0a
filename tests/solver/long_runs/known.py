"""Problems that take many boxes and whose answers are known exactly, and a reader for checkpoints."""

import hashlib
import itertools
import json
from typing import NamedTuple

import numpy as np

from hig_sym import Problem


class Known(NamedTuple):
    problem: Problem
    minimum: float
    minimizers: np.ndarray  # some of them, one to a row

    def is_enclosed_by(self, result):
        return result.lower <= self.minimum <= result.upper


def ring(n, **more):
    """The sum of cos(x_i - x_j) over pairs is (|sum of exp(i x_k)|^2 - n) / 2, so its minimum is -n/2.

    It is reached wherever the n unit vectors cancel: a continuum, which keeps a search busy at any tolerance.
    """
    text = " + ".join(f"cos(x{i} - x{j})" for i, j in itertools.combinations(range(n), 2))
    random = np.random.default_rng(n)
    # Opposite pairs cancel, and so do three at equal angles.
    groups = [2] * (n // 2 - n % 2) + [3] * (n % 2)
    angles = [random.uniform(0, 2 * np.pi, (300, 1)) + 2 * np.pi * np.arange(k) / k for k in groups]
    minimizers = random.permuted(np.hstack(angles) % (2 * np.pi), axis=1)
    return Known(Problem(text, {f"x{i}": (0, 7) for i in range(n)}, **more), -n / 2, minimizers)


def spins(n):
    """A formula that is linear in each variable has its minimum at a corner, so we try them all."""
    weights = np.triu(np.random.default_rng(n).integers(-9, 10, (n, n)), 1)
    text = " + ".join(f"{weights[i, j]}*x{i}*x{j}" for i, j in itertools.combinations(range(n), 2))
    corners = 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
    values = (corners @ weights * corners).sum(axis=1)
    problem = Problem(text, {f"x{i}": (-1, 1) for i in range(n)})
    return Known(problem, float(values.min()), corners[values == values.min()])


def uncovered(points, lo, hi):
    """How many of the points lie in no box. The slack allows for the points' own rounding."""
    missing = 0
    for point in points:
        rows = np.arange(len(lo))
        for i, x in enumerate(point):
            rows = rows[(lo[rows, i] - 1e-12 <= x) & (x <= hi[rows, i] + 1e-12)]
        missing += not len(rows)
    return missing


class Saved(NamedTuple):
    header: dict
    bounds: np.ndarray
    lo: np.ndarray
    hi: np.ndarray

    def covers(self, known):
        """Whether each known minimizer lies in a box whose bound allows for it."""
        low = self.bounds <= known.minimum
        return not uncovered(known.minimizers, self.lo[low], self.hi[low])


def read_checkpoint(path):
    """This follows the manual's description of the format, and shares no code with the solver."""
    content = path.read_bytes()
    assert hashlib.sha256(content[:-32]).digest() == content[-32:]
    first, header, rows = content[:-32].split(b"\n", 2)
    assert first == b"hig_sym checkpoint 1"
    header = json.loads(header)
    n = len(header["problem"]["variables"])
    rows = np.frombuffer(rows, "<f8").reshape(-1, 1 + 2 * n)
    return Saved(header, rows[:, 0], rows[:, 1 : 1 + n], rows[:, 1 + n :])
