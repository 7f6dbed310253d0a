"""Nothing that a strategy or a schedule hands the ledger counts, unless it is proven."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.bounds.boxes import Boxes
from hig_sym.solver import tables
from tests.strategies.tables import alone

SQUARE = {"x": (-2, 3), "y": (0, 9)}


def new_ledger(text="(x - 1)^2 + y", **more):
    return alone(Problem(text, SQUARE, **more), "branch and bound").ledger


def test_a_point_counts_only_if_it_is_feasible():
    ledger = new_ledger("sqrt(x) + y", subject_to="x + y >= 2", integers="y")
    assert not ledger.offer([[1, 0], [-1, 5], [math.nan, math.nan]]) and ledger.upper == math.inf
    assert ledger.offer([4, 0.8]) and ledger.point.tolist() == [3, 1]
    assert ledger.offer([1, 1]) and ledger.upper == 2
    assert not ledger.offer([1, 2]) and ledger.point.tolist() == [1, 1]
    with pytest.raises(ValueError, match="each variable"):
        ledger.offer([1, 2, 3])


def test_the_incumbent_cannot_be_changed_through_its_copy():
    ledger = new_ledger()
    ledger.offer([1, 0])
    ledger.point[:] = ledger.witness.point[:] = 2
    assert ledger.point.tolist() == [1, 0]


def test_lower_only_rises_and_names_its_proof():
    ledger = new_ledger()
    for value, why in [(-3, "first"), (-1, "best"), (-2, "worse"), (math.nan, "no number")]:
        ledger.raise_lower(value, why)
    assert (ledger.lower, ledger.reason) == (-1, "best")


def test_a_cover_with_a_nan_is_refused():
    ledger = new_ledger()
    with pytest.raises(ValueError, match="only numbers"):
        ledger.confine(Boxes(np.zeros((1, 2)), np.ones((1, 2)), np.array([math.nan])), "nothing")
    assert ledger.lower == -math.inf and len(ledger.cover.live_boxes().lower) == 1


def test_boxes_on_loan_count_until_they_are_given_back():
    ledger = new_ledger()
    whole = ledger.cover.live_boxes()
    loan = ledger.borrow(lambda: whole, "a test")
    loan.take_all()
    ledger.branch(10**6, 100)
    assert ledger.cover.lower == math.inf and ledger.lower == -math.inf
    loan.report(-5, is_done=False)
    assert ledger.lower == -5 and not ledger.is_exhausted
    loan.give_back(whole)
    loan.report(math.inf, is_done=True)
    assert ledger.lower == -5
    ledger.branch(10**9, 10**4)
    assert ledger.is_closed and ledger.lower <= 0 <= ledger.upper


def test_only_the_proofs_make_witnesses():
    package = Path(hig_sym.__file__).parent
    makers = [path for path in package.rglob("*.py") if re.search(r"\bWitness\(", path.read_text("utf-8"))]
    # The ledger itself makes one from a checkpoint.
    assert {path.relative_to(package).parts[0] for path in makers} == {"bounds", "ledger"}


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_the_table_proves_the_same(seed, monkeypatch):
    rows = [row._replace(start=None, ends_round=False) for row in tables.AUTO]
    np.random.default_rng(seed).shuffle(rows)
    monkeypatch.setitem(tables.TABLES, "auto", rows)
    result = hig_sym.minimize("(x^2 - 2)^2 + (x*y - 1)^2 + abs(y - x/2) + 1", SQUARE, atol=1e-5)
    assert result.success and result.lower <= 1 <= result.upper
