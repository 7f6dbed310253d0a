"""`prove` under a clock that counts how often it is read, so that time is work."""

import itertools

import pytest

import hig_sym
from hig_sym.bounds.precise import signs
from hig_sym.solver.clock import Clock
from hig_sym.strategies.high_precision import claims

SQUARE = {"x": (-5, 5), "y": (-5, 5)}


@pytest.fixture
def readings(monkeypatch):
    """Each reading of a clock takes a millisecond."""
    counter = itertools.count()
    monkeypatch.setattr(Clock, "seconds", property(lambda clock: next(counter) / 1000))
    return counter


def joined(pattern, count):
    return " and ".join(pattern.format(k=k) for k in range(1, count + 1))


@pytest.mark.parametrize(
    ("claim", "bounds"),
    [
        ("sum(x[i]^2 + abs(x[i] - x[i+1]), i, 1, 7) >= x[1]*x[2]", {"x[1..8]": (-5, 5)}),
        (joined("x^2 + {k}*y^2 >= x*y", 1000), SQUARE),
        (joined("exp(x) + {k}*y^2 >= x + 0.9", 1000), SQUARE),
        ("sum(sin(i*x)/x/i^3, i, 1, 1000) <= 1.645", {"x": (-5, 5)}),
    ],
    ids=["kinks", "algebra", "searches", "holes"],
)
def test_work_stops_soon_after_the_limit(readings, claim, bounds):
    proof = hig_sym.prove(claim, bounds, time_limit=0.3)
    assert proof.verdict == "undecided" and "time_limit" in proof.message and not proof.interrupted
    assert next(readings) < 1330


def test_a_proof_stands_if_its_remarks_are_cut_short(readings, monkeypatch):
    look = claims.in_doubt

    def late(*arguments):
        next(itertools.islice(readings, 10**6, None))
        return look(*arguments)

    monkeypatch.setattr(claims, "in_doubt", late)
    proof = hig_sym.prove("sqrt(x) + y^2 >= 0", SQUARE)
    assert proof and "wherever both sides are defined" in proof.message and "Time ran out" in proof.message


def test_algebra_gets_more_work_once_a_short_solve_has_failed(monkeypatch):
    """The sides meet along a line, so only algebra can prove it."""
    monkeypatch.setattr(signs, "BRIEF_WORK", 10)
    assert hig_sym.prove("x^2 + y^2 >= 2*x*y", SQUARE, time_limit=None)


def test_claims_that_are_plainly_defined_need_no_search_for_a_gap(monkeypatch):
    searched, search = [], claims.gap_in_domain
    monkeypatch.setattr(claims, "gap_in_domain", lambda model: searched.append(model) or search(model))
    proof = hig_sym.prove(joined("x^2 + {k}*y^2 >= 0", 20) + " and 1/x^2 > 0", SQUARE)
    assert proof and "undefined at x = 0" in proof.message and len(searched) == 1
