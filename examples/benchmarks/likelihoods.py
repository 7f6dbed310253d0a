"""The CPU time of proven likelihoods, beside that of local methods, and how often those miss the optimum."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import minimize

import hig_sym

MIXTURE = "log(w*exp(-((x - m1)/s1)^2/2)/s1 + (1 - w)*exp(-((x - m2)/s2)^2/2)/s2) - log(2*pi)/2"
MIXTURE_BOUNDS = {"w": (0, 1), "m1": (-10, 10), "m2": (-10, 10), "s1": (0.3, 5), "s2": (0.3, 5)}
GAMMA, GAMMA_BOUNDS = "(k - 1)*log(x) - x/s - lgamma(k) - k*log(s)", {"k": (0.1, 50), "s": (0, 50)}
STARTS = 20


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    answer = job()
    return time.process_time() - start, answer


def two_normal_laws(rows: int, distance: float) -> np.ndarray:
    generator = np.random.default_rng(0)
    is_first = generator.random(rows) < 0.4
    return np.where(is_first, generator.normal(0, 1, rows), generator.normal(distance, 1.5, rows)).round(3)


def local_mixtures(x: np.ndarray) -> list[float]:
    """L-BFGS-B, with the means started at two rows."""

    def loss(values: np.ndarray) -> float:
        w, m1, m2, s1, s2 = values
        return -np.log(w * stats.norm.pdf(x, m1, s1) + (1 - w) * stats.norm.pdf(x, m2, s2) + 1e-300).sum()

    generator, bounds = np.random.default_rng(0), list(MIXTURE_BOUNDS.values())
    starts = [[0.5, *generator.choice(x, 2, replace=False), x.std(), x.std()] for _ in range(STARTS)]
    return [-minimize(loss, start, bounds=bounds).fun for start in starts]


def local_gamma(x: np.ndarray) -> list[float]:
    """Nelder and Mead's method, which SciPy uses for a law that has no rule of its own."""
    return [stats.gamma.logpdf(x, *stats.rv_continuous.fit(stats.gamma, x, floc=0)).sum()]


def report(what: str, density: str, x: np.ndarray, bounds: dict, peer: Callable[..., list[float]]) -> None:
    seconds, result = timed(partial(hig_sym.mle, density, {"x": x}, bounds, time_limit=None))
    peers_seconds, values = timed(partial(peer, x))
    assert result.success and max(values) <= result.upper + 1e-6
    misses = sum(value < result.lower - 0.01 for value in values)
    ratio = seconds * len(values) / peers_seconds
    print(f"| {what} | {len(x):,} | {seconds:.2f} | {ratio:.0f} | {misses} of {len(values)} |", flush=True)


if __name__ == "__main__":
    sample = np.random.default_rng(0).gamma(2.5, 1.5, 100_000)
    hig_sym.mle(GAMMA, {"x": sample[:2000]}, GAMMA_BOUNDS)  # loads the compiled code
    print("| Likelihood | Rows | Seconds | Times one local fit | Local fits that miss |")
    print("|---|---:|---:|---:|---:|")
    for rows in 1000, 10_000, 100_000:
        report("A gamma law", GAMMA, sample[:rows], GAMMA_BOUNDS, local_gamma)
    for what, rows, distance in ("overlapping", 100, 3), ("apart", 100, 5), ("apart", 1000, 5):
        x = two_normal_laws(rows, distance)
        report(f"Two normal laws, {what}", MIXTURE, x, MIXTURE_BOUNDS, local_mixtures)
