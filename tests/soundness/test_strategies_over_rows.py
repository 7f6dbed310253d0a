"""Each strategy for rows that are data, by itself. The judge sees the same rows as one typed formula."""

import math
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

import pytest

import hig_sym
from hig_sym import Problem
from hig_sym.formula.columns import Column
from hig_sym.reading import rows as forms
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options
from hig_sym.reading.regression import read_sides
from hig_sym.solver import tables
from hig_sym.solver.schedule import Schedule
from tests.soundness.random_problems import DENSITIES, MODELS, SCALED, Judge, bounds_for

TOLERANCES = {"atol": 1e-3, "rtol": 1e-3}
PROBLEMS = 5


class OverRows(NamedTuple):
    term: str  # of the columns {t} and {u}
    combine: str
    frame: Problem
    rows: list[tuple[Fraction, Fraction]]

    def typed(self):
        terms = [f"({self.term.format(t=f'({t})', u=f'({u})')})" for t, u in self.rows]
        text = " + ".join(terms) if self.combine == "add" else f"max({', '.join(terms)})"
        return replace(self.frame, objective=text)

    def as_data(self):
        frame = build_model(self.frame)
        columns = dict(zip("tu", map(Column.of_rationals, zip(*self.rows, strict=True)), strict=True))
        [term] = read_sides(frame, [self.term.format(t="t", u="u")], columns)
        return forms.over_rows(frame, term, columns, self.combine)


def over_rows(random, term, combine="add", count=11, **fixed):
    bounds = bounds_for(random, [name for name in "xyz" if name in term]) | fixed
    frame = Problem(0, bounds, subject_to=random.choice([[], [], [], ["x + y <= 1"]]))
    rows = [(Fraction(random.randint(1, 30), 10), Fraction(random.randint(0, 9), 3)) for _ in range(count)]
    return OverRows(term, combine, frame, rows)


def squares(random):
    return over_rows(random, f"({random.choice(MODELS)} - {{u}})^2")


def deviations(random):
    return over_rows(random, f"abs({random.choice(MODELS)} - {{u}})")


def greatest_deviation(random):
    return over_rows(random, f"abs({random.choice(MODELS)} - {{u}})", "max", 30)


def mixture(random):
    return over_rows(random, f"{{u}}*y/9 - log({random.choice(DENSITIES)})", z=(0, 1))


def scaled(random):
    return over_rows(random, random.choice(SCALED), y=(random.choice([0, -1]), 5))


def rewards(random):
    """The terms are negative, so that a few rows have a greater sum than all."""
    return over_rows(random, "-1/(1 + (x*{t} - y - {u})^2)", count=70)


class Trial(NamedTuple):
    kinds: list
    boxes: int = 3000
    needs_a_point: bool = False  # then local search, which proves no lower bound, goes with it
    needs_boxes: bool = False  # then the branch and bound does


TRIALS = {
    "vanishing scale": Trial([scaled], 20_000, needs_a_point=True, needs_boxes=True),
    "sample of rows": Trial([greatest_deviation, rewards]),
    "least squares": Trial([squares], needs_a_point=True),
    "mixture": Trial([mixture], 200),
    "branch and bound": Trial([squares, deviations, greatest_deviation], 20_000, needs_a_point=True),
    "rows written out": Trial([squares, greatest_deviation], 20_000),
}


def test_every_strategy_that_states_a_bound_is_on_trial():
    assert set(TRIALS) == {row.name for row in tables.ROWS} - {"local search", "genetic algorithm"}


def does_its_part_soundly(name, problem, seed):
    trial, typed = TRIALS[name], problem.typed()
    names = [name] + ["local search"] * trial.needs_a_point + ["branch and bound"] * trial.needs_boxes
    table = [tables.Row(row.name, row.strategy) for row in tables.ROWS if row.name in names]
    schedule = Schedule(problem.as_data(), Options(**TOLERANCES), table)
    ledger = schedule.ledger
    assert ledger.model.rows
    ledger.offer([end.below for end in ledger.model.lower])
    for _ in range(1000):
        if ledger.is_closed or schedule.boxes >= trial.boxes:
            break
        schedule.step(trial.boxes - schedule.boxes)
    schedule.close()

    judge, lower = Judge(typed), ledger.unclipped_lower
    other = hig_sym.solve(typed, max_boxes=1000, time_limit=None, **TOLERANCES)
    assert lower <= other.upper and other.lower <= ledger.upper, ledger.reason
    assert not any(judge.refutes(lower, point) for point in [*judge.good_points(seed, 2), ledger.point])
    if name == "sample of rows" and problem.combine == "add" and lower == -math.inf:  # It only gives a start.
        return ledger.upper <= other.upper + 0.1 * abs(other.upper)
    return ledger.is_closed


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, kind) for name, trial in TRIALS.items() for kind in trial.kinds],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_its_own_bounds_are_true_and_most_problems_close(name, kind, round_seed, monkeypatch):
    monkeypatch.setattr(forms, "FEW_ROWS", 0)
    monkeypatch.setattr(forms, "FEW_NODES", 0)
    done = 0
    for number in range(PROBLEMS):
        problem = kind(Random(f"{name} {kind.__name__} {number} {round_seed}"))
        print(problem)
        done += does_its_part_soundly(name, problem, round_seed)
    assert done > PROBLEMS // 2 or round_seed > 0
