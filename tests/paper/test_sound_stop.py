"""`method="hig"` is right where the paper's method is not."""

import math

import pytest

import hig_sym
from hig_sym.paper.published import STUDIES


@pytest.mark.parametrize(
    ("formula", "bounds", "extras", "minimum"),
    [
        # The needle's tip lies 2e-8 to the left of 0.1, and 2e-9 below the value there.
        ("x^2 - 0.05*exp(-1e8*(x - 0.1)^2)", {"x": (-1, 1)}, {}, -0.040000002),
        ("x", {"x": (0, 1)}, {}, 0),
        ("(x^2 - 1)^2 + x/2", {"x": (-0.9, 2)}, {}, -0.4139),
        ("sqrt(x - 0.1) + x", {"x": (-1, 1)}, {}, 0.1),
        ("x + y", {"x": (-2, 2), "y": (-2, 2)}, {"subject_to": "x^2 + y^2 <= 1"}, -math.sqrt(2)),
        ("(x - 0.4)^2 + (k - 2.6)^2", {"x": (0, 1), "k": (-9, 9)}, {"integers": ["k"]}, 0.16),
    ],
)
def test_it_proves_the_minimum(formula, bounds, extras, minimum):
    result = hig_sym.minimize(formula, bounds, method="hig", **extras)
    assert result.success
    assert result.lower - 1e-13 <= minimum <= result.upper + 1e-13


@pytest.mark.parametrize("study", STUDIES)
def test_both_phases_run_on_the_papers_problems(study):
    result = hig_sym.minimize(study.formula, study.bounds, method="hig")
    assert result.success
    assert result.stats.generations > 0
    assert all(
        lower <= study.minimum + 1e-12 and study.minimum - 1e-12 <= upper
        for _, lower, upper in result.history
    )


def test_it_proves_infeasibility():
    result = hig_sym.minimize("x", {"x": (-1, 1)}, subject_to="x^2 >= 2", method="hig")
    assert result.status == "infeasible"


@pytest.mark.parametrize("max_boxes", [0, 50, 1500])
def test_a_spent_budget_leaves_a_true_enclosure(max_boxes):
    study = STUDIES[1]
    result = hig_sym.minimize(study.formula, study.bounds, method="hig", max_boxes=max_boxes)
    assert result.status == "limit"
    assert result.lower <= study.minimum <= result.upper
