"""Runs that are interrupted, terminated and killed."""

import _thread
import itertools
import json
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import threading
import time

import pytest

import hig_sym
from hig_sym.cli import main
from hig_sym.jit.functions import _lock as compiling
from hig_sym.solver.checkpoint import checkpointer as checkpointer
from tests.solver.long_runs.known import read_checkpoint, ring

RING, ENDLESS = ring(4), ring(6)
FORK = multiprocessing.get_context("fork")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def version_of(path):
    return path.stat().st_mtime_ns if path.exists() else None


def test_a_run_killed_at_twenty_random_moments_ends_as_an_unbroken_one(tmp_path, monkeypatch, round_seed):
    path, moments = tmp_path / "run", random.Random(round_seed)
    options = {"rtol": 5e-4, "checkpoint": path, "max_memory": 4_000_000, "engine": "tape"}
    hig_sym.solve(RING.problem, max_boxes=20_000)  # so that no child has code to load
    lower, boxes = -float("inf"), 0
    with monkeypatch.context() as patch:
        # With a save after every step, many of the kills fall in the midst of one.
        patch.setattr(checkpointer.Checkpointer, "is_due", lambda _: True)
        for _ in range(20):
            before = version_of(path)
            child = FORK.Process(target=hig_sym.solve, args=[RING.problem], kwargs=options | {"rtol": 1e-9})
            child.start()
            try:
                wait_for(lambda before=before: version_of(path) != before)
                time.sleep(moments.uniform(0, 0.06))
            finally:
                child.kill()
                child.join()
            assert child.exitcode == -signal.SIGKILL
            saved = read_checkpoint(path)
            assert lower <= (lower := float(saved.header["lower"])) <= RING.minimum
            assert boxes < (boxes := saved.header["stats"]["boxes"])
            assert saved.covers(RING._replace(minimizers=RING.minimizers[:30]))
    result = hig_sym.solve(RING.problem, **options)
    assert result.success and RING.is_enclosed_by(result)
    assert result.upper - result.lower <= 5e-4 * 2
    assert list(tmp_path.iterdir()) == [path]


@pytest.fixture(params=["SIGTERM", "SIGBREAK"])
def request_to_end(request, monkeypatch):
    """Only Windows has Ctrl-Break. SIGUSR1 stands in for it, and also ends a process by default."""
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
    return getattr(signal, request.param)


def test_a_request_to_end_saves_and_then_ends_the_program(request_to_end, tmp_path):
    path = tmp_path / "run"

    def terminate(result):
        if result.stats.boxes > 5000:
            os.kill(os.getpid(), request_to_end)

    child = FORK.Process(target=lambda: hig_sym.solve(ENDLESS.problem, checkpoint=path, callback=terminate))
    child.start()
    child.join()
    assert child.exitcode == -request_to_end
    saved = read_checkpoint(path)
    assert saved.header["stats"]["boxes"] > 5000 and saved.covers(ENDLESS)


def test_a_request_to_end_interrupts_the_command(request_to_end, monkeypatch):
    monkeypatch.setattr("hig_sym.cli.minimize.run", lambda _: signal.raise_signal(request_to_end))
    child = FORK.Process(target=lambda: sys.exit(main(["minimize", "x", "x=0..1"])))
    child.start()
    child.join()
    assert child.exitcode == 130


def test_the_programs_own_handler_gets_sigterm_after_the_save(tmp_path):
    path, seen = tmp_path / "run", []
    before = signal.signal(signal.SIGTERM, own := lambda *_: seen.append(path.exists()))
    try:
        result = hig_sym.solve(
            ENDLESS.problem, checkpoint=path, callback=lambda _: signal.raise_signal(signal.SIGTERM)
        )
        assert signal.getsignal(signal.SIGTERM) is own
    finally:
        signal.signal(signal.SIGTERM, before)
    assert result.status == "interrupted" and seen == [True]


def test_the_command_prints_what_it_saved_when_it_is_terminated(tmp_path):
    path, bounds = tmp_path / "run", [f"{name}=0..7" for name in ENDLESS.problem.bounds]
    words = ["minimize", ENDLESS.problem.objective, *bounds, "--json", "--checkpoint", path]
    with subprocess.Popen([sys.executable, "-m", "hig_sym", *words], stdout=subprocess.PIPE) as command:
        try:
            wait_for(path.exists)
        finally:
            command.terminate()
        printed = json.load(command.stdout)
    assert command.returncode == 130 and printed["status"] == "interrupted"
    assert printed["lower"] <= float(read_checkpoint(path).header["lower"]) <= ENDLESS.minimum


def test_ctrl_c_reaches_a_thread_that_waits_for_another_to_compile():
    """As on Windows, `interrupt_main` only leaves a note, which a waiting thread does not see."""
    is_held, is_interrupted, in_time = threading.Event(), threading.Event(), []

    def compile_slowly():
        with compiling:
            is_held.set()
            time.sleep(0.1)
            _thread.interrupt_main()
            in_time.append(is_interrupted.wait(10))

    other = threading.Thread(target=compile_slowly)
    with pytest.raises(KeyboardInterrupt):
        other.start()
        is_held.wait()
        with compiling:
            pass
    is_interrupted.set()
    other.join()
    assert in_time == [True]


class CtrlC:
    """Sends SIGINT as the solver makes its `count`th call of a Python function, after its first step."""

    def __init__(self, count):
        self._count, self._calls = count, None

    def __call__(self, result):
        if self._calls is None:
            self._calls = itertools.count()
            sys.setprofile(self._on_event)

    def _on_event(self, frame, event, _):
        # Python ignores an exception in what it calls while it frees an object.
        is_ours = event == "call" and frame.f_globals.get("__name__", "").startswith("hig_sym")
        if is_ours and "<" not in frame.f_code.co_name and next(self._calls) == self._count:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"all_optimizers": True}], ids=str)
def test_ctrl_c_at_any_moment_leaves_true_bounds_and_a_whole_checkpoint(options, tmp_path, round_seed):
    moments, known = random.Random(round_seed), ENDLESS._replace(minimizers=ENDLESS.minimizers[:60])
    for number in range(10):
        path = tmp_path / str(number)
        callback = CtrlC(int(10 ** moments.uniform(0, 4.5)))
        result = hig_sym.solve(known.problem, checkpoint=path, callback=callback, max_memory=1, **options)
        assert result.status == "interrupted" and known.is_enclosed_by(result)
        assert read_checkpoint(path).covers(known)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
