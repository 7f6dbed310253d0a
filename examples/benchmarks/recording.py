"""What it costs to record a Python function, checks included, beside parsing the same formula as text."""

import math
import time

import numpy as np

import hig_sym
from hig_sym.reading.reader import read_formula

N = 10
BOUNDS = {f"x[{i}]": (-5.12, 5.12) for i in range(N)}
TEXT = "100 + " + " + ".join(f"(x[{i}]^2 - 10*cos(2*pi*x[{i}]))" for i in range(N))


def with_numpy(x):
    return 10 * len(x) + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


def with_math(x):
    return 10 * len(x) + sum(v**2 - 10 * math.cos(2 * math.pi * v) for v in x)


def least_seconds(tasks):
    """The tasks take turns, so that all meet the same load."""
    best = dict.fromkeys(tasks, math.inf)
    for _ in range(30):
        for name, task in tasks.items():
            started = time.process_time()
            for _ in range(10):
                task()
            best[name] = min(best[name], (time.process_time() - started) / 10)
    return best


def report(title, tasks):
    seconds = least_seconds(tasks)
    print(title)
    for name, each in seconds.items():
        print(f"  {name:<6} {each * 1e6:6.0f} µs  {each / seconds['text']:.2f} times the text's")


if __name__ == "__main__":
    names, pairs = list(BOUNDS), list(BOUNDS.values())
    reading = {
        "text": lambda: read_formula(TEXT, names),
        "NumPy": lambda: read_formula(with_numpy, N),
        "math": lambda: read_formula(with_math, N),
    }
    report(f"Reading Rastrigin's function of {N} variables", reading)
    solving = {
        "text": lambda: hig_sym.minimize(TEXT, BOUNDS),
        "NumPy": lambda: hig_sym.minimize(with_numpy, pairs),
        "math": lambda: hig_sym.minimize(with_math, pairs),
    }
    report("A whole solve", solving)
