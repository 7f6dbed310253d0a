"""The branch and bound alone, with its accelerators on from the first box.

In a whole solve the heuristics often find the optimum first, which would hide a box that is wrongly dropped.
"""

import math
from random import Random

import numpy as np
import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.bounds.incumbent import no_incumbent
from hig_sym.bounds.planes import add_planes, add_weights
from hig_sym.bounds.tangent import Tangent
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.space import space_of
from hig_sym.primal.constrained import ConstrainedSolver
from hig_sym.search.box_search import BoxSearch
from hig_sym.testing import samples
from tests.soundness.random_problems import KINDS, Judge
from tests.strategies.tables import alone


def new_search(model):
    search = BoxSearch(space_of(model), no_incumbent(len(model.graph.variables)), 1e-12, 1e-12, 2**26)
    search.add_whole_space()
    return search


def steps(model, accelerated):
    """Yield the search after each of some growing slices."""
    evaluators = Evaluators(model)
    if accelerated:
        evaluators.add_contractor()
        evaluators.add_hessian()
        if model.constraints:
            add_weights(evaluators)
            add_planes(evaluators)
    search = new_search(model)
    for boxes in (1, 2, 4, 16, 64, 256, 1024):
        search.advance(evaluators.programs, 10**9, boxes)
        yield search


def assert_sound(judge, good_points, accelerated, random):
    for search in steps(judge.model, accelerated):
        lower = min(search.lower, search.incumbent.upper)
        assert not any(judge.refutes(lower, point) for point in good_points)
        if search.incumbent.upper < math.inf and (value := judge.value(search.incumbent.point)) is not None:
            assert not value > search.incumbent.upper
        boxes = search.live_boxes(32)
        for k in random.sample(range(len(boxes.lower)), min(3, len(boxes.lower))):
            sides = zip(boxes.lo[k].tolist(), boxes.hi[k].tolist(), strict=True)
            assert not judge.refutes(
                boxes.lower[k], np.array([samples.number(random, *ends) for ends in sides])
            )


@pytest.mark.parametrize(
    ("kind", "count"), [("wild", 20), ("entangled", 4), ("least_squares", 1), ("constrained", 4)]
)
def test_random_problems(kind, count, round_seed):
    for number in range(count):
        random = Random(f"search {kind} {number} {round_seed}")
        problem = KINDS[kind](random)
        print(problem)
        judge = Judge(problem)
        *_, plain = steps(judge.model, accelerated=False)
        assert_sound(judge, [*judge.good_points(round_seed, 2), plain.incumbent.point], True, random)


INF = math.inf


@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize(
    ("text", "bounds", "extras", "minimizer"),
    [
        # The minimum lies where a descent ends: at the bounds, a jump, a kink, or the edge of a domain.
        ("x + sin(y)", [(1, 2), (0, 3)], {}, [1, 0]),
        ("-x - y^3", [(1, 2), (1, 3)], {}, [2, 3]),
        ("where(x < 1, 5, x) + (y - 0.25)^2", [(0, 2), (0, 1)], {}, [1, 0.25]),
        ("x - 2*floor(x) + (y - 0.25)^2", [(0.25, 3.5), (0, 1)], {}, [3, 0.25]),
        ("where(x < 0.3125, 1, 0) + x/10 + y^2", [(0, 1), (-1, 2)], {}, [0.3125, 0]),
        ("abs(x) + abs(y - 1)", [(-1, 2), (0, 4)], {}, [0, 1]),
        ("x + 0*sqrt(x - 1) + (y - 0.25)^2", [(0, 2), (0, 1)], {}, [1, 0.25]),
        ("x + 0*sqrt(x^2 - 1) + y^2", [(-0.5, 3), (-1, 2)], {}, [1, 0]),
        ("1/x + y^2", [(-1, 2), (-1, 2)], {}, [-(2.0**-40), 0]),
        ("x + (y - 0.25)^2", [(0, 2), (0, 1)], {"subject_to": ["x >= 1"]}, [1, 0.25]),
        ("(x - 2.4)^2 + (y - 0.25)^2", [(0, 9), (0, 1)], {"integers": ["x"]}, [2, 0.25]),
        ("(x - 2.6)^2 + (y - 0.25)^2", [(0, 9), (0, 1)], {"integers": ["x"]}, [3, 0.25]),
        # The Hessian says nothing of a kink.
        ("x^2 + y^2 - 3*abs(x - 0.25)", [(-2, 2), (-1, 2)], {}, [-1.5, 0]),
        # All the curvature is in mixed derivatives, which vanish at the centre.
        ("x*y*z", [(-1, 1)] * 3, {}, [-1, 1, 1]),
        ("100*(y - x^2)^2 + (1 - x)^2", [(-2, 2), (-1, 3)], {}, [1, 1]),
        ("(x - 3)^2 + exp(-y^2)", [(-INF, INF), (0, INF)], {}, [3, 100]),
    ],
)
def test_known_minimizers_survive(text, bounds, extras, minimizer, accelerated):
    problem = Problem(text, dict(zip("xyz", bounds, strict=False)), **extras)
    judge, point = Judge(problem), np.array(minimizer, float)
    assert judge.value(point) is not None
    assert_sound(judge, [point], accelerated, Random(0))
    assert not judge.refutes(hig_sym.solve(problem, max_boxes=2000).lower, point)


@pytest.mark.parametrize(
    ("text", "local_minimizer", "better_point"),
    [("x^-2 + 2*x", 1, -3), ("x^2 - 9*floor(x/2)", 0, 2), ("x^2 - 2*abs(x - 0.5)", 1, -1)],
    ids=["pole", "jump", "kink"],
)
def test_a_tangent_plane_says_nothing_false_of_the_other_side(text, local_minimizer, better_point):
    """Each formula is convex on both sides, and its plane at the local minimizer is level."""
    judge = Judge(Problem(text, {"x": (-3, 2)}))
    search = new_search(judge.model)
    search.incumbent.point[:] = local_minimizer
    lower = Tangent(Evaluators(judge.model)).bound(*search.space.outer, search.incumbent.witness)
    assert judge.value(np.array([better_point], float)) >= lower


@pytest.mark.parametrize("constraint", ["x >= 0", "-2*x <= 0", "exp(x) > 1"])
def test_the_multipliers_of_a_local_minimum_do_not_hide_the_global_one(constraint):
    """x - x^2 has a local minimum where the constraint binds, and is -6 at x = 3, where it does not."""
    ledger = alone(Problem("x - x^2", {"x": (-0.5, 3)}, subject_to=[constraint]), "local search").ledger
    ledger.evaluators.add_hessian()
    ConstrainedSolver(ledger).improve(np.array([0.1]))
    assert ledger.evaluators.programs.multipliers.all()
    for _ in range(4):
        ledger.branch(10**9, 1)
        assert ledger.unclipped_lower <= -6
