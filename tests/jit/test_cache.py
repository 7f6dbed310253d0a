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
from hig_sym.jit import functions
from tests.jit.processes import PACKAGE

# Lists what the process compiles, and makes each compile seem to take an hour.
PREAMBLE = """
import json, time
import hig_sym
from hig_sym.jit.functions import Entry

compiled, really_compile, real_clock = [], Entry._compile, time.perf_counter
Entry._compile = lambda self: compiled.append(self.function.__name__) or really_compile(self)
time.perf_counter = lambda: real_clock() + 3600 * len(compiled)
"""
REPORT = 'print(json.dumps(result.to_dict() | {"compiled": compiled}))'

# Each minimum is -1.
PLAIN = 'hig_sym.minimize("x^2 - 2*x", {"x": (0, 3)})'
COMPILED = 'hig_sym.minimize(hig_sym.compile("x^2 - 2*x"), {"x": (0, 3)})'
CONSTRAINED = 'hig_sym.minimize("x + y", {"x": (-1, 1), "y": (-1, 1)}, subject_to=["x^2 + y^2 <= 0.5"])'
CHAIN = 'hig_sym.minimize("sum(x[i]^2 - 2*x[i], i, 1, 20)/20", {"x[1..20]": (-3, 3)})'


def file_of(name, folder):
    [path] = folder.glob(f"{name}-*.code")
    return path


def start(call, folder, **environment):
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
    compiled, said = finish(start(PLAIN, folder))
    assert sorted(compiled) == ["_schedule", "push_rows", "set_constants"]
    assert said.count("compiling the solver.") == 1
    assert finish(start(PLAIN, folder)) == ([], "")


def test_processes_that_start_together_compile_once(folder):
    file_of("push_rows", folder).unlink()
    processes = [start(COMPILED, folder) for _ in range(3)]
    compiled = [name for process in processes for name in finish(process)[0]]
    assert sorted(compiled) == ["gradient", "interval", "point", "push_rows"]


def test_the_first_run_also_compiles_what_only_other_problems_need(folder):
    for name in "push_rows", "_relax", "choose":
        file_of(name, folder).unlink()
    compiled, said = finish(start(PLAIN, folder))
    assert sorted(compiled) == ["_relax", "choose", "push_rows"] and said.count("\n") == 1
    assert finish(start(CONSTRAINED, folder)) == finish(start(CHAIN, folder)) == ([], "")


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
        if re.search(r"^@entry|\bregister\((Entry|kernel)", path.read_text("utf-8"), re.M)
    ]
    packages = {".".join(path.parent.relative_to(PACKAGE).parts) for path in with_entries} - {"jit"}
    assert packages == set(functions.PACKAGES)


def test_clearing_leaves_other_files(folder, monkeypatch):
    monkeypatch.setenv("HIG_SYM_CACHE", str(folder))
    (folder / "my-notes.code").touch()
    assert main(["cache", "clear"]) == 0
    assert [path.name for path in folder.iterdir()] == ["my-notes.code"]
