"""Whole solves of random problems must agree with exact samples, with each other, and with their halves."""

import math
from dataclasses import replace
from decimal import Decimal
from random import Random

import numpy as np
import pytest
from flint import arb

import hig_sym
from tests.soundness.certified import certificate_of
from tests.soundness.random_problems import KINDS, Judge
from tests.strategies.tables import BY_PARTS, first

PROBLEMS = {"wild": 6, "entangled": 1, "structured": 2, "least_squares": 1, "constrained": 1}
BUDGET = {"max_boxes": 12_000, "time_limit": 2}
STEPS = (40, 300)  # of the search for a certificate: in the first round, and in those of the long run


def halves(problem, random):
    name = random.choice(list(problem.bounds))
    lo, hi = problem.bounds[name]
    cut = min(max(random.choice([0, 1, round(random.uniform(-3, 3), 2)]), lo), hi)
    return [replace(problem, bounds=problem.bounds | {name: pair}) for pair in ((lo, cut), (cut, hi))]


def reaches(judge, result):
    """Whether the result's point, which was rounded to doubles, lies beside one with the value claimed."""
    x = np.clip(result.x, -np.finfo(float).max, np.finfo(float).max)
    ball = judge.objective.at(x.tolist(), gradient=False).value
    if ball is not None and not ball > arb(result.upper):
        return True
    room = 1e-9 * (1 + abs(x)) if judge.constraints else 0.0
    with np.errstate(over="ignore"):
        around = np.nextafter(x - room, -math.inf), np.nextafter(x + room, math.inf)
    return (
        hig_sym.Kernels(judge.model.graph, judge.model.objective, False).interval(*around)[0] <= result.upper
    )


@pytest.mark.parametrize(("kind", "number"), [(kind, k) for kind in PROBLEMS for k in range(PROBLEMS[kind])])
def test_no_bound_is_false(kind, number, round_seed, record_property, monkeypatch):
    if (kind, number) == ("structured", 1):
        # Otherwise the general search closes most of these sums before their structure is read.
        first(monkeypatch, *BY_PARTS)
    random = Random(f"{kind} {number} {round_seed}")
    problem = KINDS[kind](random)
    print(problem)
    wholes = [
        hig_sym.solve(problem, **BUDGET),
        hig_sym.solve(problem, method="interval", atol=1e-3, rtol=1e-3, all_optimizers=number == 1, **BUDGET),
        hig_sym.solve(problem, method="hig", seed=round_seed, **BUDGET | {"max_boxes": 2000}),
    ]
    parts = [hig_sym.solve(half, **BUDGET) for half in halves(problem, random)]
    record_property("random solves", len(wholes + parts))

    enclosures = [(result.lower, result.upper) for result in wholes]
    enclosures.append((min(result.lower for result in parts), min(result.upper for result in parts)))
    lower, upper = max(lo for lo, _ in enclosures), min(hi for _, hi in enclosures)
    assert lower <= upper, enclosures

    judge, found = Judge(problem), [result for result in wholes + parts if result.point is not None]
    for point in [*judge.good_points(round_seed), *(result.x for result in found)]:
        assert not judge.refutes(lower, point), (enclosures, point.tolist())
    for result in found:
        assert not math.isfinite(result.upper) or reaches(judge, result), (result.point, result.upper)
    whole = wholes[0]
    point = None if whole.point is None else [whole.point[name] for name in judge.model.graph.variables]
    if certified := certificate_of(problem, whole.lower, whole.upper, point, STEPS[round_seed > 0]):
        document, is_complete = certified
        assert Decimal(document["lower"]) <= upper and lower <= Decimal(document["upper"]), enclosures
        record_property("certificates", 1)
        record_property("certificates as good as the solve", int(is_complete))
    for result in wholes + parts:
        assert (result.status == "infeasible") == (result.lower == math.inf)
        assert (result.status == "unbounded") == (result.upper == -math.inf)
