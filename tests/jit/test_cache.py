"""Compiled code on disk, as new processes find it. Each test's cache is a copy that lacks some part."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import hig_sym
from hig_sym.cli import main
from hig_sym.jit import parts
from tests.jit.processes import PACKAGE, output_of

# Lists what the process compiles, and makes each compile seem to take an hour.
PREAMBLE = """
import json, time
import hig_sym
from hig_sym.jit.disposable import Disposable
from hig_sym.jit.functions import Entry

def listed(compile):
    return lambda self: compiled.append(self.function.__name__) or compile(self)

compiled, real_clock = [], time.perf_counter
Entry._compile, Disposable._compile = listed(Entry._compile), listed(Disposable._compile)
time.perf_counter = lambda: real_clock() + 3600 * len(compiled)
"""
REPORT = 'print(json.dumps(result.to_dict() | {"compiled": compiled}))'

# Each minimum is -1.
PLAIN = 'hig_sym.minimize("x^2 - 2*x", {"x": (0, 3)})'
COMPILED = 'hig_sym.minimize(hig_sym.compile("x^2 - 2*x"), {"x": (0, 3)})'
CONSTRAINED = 'hig_sym.minimize("x + y", {"x": (-1, 1), "y": (-1, 1)}, subject_to=["x^2 + y^2 <= 0.5"])'


def file_of(name, folder):
    [path] = folder.glob(f"{name}-*.code")
    return path


def start(call, folder, **environment):
    environment["NUMBA_NUM_THREADS"] = "1"  # so that no other process compiles for it
    return subprocess.Popen(
        [sys.executable, "-c", f"{PREAMBLE}\nresult = {call}\n{REPORT}"],
        env=os.environ | {"HIG_SYM_CACHE": str(folder), "PYTHONPATH": str(PACKAGE.parent)} | environment,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """What it compiled and what it said, once its answer is seen to be right."""
    output, said = process.communicate()
    assert process.returncode == 0, said
    result = json.loads(output)
    assert result["status"] == "optimal" and result["lower"] <= -1 <= result["upper"]
    assert result["stats"]["seconds"] < 3600
    return result["compiled"], said


def test_kernels_load_in_the_next_process(folder):
    assert finish(start(COMPILED, folder)) == (["point", "interval", "gradient"], "")
    assert finish(start(COMPILED, folder)) == ([], "")


def test_damaged_files_are_replaced(folder):
    cut, flipped, swapped = (file_of(name, folder) for name in ("_schedule", "set_constants", "push_rows"))
    cut.write_bytes(cut.read_bytes()[:1000])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    shutil.copy(file_of("pop_rows", folder), swapped)
    compiled, said = finish(start(CONSTRAINED, folder))
    assert sorted(compiled) == ["_schedule", "push_rows", "set_constants"]
    assert "compiling a part of the solver" in said
    assert finish(start(CONSTRAINED, folder)) == ([], "")


def test_processes_that_start_together_compile_once(folder):
    file_of("set_constants", folder).unlink()
    processes = [start(COMPILED, folder) for _ in range(3)]
    compiled = [name for process in processes for name in finish(process)[0]]
    assert sorted(compiled) == ["gradient", "interval", "point", "set_constants"]


def test_each_part_is_compiled_when_it_is_first_needed(folder):
    for name in "set_constants", "push_rows", "pop_rows", "choose", "full_interval_machine":
        file_of(name, folder).unlink()
    compiled, said = finish(start(PLAIN, folder))
    assert compiled == ["set_constants"] and said.count("\n") == 1
    # Each compile seems to take an hour, which the time limit does not count.
    compiled, said = finish(start(CONSTRAINED, folder))
    assert compiled == ["push_rows", "pop_rows"] and said.count("\n") == 1


SHARED = """
import json, os, sys, time
import hig_sym
from hig_sym.jit import cache, functions

def wait_for(name):
    give_up = time.monotonic() + float(sys.argv[1])
    while not list(cache.folder().glob(name + "-*.code")) and time.monotonic() < give_up:
        time.sleep(0.05)

def slowly(entry):
    compiled.append(entry.function.__name__)
    wait_for("pop_rows")
    return really_compile(entry)

compiled, really_compile = [], functions.Entry._compile
functions.Entry._compile = slowly
sys.executable = sys.argv[2] or sys.executable
from hig_sym.search.store import pop_rows, push_rows
functions.load(push_rows, pop_rows)
wait_for("leap")
print(json.dumps([compiled, bool(list(cache.folder().glob("leap-*.code")))]))
"""


def test_another_process_helps_with_a_part_and_goes_on_to_the_rest(folder):
    for name in "push_rows", "pop_rows", "leap":
        file_of(name, folder).unlink()
    assert output_of(SHARED, folder, "300", "", NUMBA_NUM_THREADS="2") == [["push_rows"], True]


def test_if_no_process_can_be_started_this_one_compiles_the_part(folder):
    for name in "push_rows", "pop_rows", "leap":
        file_of(name, folder).unlink()
    assert output_of(SHARED, folder, "0", "no/such/python", NUMBA_NUM_THREADS="2") == [
        ["push_rows", "pop_rows"],
        False,
    ]


def test_an_unwritable_cache_costs_only_time(folder, monkeypatch, capsys):
    # Permissions would not stop root, but a folder cannot be made inside a file.
    monkeypatch.setenv("HIG_SYM_CACHE", str(file_of("advance", folder) / "cache"))
    assert hig_sym.compile("-(-(x*x*x))").interval([1], [2]) == (1, 8)
    assert capsys.readouterr().err.count("cannot keep compiled code") == 1


def test_disabling_the_jit_changes_nothing(folder):
    file_of("_schedule", folder).unlink()
    compiled, _ = finish(start(COMPILED, folder, NUMBA_DISABLE_JIT="1"))
    assert compiled == ["_schedule", "point", "interval", "gradient"]
    assert finish(start(COMPILED, folder)) == ([], "")


def test_a_zip_file_finds_the_same_code(folder):
    with zipfile.ZipFile(folder / "package.zip", "w") as archive:
        for path in PACKAGE.rglob("*.py"):
            archive.write(path, path.relative_to(PACKAGE.parent))
    call = f"'package.zip' in hig_sym.__file__ and {CONSTRAINED}"
    assert finish(start(call, folder, PYTHONPATH=str(folder / "package.zip"))) == ([], "")


def test_warming_covers_all_compiled_code():
    with_entries = [
        path
        for path in PACKAGE.rglob("*.py")
        if re.search(r"^@entry|\bregister\((Entry|new_machine)", path.read_text("utf-8"), re.M)
    ]
    packages = {".".join(path.parent.relative_to(PACKAGE).parts) for path in with_entries} - {"jit"}
    assert packages == set(parts.PACKAGES)


def test_clearing_leaves_other_files(folder, monkeypatch):
    monkeypatch.setenv("HIG_SYM_CACHE", str(folder))
    (folder / "my-notes.code").touch()
    assert main(["cache", "clear"]) == 0
    assert [path.name for path in folder.iterdir()] == ["my-notes.code"]
