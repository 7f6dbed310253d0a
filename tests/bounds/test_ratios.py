"""Quotients of sums, whose terms may all reach zero."""

import itertools
from fractions import Fraction
from random import Random

from hig_sym import Problem
from hig_sym.bounds.linear.ratios import range_of
from hig_sym.formula.graph import Graph
from hig_sym.reductions.extended.columns import Columns, Quotient
from tests.strategies.tables import alone, run


def test_the_range_holds_at_exact_points():
    finite = 0
    for random in map(Random, range(300)):
        columns, nonnegative = Columns(Graph("xyz")), random.choice([{0, 1, 2}, {0, 1, 2}, {0, 1}])
        sums = [
            {
                j: random.choice([-1, 1, 2, 3, Fraction(1, 3)])
                for j in random.sample(range(3), random.randint(1, 3))
            }
            for _ in range(2)
        ]
        lo, hi = range_of(columns, Quotient(*map(columns.whole, sums)), nonnegative)
        finite += hi - lo < 100
        for x in itertools.product(*([0, 1, 50] if j in nonnegative else [-7, 0, 1] for j in range(3))):
            top, bottom = (sum(a * x[j] for j, a in terms.items()) for terms in sums)
            assert not bottom or lo <= Fraction(top, bottom) <= hi
    assert finite > 30


def test_an_entropy_of_mixing_closes_in_the_tree():
    """The least value is -log(1 + e + e^2), where the amounts are in proportion to 1, e and e^2."""
    terms = "sum(n[i]*(1 - i + log(n[i]/sum(n[j], j, 1, 3))), i, 1, 3)"
    problem = Problem(terms, {"n[1..3]": (0, 2)}, subject_to=["sum(n[i], i, 1, 3) == 1"])
    ledger = run(alone(problem, "linear tree"), 20, 200)
    assert ledger.is_closed and ledger.unclipped_lower <= -2.40760596444438 <= ledger.upper + 1e-13
