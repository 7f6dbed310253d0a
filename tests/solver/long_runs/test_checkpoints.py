"""Saving and resuming, and refusing a file that cannot be resumed."""

import hashlib
import math
import resource
import shutil
import struct
from dataclasses import replace
from pathlib import Path

import pytest

import hig_sym
from hig_sym import InputError, Problem
from hig_sym.cli import main
from tests.solver.long_runs.known import read_checkpoint, ring, spins

RING = ring(4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


def assert_refused(path, problem, cause):
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        hig_sym.solve(problem, checkpoint=path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("known", "options"),
    [
        (RING, {"rtol": 1e-2}),
        (RING, {"rtol": 1e-2, "workers": 2}),
        (RING, {"rtol": 0.1, "method": "hig"}),
        (ring(4, subject_to=["x0 + x1*x2 <= 100*cos(x3/100)"]), {"rtol": 1e-2}),
        (spins(16), {}),
    ],
    ids=["plain", "threads", "hig", "constrained", "corners"],
)
def test_a_run_in_pieces_does_about_the_work_of_a_whole_one(known, options, path):
    whole = hig_sym.solve(known.problem, **options).stats.boxes
    results = [hig_sym.solve(known.problem, checkpoint=path, max_boxes=whole // 4, **options)]
    while not (last := results[-1]).success:
        assert len(results) < 8
        result = hig_sym.solve(known.problem, checkpoint=path, max_boxes=whole // 4, **options)
        assert last.lower <= result.lower <= known.minimum <= result.upper <= last.upper
        assert result.stats.boxes > last.stats.boxes and result.stats.seconds > last.stats.seconds
        assert result.history[0] == last.history[0]
        results.append(result)
    assert len(results) > 2


def test_a_finished_run_resumes_with_a_tighter_tolerance(path):
    loose = hig_sym.solve(RING.problem, rtol=0.05, checkpoint=path)
    again = hig_sym.solve(RING.problem, rtol=0.05, checkpoint=path)
    assert again.success and again.stats.boxes < loose.stats.boxes + 1000
    assert read_checkpoint(path).covers(RING)
    tight = hig_sym.solve(RING.problem, rtol=0.01, checkpoint=path)
    assert tight.success and RING.is_enclosed_by(tight)
    assert tight.upper - tight.lower <= 0.02 < loose.upper - loose.lower


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (Problem("x*(1 - x) - (y - x)^2", {"y": (-1, 2), "x": (-3, 4)}, "maximize"), 0.25),
        (Problem("(k - 2.5)^2 + x^2", {"k": (-9, 9), "x": (-1, 2)}, integers=["k"]), 0.25),
        (Problem("x + y", {"x": (-2, 2), "y": (-2, 2)}, subject_to=["x^2 + y^2 == 2"]), -2),
        (Problem("sin(x)/x", {"x": (-1, 2)}, "maximize"), 1),  # high precision takes the boxes
        (Problem("sum(x[i]^4 - 2*x[i]^2, i, 1, 30)", {"x[1..30]": (-2, 3)}), -30),  # searched by its parts
        (Problem("x", {"x": (0, 1)}, subject_to=["x^2 >= 2"]), math.inf),
        (Problem("log(x)", {"x": (0, 1)}), -math.inf),
    ],
    ids=["maximum", "integers", "equation", "hole", "sum", "infeasible", "unbounded"],
)
def test_every_kind_of_search_resumes(problem, optimum, path):
    whole = hig_sym.solve(problem, rtol=1e-9)
    for options in {"max_boxes": 0}, {"max_boxes": 5}, {"rtol": 1e-2}, {"rtol": 1e-9}, {"max_boxes": 0}:
        result = hig_sym.solve(problem, checkpoint=path, **options)
        assert result.lower <= optimum <= result.upper
    assert result.status == whole.status != "limit"


def test_the_point_survives_another_order_of_the_bounds(path):
    hig_sym.minimize("(b - 1)^2 + (a - 2)^2 + (c - 3)^2", dict.fromkeys("bca", (-9, 9)), checkpoint=path)
    result = hig_sym.minimize(
        "(b-1)**2+(a-2)**2+(c-k)**2", dict.fromkeys("cab", (-9, 9)), parameters={"k": 3}, checkpoint=path
    )
    assert read_checkpoint(path).header["point"] == pytest.approx([2, 1, 3], abs=1e-4)
    assert result.point == pytest.approx({"a": 2, "b": 1, "c": 3}, abs=1e-4)


def test_all_optimizers_can_be_asked_for_afterwards(path):
    problem = Problem("max(x^2, 1) + y^2", {"x": (-3, 3), "y": (-1, 2)})
    hig_sym.solve(problem, checkpoint=path)
    boxes = [
        box.bounds["x"] for box in hig_sym.solve(problem, checkpoint=path, all_optimizers=True).optimizers
    ]
    assert all(any(lo <= x <= hi for lo, hi in boxes) for x in (-1, -0.3, 0.6, 1))


def test_the_file_is_saved_during_the_run(path):
    seen = []

    def look(result):
        seen.extend([read_checkpoint(path)] if path.exists() else [])
        return seen

    result = hig_sym.solve(RING.problem, rtol=0, atol=0, time_limit=10, checkpoint=path, callback=look)
    assert result.status == "interrupted" and seen[0].covers(RING)


def test_an_error_in_the_callback_still_saves(path):
    def fail(result):
        if result.stats.boxes > 5000:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        hig_sym.solve(RING.problem, checkpoint=path, callback=fail)
    saved = read_checkpoint(path)
    assert saved.header["stats"]["boxes"] > 5000 and saved.covers(RING)


def test_a_file_of_format_version_1_still_resumes(path):
    """Never write this file anew: users have others like it."""
    shutil.copy(Path(__file__).with_name("version_1.ckpt"), path)
    saved = read_checkpoint(path).header
    problem = Problem(
        "cos(θ - y) + cos(y - x) + cos(x - θ) + (k - a)^2 + 0*sqrt(abs(x))",
        {"y": (0, "2*pi"), "θ": (0, 7), "x": (-0.1, 7), "k": (-3, "inf")},
        subject_to=["x + y <= 10"],
        integers=["k"],
        parameters={"a": 0.5},
    )
    result = hig_sym.solve(problem, checkpoint=path, rtol=1e-2)
    # The cosines give -3/2 at equal angles, and the nearest integers 1/4.
    assert result.success and float(saved["lower"]) < result.lower <= -1.25 <= result.upper
    assert result.upper <= float(saved["upper"]) and result.stats.boxes > saved["stats"]["boxes"] > 0


SMALL = Problem("a*x^2 + sin(y)", {"x": (-1, 2), "y": (0, 9)}, subject_to=["x <= y"], parameters={"a": 0.1})


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"objective": "a*x^2 + cos(y)"}, "objective"),
        ({"objective": "a*y^2 + sin(x)"}, "objective"),
        ({"objective": "a*x^2 + sin(y) + 0*log(x)"}, "objective"),
        ({"parameters": {"a": "0.1 + 1e-30"}}, "objective"),
        ({"sense": "maximize"}, "sense"),
        ({"bounds": {"x": (-1, 2), "y": (0, "9 + 1e-30")}}, "bounds"),
        ({"bounds": {"x": (-1, 2), "y": (0, 9), "z": (0, 1)}}, "variables"),
        ({"subject_to": ["x < y"]}, "constraints"),
        ({"subject_to": []}, "constraints"),
        ({"integers": ["y"]}, "integers"),
    ],
)
def test_another_problem_is_refused(change, part, path):
    hig_sym.solve(SMALL, checkpoint=path)
    assert_refused(path, replace(SMALL, **change), f"another problem: they differ in the {part}")


