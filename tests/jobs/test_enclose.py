import math
import pickle
from fractions import Fraction

import pytest

import hig_sym


@pytest.mark.parametrize(
    ("formula", "extras", "least", "greatest"),
    [
        ("x*(1 - x)", {}, -2, Fraction(1, 4)),
        ("x/3", {"subject_to": "x^2 <= 1"}, 0, Fraction(1, 3)),
        ("a*(x - 0.5)^2", {"integers": "x", "parameters": {"a": 4}}, 1, 9),
    ],
)
def test_the_range_is_true_and_tight(formula, extras, least, greatest):
    values = hig_sym.enclose(formula, {"x": (0, 2)}, **extras)
    assert least - 1e-5 <= values.lower <= least
    assert greatest <= values.upper <= greatest + 1e-5
    assert pickle.loads(pickle.dumps(values)) == values


def test_constraints_may_come_from_a_generator():
    values = hig_sym.enclose("x", {"x": (0, 2)}, subject_to=(text for text in ["x <= 1"]))
    assert values.upper == pytest.approx(1)


def test_a_formula_that_is_defined_nowhere_has_an_empty_range():
    values = hig_sym.enclose("sqrt(x)", {"x": (-2, -1)})
    assert (values.lower, values.upper) == (math.inf, -math.inf)
    assert "empty" in str(values)


def test_an_interruption_stops_both_searches():
    def interrupt(result):
        assert result.problem.sense == "minimize"
        raise KeyboardInterrupt

    values = hig_sym.enclose("x", {"x": (0, 1)}, callback=interrupt)
    assert values.maximum.status == "interrupted"
    assert values.upper == math.inf


def test_each_end_has_its_own_checkpoint(tmp_path):
    for _ in range(2):
        values = hig_sym.enclose("x^2", {"x": (1, 2)}, checkpoint=tmp_path / "run")
        assert (values.lower, values.upper) == pytest.approx((1, 4))
