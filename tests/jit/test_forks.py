"""A child that is forked while another thread holds a lock."""

import contextlib
import importlib
import multiprocessing
import os
import sys
import threading
import time

import pytest
from flint import ctx

import hig_sym
from hig_sym.exact.numbers import precision
from hig_sym.jit import functions
from hig_sym.jit.functions import Entry
from tests.jit.processes import output_of

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


def succeeds_in_a_child(check):
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not check()))
    child.start()
    child.join(60)
    child.kill()
    return child.exitcode == 0


@contextlib.contextmanager
def another_thread_pausing_in(work):
    """`work` takes a function, and calls it where it is to pause."""
    arrived, may_go_on = threading.Event(), threading.Event()
    thread = threading.Thread(target=work, args=[lambda: arrived.set() or may_go_on.wait()])
    thread.start()
    try:
        assert arrived.wait(60)
        yield
    finally:
        may_go_on.set()
        thread.join()


def holding(lock):
    def work(pause):
        with lock:
            pause()

    return another_thread_pausing_in(work)


def double(x: int) -> int:
    return 2 * x


def solves_with_arb():
    result = hig_sym.minimize("(x + 1e20) - 1e20", {"x": (1, "pi")})
    return result.success and result.lower <= 1 <= result.upper


def test_in_arb():
    before = ctx.prec
    with holding(precision(999)):
        assert succeeds_in_a_child(lambda: solves_with_arb() and ctx.prec == before)


def test_the_forking_thread_keeps_its_own_precision():
    with precision(999):
        assert succeeds_in_a_child(lambda: ctx.prec == 999 and solves_with_arb())


def test_while_code_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("HIG_SYM_CACHE", str(tmp_path))
    with holding(functions._lock):
        assert succeeds_in_a_child(lambda: Entry(double)(2) == 4)


def test_while_code_is_compiled(tmp_path, monkeypatch):
    from numba.core.dispatcher import Dispatcher

    monkeypatch.setenv("HIG_SYM_CACHE", str(tmp_path))
    compiling, really_compile = threading.Event(), Dispatcher.compile

    def slowly(*arguments):
        with functions.global_compiler_lock:
            compiling.set()
            time.sleep(0.2)
            return really_compile(*arguments)

    monkeypatch.setattr(Dispatcher, "compile", slowly)
    thread = threading.Thread(target=Entry(double), args=[1])
    thread.start()
    assert compiling.wait(60)
    assert succeeds_in_a_child(lambda: Entry(double)(2) == 4)
    thread.join()


def test_in_a_cached_property(monkeypatch):
    first, second = hig_sym.compile("x"), hig_sym.compile("x")

    def work(pause):
        monkeypatch.setattr(first._assembler, "commented_source", lambda routine: str(pause()))
        return first.source

    with another_thread_pausing_in(work):
        assert succeeds_in_a_child(lambda: "def interval" in second.source)


def test_in_a_late_import(tmp_path, monkeypatch):
    lines = "import threading, time", "threading.current_thread().arrived.set()", "time.sleep(0.2)", "end = 1"
    (tmp_path / "slow.py").write_text("\n".join(lines), "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    options = {"callback": lambda result: not importlib.import_module("slow")}
    thread = threading.Thread(target=hig_sym.minimize, args=["x", {"x": (0, 1)}], kwargs=options)
    thread.arrived = threading.Event()
    thread.start()
    assert thread.arrived.wait(60)
    assert succeeds_in_a_child(lambda: importlib.import_module("slow").end)
    thread.join()
    del sys.modules["slow"]


SCRIPT = """
import os, signal, threading, time
import hig_sym

def solve():
    return hig_sym.minimize("(x + 1e20) - 1e20", {"x": (1, "pi")}).success

thread, children = threading.Thread(target=solve), []
thread.start()
for _ in range(6):
    time.sleep(0.004)
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(not solve())
    children.append(child)
print([os.waitpid(child, 0)[1] for child in children])
"""


def test_throughout_the_first_solve_of_a_process(folder):
    assert output_of(SCRIPT, folder) == [0] * 6
