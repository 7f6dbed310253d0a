"""Time a dense convex quadratic on a simplex, in three notations, up to the proof. It counts CPU time."""

import time
from typing import Any

import numpy as np

import hig_sym


def notations(n: int) -> list[dict[str, Any]]:
    """The arguments of `minimize`: with each term written out, with arrays, and with a NumPy function."""
    random, names = np.random.default_rng(n), [f"x{i}" for i in range(n)]
    factor = random.normal(size=(n, n))
    form, slope = factor @ factor.T / n + 0.1 * np.eye(n), 0.05 * random.normal(size=n)
    terms = [f"{form[i, j] * (1 + (i < j)):+.6f}*x{i}*x{j}" for i in range(n) for j in range(i, n)]
    terms += [f"{weight:+.6f}*{name}" for weight, name in zip(slope, names, strict=True)]
    return [
        {
            "objective": " ".join(terms),
            "bounds": dict.fromkeys(names, (0, 1)),
            "subject_to": "+".join(names) + " == 1",
        },
        {
            "objective": "x @ Q @ x + c @ x",
            "bounds": {f"x[0..{n - 1}]": (0, 1)},
            "subject_to": "sum(x) == 1",
            "parameters": {"Q": form, "c": slope},
        },
        {
            "objective": lambda x: x @ form @ x + slope @ x,
            "bounds": [(0, 1)] * n,
            "subject_to": lambda x: x.sum() == 1,
        },
    ]


def timed(arguments: dict[str, Any]) -> str:
    started = time.process_time()
    result = hig_sym.minimize(**arguments)
    return f"{time.process_time() - started:.2f} s" if result.success else str(result.status)


if __name__ == "__main__":
    for warm_up in notations(70):
        timed(warm_up)
    print("| Variables | Terms | Arrays | Function |\n|---:|---:|---:|---:|")
    for size in (50, 100, 200):
        print("|", " | ".join([str(size), *map(timed, notations(size))]), "|", flush=True)
