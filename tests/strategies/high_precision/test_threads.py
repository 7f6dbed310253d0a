"""Arb's precision is global to the process, and solves must neither suffer from that nor change it."""

import sys
from concurrent.futures import ThreadPoolExecutor

import flint

import hig_sym
from tests.strategies.high_precision.known import encloses, read_bounds

PROBLEMS = [
    ("-(1 - cos(x))/x^2", "x=-1..2", "-1/2"),
    ("sqrt(x^2 - 2) + x", "x=0..3", "sqrt(2)"),
    ("cos(x + 1e30)", "x=0..7", "-1"),
    ("(x + 1e200) - 1e200 + x^2", "x=-1..1", "-1/4"),
]


def solve(problem):
    formula, bounds, optimum = problem
    result = hig_sym.minimize(formula, read_bounds(bounds), engine="tape")
    assert result.status == "optimal" and encloses(result, optimum)
    return result.lower, result.upper, result.stats.boxes


def test_threads_give_the_answers_of_single_solves(monkeypatch):
    alone = [solve(problem) for problem in PROBLEMS]
    monkeypatch.setattr(flint.ctx, "prec", 7)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(solve, PROBLEMS * 2))
    finally:
        sys.setswitchinterval(interval)
    assert together == alone * 2
    assert flint.ctx.prec == 7
