"""The published test problems close, around their known optima."""

import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

import hig_sym

PROBLEMS = Path(__file__).parent.parent / "problems"


def each_of(*folders):
    paths = [path for folder in folders for path in sorted((PROBLEMS / folder).glob("*.toml"))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def assert_encloses(result, path):
    digits = tomllib.loads(path.read_text("utf-8"))["reference"]["optimum"]
    optimum = Fraction(digits)
    # The references have 22 digits.
    doubt = abs(optimum) / 10**20
    assert result.lower <= optimum + doubt and optimum - doubt <= result.upper


@each_of("standard", "constrained")
@pytest.mark.parametrize("method", ["auto", "interval"])
def test_it_closes(path, method):
    result = hig_sym.solve(hig_sym.load(path), method=method)
    assert result.success
    assert result.upper - result.lower <= max(1e-9, 1e-6 * min(abs(result.lower), abs(result.upper)))
    assert_encloses(result, path)


@each_of("standard", "constrained", "hard")
@pytest.mark.parametrize("max_boxes", [1, 300, 20_000])
def test_any_budget_gives_a_true_enclosure(path, max_boxes):
    assert_encloses(hig_sym.solve(hig_sym.load(path), max_boxes=max_boxes), path)
