"""What users stored with a release opens whole."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hig_sym
from tests.released.problems import CHECKPOINTED, answers, checkpointed_fit

RELEASE = Path(__file__).with_name("cf178a0")
PICKLE = RELEASE / "objects.pickle"
AS_DICTS = json.loads((RELEASE / "objects.json").read_text())


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(PICKLE.read_bytes())


@pytest.mark.parametrize("name", CHECKPOINTED)
def test_a_checkpoint_resumes_with_its_bounds_and_its_work(name, tmp_path):
    problem, optimum = CHECKPOINTED[name]
    path = shutil.copy(RELEASE / f"{name}.ckpt", tmp_path)
    saved = json.loads(Path(path).read_bytes().split(b"\n")[1])
    lower, upper = float(saved["lower"]), float(saved["upper"])
    if problem.sense == "maximize":
        lower, upper = -upper, -lower
    resumed = hig_sym.solve(problem, checkpoint=path, max_boxes=0)
    assert lower <= resumed.lower <= optimum <= resumed.upper <= upper
    assert resumed.stats.boxes == saved["stats"]["boxes"] > 0
    finished = hig_sym.solve(problem, checkpoint=path, rtol=1e-2)
    assert finished.success and finished.lower <= optimum <= finished.upper


@pytest.mark.parametrize("rows", [18, 900])
def test_the_checkpoint_of_a_fit_resumes(rows, tmp_path):
    path = shutil.copy(RELEASE / f"fit_{rows}.ckpt", tmp_path)
    saved = json.loads(Path(path).read_bytes().split(b"\n")[1])
    with pytest.raises(hig_sym.InputError, match="another problem"):
        checkpointed_fit(rows + 2, checkpoint=path)
    resumed = checkpointed_fit(rows, checkpoint=path, max_boxes=0)
    assert float(saved["lower"]) <= resumed.lower <= rows <= resumed.upper <= float(saved["upper"])
    assert resumed.stats.boxes >= saved["stats"]["boxes"] > 0
    finished = checkpointed_fit(rows, checkpoint=path)
    assert finished.success and finished.lower <= rows <= finished.upper


def test_pickles_open_in_a_process_that_has_not_imported_the_package():
    program = "import pickle, sys; print(*pickle.load(open(sys.argv[1], 'rb')), sep=',')"
    printed = subprocess.run([sys.executable, "-c", program, PICKLE], capture_output=True, check=True).stdout
    assert printed.decode().strip().split(",") == list(answers())


def test_pickles_have_todays_classes_and_can_be_stored_again(stored):
    for name, fresh in answers().items():
        again = pickle.loads(pickle.dumps(stored[name]))
        assert type(stored[name]) is type(again) is type(fresh)
        assert repr(again) == repr(stored[name])


def holds(new, old):
    """Whether `new` has all of `old`. Dictionaries may have gained keys."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize("name", AS_DICTS)
def test_a_pickled_answer_has_lost_nothing(name, stored):
    assert holds(stored[name].to_dict(), AS_DICTS[name])


def test_pickled_objects_still_work(stored):
    best = hig_sym.solve(stored["problem"])
    assert best.lower <= 1.5 <= best.upper and best.point == pytest.approx({"x": 1.5, "y": 1}, rel=1e-3)
    assert stored["kernels"].point([4, 1], {"a": 2}) == 7
    again = hig_sym.solve(stored["result of kernels"].problem)
    assert again.success and again.lower <= 4 <= again.upper
    assert len(stored["sweep"].to_csv().splitlines()) == 3
    assert stored["fit"].columns["y"] == [1, 3, 5, 7.5]
    assert stored["proved"] and not stored["refuted"]
    assert "<table" in stored["result"]._repr_html_()


@pytest.mark.parametrize("name", ["result", "range", "fit", "sweep"])
def test_a_pickled_answer_can_be_drawn(name, stored):
    assert stored[name].plot().axes
