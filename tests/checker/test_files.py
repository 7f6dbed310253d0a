"""Any file is accepted, refused with the place, or called no certificate."""

import ast
import copy
import gzip
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from random import Random

import flint
import pytest

from hig_sym import checker
from hig_sym.checker import verification
from hig_sym.checker.file import MOST_BYTES
from hig_sym.checker.tree import RULES
from hig_sym.checker.verification import verify_document

PACKAGE = Path(checker.__file__).parent
# These files are a promise, and are never rewritten.
STORED = {path.stem: path for path in sorted((Path(__file__).parent / "version1").glob("*.json"))}
# Each is below the true minimum by less than 1e-7, and follows by hand or from the literature.
MINIMA = {
    "camel": "-1.03162846",
    "circle": "-1.41421357",
    "haverly": "-400",
    "parts": "-2",
    "line": "0.16666666",
}


def stored(name):
    return json.loads(STORED[name].read_text("utf-8"))


@pytest.mark.parametrize("name", STORED)
def test_a_file_of_version_1_is_still_valid(name):
    assert (answer := checker.verify(STORED[name])), answer


def test_the_stored_files_use_each_rule_and_claim():
    files = list(map(stored, STORED))
    assert {step[0] for file in files for tree in file["proof"]["trees"] for step in tree["steps"]} == {
        *RULES
    }
    assert {file["claim"] for file in files} == {"optimum", "range", "holds", "fails"}


def test_the_statement_is_printed():
    assert checker.verify(STORED["circle"]).message.splitlines()[1:] == [
        "  x + y",
        "over",
        "  x in [-2, 2]",
        "  y in [-2, 2]",
        "subject to",
        "  x^2 + y^2 == 1",
    ]


def places_in(value):
    for key, child in enumerate(value) if isinstance(value, list) else value.items():
        yield value, key
        if isinstance(child, list | dict):
            yield from places_in(child)


JUNK = [
    None,
    True,
    0,
    1,
    -1,
    2,
    0.5,
    1e308,
    -1e308,
    5e-324,
    10**400,
    float("nan"),
    float("inf"),
    [],
    {},
    [[]],
]
JUNK += ["", "x", "inf", "-inf", "u0", "1/0", "9^9^9", "((", "x < 1", "\ud800", "\x1b[2J", ["done"], *RULES]


def mutate(random, part):
    holder, key = random.choice(list(places_in(part)))
    value, luck = holder[key], random.random()
    if luck < 0.15:
        del holder[key]
    elif luck < 0.25 and isinstance(holder, list):
        holder.insert(key, copy.deepcopy(random.choice(holder)))
    elif luck < 0.8 and type(value) in (int, float) and abs(value) < 1e300:
        holder[key] = random.choice([-value, value + 1, value - 1, value * 2, value * 1.01, 0])
    elif luck < 0.7 and isinstance(value, str):
        at = random.randint(0, len(value))
        holder[key] = value[:at] + random.choice([*"()-^*/,.e0<= x", "sqrt(", " or "]) + value[at + 1 :]
    else:
        holder[key] = copy.deepcopy(random.choice(JUNK))


@pytest.mark.parametrize("name", STORED)
def test_a_damaged_file_gets_a_verdict(name, round_seed):
    random, verdicts = Random(f"{name} {round_seed}"), set()
    for _ in range(25):
        file = stored(name)
        mutate(random, random.choice([file, file["problem"]]))
        answer = verify_document(file)
        assert answer.message.replace("\n", "").isprintable()
        verdicts.add(answer.status)
    assert "malformed" in verdicts


@pytest.mark.parametrize("name", MINIMA)
def test_no_change_of_the_proof_shows_a_false_bound(name, round_seed):
    random = Random(f"{name} {round_seed}")
    assert Fraction(stored(name)["lower"]) < Fraction(MINIMA[name]) + Fraction(1, 10**7)
    for changes in [0, *[1, 3] * 8]:
        file = stored(name) | {"lower": repr(float(MINIMA[name]) + 2e-7), "upper": "inf"}
        for _ in range(changes):
            mutate(random, file["proof"]["trees"][0]["steps"] or [0])
        assert not verify_document(file)


def with_problem(**keys):
    file = stored("circle")
    return json.dumps(file | {"problem": file["problem"] | keys}).encode()


NO_CERTIFICATES = {
    "it is not JSON": lambda: b"\x00\xff proof",
    "must be a table": lambda: b"[1, 2]",
    "cannot be read": lambda: gzip.compress(STORED["circle"].read_bytes())[:-20],
    "nested too deeply": lambda: b"[" * 1_000_000,
    "more than 50,000,000 bytes": lambda: gzip.compress(b" " * (MOST_BYTES // 50)) * 5000,
    "stands twice": lambda: b'{"lower": "9",' + STORED["circle"].read_bytes()[1:],
    "this checker reads version 1": lambda: json.dumps(stored("circle") | {"version": 2}).encode(),
    "unknown key 'options'": lambda: with_problem(options={"constraint_tol": 1}),
    "nested more than": lambda: with_problem(minimize="(" * 500_000 + "x" + ")" * 500_000),
    "characters": lambda: with_problem(minimize="x+" * 2_000_000 + "x"),
    "within the limits": lambda: with_problem(minimize="1e999999999"),
    "more than 32768 bits": lambda: with_problem(minimize="1e2000*" * 9999 + "x"),
    "comparisons": lambda: with_problem(subject_to=[" or ".join(["x < 1 and y < 1"] * 99)]),
    "no name with bounds": lambda: with_problem(minimize="__import__('os').mkdir('ran')"),
    "cannot be a name": lambda: with_problem(parameters={"inf": "1"}),
    "is no constant": lambda: with_problem(bounds={"x": ["0", "y"], "y": ["0", "1"]}),
}


@pytest.mark.parametrize("reason", NO_CERTIFICATES)
def test_a_file_that_is_no_certificate(reason, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").write_bytes(NO_CERTIFICATES[reason]())
    answer = checker.verify("file")
    assert answer.exit_status == 2 and reason in answer.message and len(answer.message) < 300
    assert not Path("ran").exists()


def test_a_missing_file(tmp_path):
    assert checker.verify(tmp_path / "none").status == checker.verify(tmp_path).status == "malformed"


def test_a_long_check_counts_its_steps(capsys, monkeypatch):
    seconds = iter(range(10**6))
    monkeypatch.setattr(verification.time, "monotonic", lambda: next(seconds))
    assert checker.verify(STORED["haverly"]) and not capsys.readouterr().err
    assert checker.verify(STORED["haverly"], progress=True) and "Checked 3 of" in capsys.readouterr().err


def test_it_imports_only_the_standard_library_and_flint():
    for path in PACKAGE.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            modules = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                assert node.level <= 1
                modules = [] if node.level else [node.module]
            assert {each.partition(".")[0] for each in modules} <= {"flint", *sys.stdlib_module_names}


def test_it_runs_alone(tmp_path):
    """Without its site packages, Python finds only what is in the folder."""
    shutil.copytree(PACKAGE, tmp_path / "checker")
    home = Path(flint.__file__).parent
    for path in [home, *home.parent.glob("python_flint*")]:
        (tmp_path / path.name).symlink_to(path)
    (tmp_path / "forged").write_text(json.dumps(stored("circle") | {"lower": "-1.4"}))
    for status, (file, start) in enumerate(
        [(STORED["circle"], "Verified"), ("forged", "Refused"), (".", "This")]
    ):
        command = [sys.executable, "-S", "-E", "-m", "checker", file]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == status and finished.stdout.startswith(start), finished.stderr
