"""Free variables: conflicts, rays and lattices, and small points where any will do."""

import itertools
import math
from random import Random

import pytest
from flint import fmpq

import hig_sym
from hig_sym import Problem
from hig_sym.bounds.polyhedron import Polyhedron
from hig_sym.exact import simplex
from hig_sym.exact.budget import Budget
from hig_sym.exact.lattices import integer_solutions
from hig_sym.reading.modelling import build_model

FREE, POSITIVE = ("-inf", "inf"), (0, "inf")


def problem_of(objective, constraints, integers="", side=FREE):
    return Problem(objective, dict.fromkeys("xyz", side), subject_to=constraints, integers=list(integers))


def solve(problem):
    return hig_sym.solve(problem, max_boxes=50_000, time_limit=None)


@pytest.mark.parametrize(
    "problem",
    [
        problem_of("-z", ["x - y >= 3", "2x - y <= 1"], side=POSITIVE),
        problem_of("z", ["x + y < 1", "x + y >= 1"]),
        problem_of("z", ["x - y == 0.1", "y - z == 0.2", "x - z == 0.3 + 1e-30"]),
        problem_of("z", ["x < y", "y < z", "z < x"]),
        problem_of("z", ["x - y + z^2 <= -1", "y - x <= sin(z)/2"]),
        problem_of("z", ["6x - 10y == 1"], "xy"),
        problem_of("z", ["x + y == 2z", "x - y == 1"], "xyz"),
        problem_of("x", ["2x + z == 0.5", "2y + z == 1.5"], "xy"),
    ],
)
def test_conflicts_are_proven(problem):
    assert solve(problem).status == "infeasible"


@pytest.mark.parametrize(
    "problem",
    [
        problem_of("-x - y", ["2x - 3y == 1"], "xy"),
        problem_of("-x", ["1234567x - 7654321y == 1"], "xy", POSITIVE),
        problem_of("x", ["0.1x + 0.7y == 0.3", "y - 3z == 1/7"]),
        problem_of("z - x", ["x - 3y <= 1", "3y - x <= -0.9", "z^2 == 2"]),
        problem_of("-z", ["7x - 11y == 2", "5y - 13z == 1"], "xyz"),
    ],
)
def test_rays_are_proven(problem):
    assert solve(problem).status == "unbounded"


@pytest.mark.parametrize(
    "problem",
    [
        problem_of("-x", ["x - y == 0", "y + 0*sqrt(5 - y) >= 0"]),
        problem_of("-x", ["x - y == 0", "y^2 <= 25"]),
        problem_of("-x", ["x - y <= 0", "y <= 5"]),
        problem_of("-x", ["x - y == 0"], side=("-inf", 5)),
        problem_of("x", ["x - y == 0"], side=(-5, "inf")),
    ],
)
def test_no_ray_leaves_the_feasible_set(problem):
    assert Polyhedron(build_model(problem)).ray(Budget(10**6)) is None


def test_a_linear_program_closes_although_its_optimizers_have_no_bound():
    result = solve(problem_of("0.1x + 0.3y", ["x + 3y - z >= 1", "z >= 2"]))
    assert result.success and result.lower <= 0.3 <= result.upper


def test_small_points_are_tried_first():
    names = list("abcdg")
    constraints = ["a < b < c < d < g", "1/a + 1/b + 1/c + 1/d + 1/g == 1"]
    result = solve(Problem("0", dict.fromkeys(names, (2, "inf")), subject_to=constraints, integers=names))
    assert result.success and sum(fmpq(1, int(x)) for x in result.point.values()) == 1


def test_the_simplex_method_ends_with_a_point_or_a_contradiction_and_never_both():
    conflicts = 0
    for seed in range(300):
        random = Random(seed)

        def ends(random=random):
            least, most = sorted(random.choices(range(-4, 5), k=2))
            return tuple((fmpq(end), fmpq(0)) if random.random() < 0.6 else None for end in (least, most))

        rows = [
            {j: fmpq(random.choice([-3, -1, 1, 2])) for j in random.sample(range(3), 2)} for _ in range(4)
        ]
        system = simplex.System(rows, [ends() for _ in rows], [ends() for _ in range(3)])
        point, multipliers = simplex.solve(system, Budget(10**6))
        if point:
            assert simplex.is_solution(system, point)
            guesses = (
                {k: fmpq(random.choice([-2, -1, 1, 2])) for k in random.sample(range(4), 2)} for _ in range(9)
            )
            assert not any(simplex.is_contradiction(system, guess) for guess in guesses)
        else:
            assert simplex.is_contradiction(system, multipliers)
            conflicts += 1
    assert 50 < conflicts < 250


def test_lattices_agree_with_the_greatest_common_divisor():
    for a, b, c in itertools.product(range(-6, 7, 2), range(1, 10), range(-3, 4)):
        lattice = integer_solutions([({0: fmpq(a, 7), 1: fmpq(b, 7)}, fmpq(c, 7))], [0, 1], Budget(10**6))
        assert (lattice is None) == bool(c % math.gcd(a, b))
        if lattice:
            (x, y), [(dx, dy)] = lattice
            assert a * x + b * y == c and a * dx + b * dy == 0 and math.gcd(dx, dy) == 1


def test_real_columns_restrict_the_lattice_only_through_other_rows():
    """x = 2u and y = 3u + c leave 2y - 3x = 2c, which needs 2c to be whole."""
    for c in (fmpq(1, 2), fmpq(1, 3)):
        equations = [({0: fmpq(1), 2: fmpq(-2)}, fmpq(0)), ({1: fmpq(1), 2: fmpq(-3)}, c)]
        assert len(integer_solutions(equations[1:], [0, 1], Budget(10**6)).steps) == 2
        lattice = integer_solutions(equations, [0, 1], Budget(10**6))
        assert (lattice is None) == (c.q == 3)
        if lattice:
            (x, y), [(dx, dy)] = lattice
            assert 2 * y - 3 * x == 1 and (abs(dx), abs(dy)) == (2, 3)


def test_many_dense_equations_have_their_lattice():
    """On their echelon form, whose numbers are long, this is one long call, deaf to a time limit."""
    random, n = Random(0), 100
    rows = [{j: fmpq(random.randint(1, 16)) for j in range(n)} for _ in range(50)]
    origin, steps = integer_solutions([(row, row[0]) for row in rows], list(range(n)), Budget(10**8))
    assert len(steps) == 50
    assert all(sum(a * origin[j] for j, a in row.items()) == row[0] for row in rows)
