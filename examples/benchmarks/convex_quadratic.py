"""Time a dense convex quadratic on a simplex, from its text to the proof. It counts CPU time."""

import time

import numpy as np

import hig_sym


def solve(n: int) -> None:
    random, names = np.random.default_rng(n), [f"x{i}" for i in range(n)]
    factor = random.normal(size=(n, n))
    form = factor @ factor.T / n + 0.1 * np.eye(n)
    terms = [f"{form[i, j] * (1 + (i < j)):+.6f}*x{i}*x{j}" for i in range(n) for j in range(i, n)]
    terms += [f"{0.05 * random.normal():+.6f}*{name}" for name in names]
    started = time.process_time()
    result = hig_sym.minimize(
        " ".join(terms), dict.fromkeys(names, (0, 1)), subject_to=["+".join(names) + " == 1"]
    )
    print(f"{n} variables: {result.status} in {time.process_time() - started:.2f} s")


if __name__ == "__main__":
    for size in (40, 50, 100, 200):  # The first also loads the code.
        solve(size)