def test_damage_anywhere_is_refused(path):
    hig_sym.solve(SMALL, checkpoint=path)
    good = path.read_bytes()
    for at in range(0, len(good), len(good) // 40):
        for bad in good[:at], good[:at] + bytes([good[at] ^ 16]) + good[at + 1 :], good + good[: at + 1]:
            path.write_bytes(bad)
            assert_refused(path, SMALL, "is damaged")


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda body: body.replace(b"checkpoint 1", b"checkpoint 2"), "version 2, which needs a newer"),
        (lambda body: body.replace(b'"upper"', b'"other"'), "header cannot be read"),
        (lambda body: body + bytes(8), "last box is incomplete"),
        (lambda body: body + struct.pack("<5d", 0, 1, 1, 0, 0), "numbers that are no box"),
        (lambda body: body + struct.pack("<5d", math.nan, 0, 0, 1, 1), "numbers that are no box"),
    ],
)
def test_a_good_checksum_is_not_enough(edit, cause, path):
    hig_sym.solve(SMALL, checkpoint=path)
    body = edit(path.read_bytes()[:-32])
    path.write_bytes(body + hashlib.sha256(body).digest())
    assert_refused(path, SMALL, cause)


def test_a_path_that_cannot_be_a_checkpoint_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        hig_sym.solve(SMALL, checkpoint=tmp_path / "missing" / "run")
    with pytest.raises(InputError, match="not a plain file"):
        hig_sym.solve(SMALL, checkpoint=tmp_path)


def test_a_full_disk_keeps_the_last_good_file(path):
    hig_sym.solve(RING.problem, max_boxes=100, checkpoint=path)
    good, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    # As on a full disk, the system takes the first bytes and then fails.
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(good) + 1000, limits[1]))
    try:
        with pytest.warns(RuntimeWarning, match="Cannot save the checkpoint .* The last good one is kept"):
            result = hig_sym.solve(RING.problem, rtol=1e-2, checkpoint=path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.success and RING.is_enclosed_by(result)
    assert path.read_bytes() == good and list(path.parent.iterdir()) == [path]


def test_the_command_line_resumes_and_refuses(path, capsys):
    words = [RING.problem.objective, "x0=0..7", "x1=0..7", "x2=0..7", "x3=0..7", "--checkpoint", str(path)]
    assert main(["minimize", *words, "--max-boxes", "5000"]) == 3
    assert main(["minimize", *words, "--rtol", "0.05"]) == 0
    assert main(["maximize", *words]) == 2
    assert "belongs to another problem" in capsys.readouterr().err
