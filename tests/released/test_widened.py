"""A stored bound is kept only if the formula still means what it meant."""

import json
import pickle
import shutil
import warnings
from pathlib import Path

import pytest

import hig_sym
from tests.released.widened import CHANGED, UNCHANGED

RELEASE = Path(__file__).with_name("cf178a0")


def copy_of(name, folder):
    path = Path(shutil.copy(RELEASE / f"{name.replace(' ', '_')}.ckpt", folder))
    return path, header_of(path)


def header_of(path):
    return json.loads(path.read_bytes().split(b"\n")[1])


@pytest.mark.parametrize("name", CHANGED)
def test_only_the_point_of_a_changed_formula_is_kept(name, tmp_path):
    problem, minimum = CHANGED[name]
    path, saved = copy_of(name, tmp_path)
    assert float(saved["lower"]) > minimum
    with pytest.warns(RuntimeWarning, match="Only its point was kept"):
        first = hig_sym.solve(problem, checkpoint=path, max_boxes=0)
    assert "verified again" in first.message
    assert first.lower <= minimum <= first.upper <= float(saved["upper"]) + 1e-12
    with warnings.catch_warnings(action="error"):
        second = hig_sym.solve(problem, checkpoint=path)
    assert second.success and second.lower <= minimum <= second.upper


@pytest.mark.parametrize("name", UNCHANGED)
def test_an_unchanged_formula_resumes_whole_under_the_same_identity(name, tmp_path):
    problem, minimum = UNCHANGED[name]
    path, saved = copy_of(name, tmp_path)
    with warnings.catch_warnings(action="error"):
        result = hig_sym.solve(problem, checkpoint=path, max_boxes=0)
    assert float(saved["lower"]) <= result.lower <= minimum <= result.upper <= float(saved["upper"])
    assert result.stats.boxes >= saved["stats"]["boxes"]
    assert header_of(path)["problem"] == saved["problem"]


def test_the_checkpoint_of_another_problem_is_still_refused(tmp_path):
    path, _ = copy_of("odd power", tmp_path)
    with pytest.raises(hig_sym.InputError, match="differ in the bounds"):
        hig_sym.minimize("x^n", {"x": (-3, 2), "n": (1, 3)}, integers=["n"], checkpoint=path)


def test_pickled_kernels_take_a_negative_base():
    plain, floored = pickle.loads((RELEASE / "powers.pickle").read_bytes())
    assert floored.point([-2, 3.5]) == pytest.approx(-8)
    result = hig_sym.minimize(plain, {"x": (-2, 2), "n": (1, 3)}, integers=["n"])
    assert result.success and result.lower <= -8 <= result.upper
