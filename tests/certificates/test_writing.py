"""Each job writes a certificate that is valid, states the user's problem, and is as good as the answer."""

import gzip
import json
import math
import shlex
import tomllib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from flint import arb

import hig_sym
from hig_sym.certificates import documents, text
from hig_sym.certificates.long_formulas import ModelTactic
from hig_sym.certificates.search import Search
from hig_sym.checker.intervals import working_precision
from hig_sym.checker.problem import Problem
from hig_sym.checker.regions import Goal
from hig_sym.cli import main
from hig_sym.solver import certifying

PROBLEMS = Path(__file__).parents[1] / "problems"
FILE = "proof.json"
PLANE = {"x": (-2, 2), "y": (-2, 2)}
X = sympy.Symbol("x")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written():
    assert (answer := hig_sym.verify(FILE)), answer
    return json.loads(Path(FILE).read_text("utf-8"))


def assert_certified(optimum, result):
    file = written()
    lower, upper = float(file["lower"]), float(file["upper"])
    assert lower - 1e-12 <= optimum <= upper + 1e-12 and upper - lower <= max(1e-9, 1e-6 * abs(optimum))
    assert f"proves [{file['lower']}, {file['upper']}]" in result.message
    return file


@pytest.mark.parametrize(
    "name",
    [
        *("standard/rastrigin10", "standard/three_hump_camel", "standard/schwefel5", "hard/nist_boxbod"),
        *("hard/trid10", "constrained/g07", "constrained/hs71", "constrained/pressure_vessel"),
    ],
)
def test_published_problems(name):
    path = PROBLEMS / f"{name}.toml"
    optimum = float(tomllib.loads(path.read_text("utf-8"))["reference"]["optimum"])
    assert_certified(optimum, hig_sym.solve(hig_sym.load(path), certificate=FILE))


@pytest.mark.parametrize(
    ("optimum", "objective", "bounds", "more"),
    [
        (-1, "sin(a*x)", {"x": (0, "2pi")}, {"parameters": {"a": "1/3 + 1"}}),
        (-1, "2x + sum(y[i]^2, i, 1, 2) + 1", {"x": (-1, 1), "y[1..2]": (-1, 1)}, {}),
        (-0.5, sympy.Piecewise((X**2, X < 1), (2 - X, True)), {X: (-1, 2.5)}, {}),
        (1, lambda x: np.cosh(x[0] - 1) + x[1] ** 2, [(-3, 3)] * 2, {}),
        (1, hig_sym.compile("exp(x) - x", ["x"]), {"x": (-3, 3)}, {}),
        (-1, "x^2 - 2*x", {"x": (None, None)}, {}),
        (-1 / math.e, "x*log(x)", {"x": (-1, 1)}, {}),
        (2 * math.log(2), "softplus(x) + logsumexp(0, -x)", {"x": (-1, 2)}, {}),
        (1, "e + beta^2", {"e": (1, 2), "beta": (-1, 1)}, {}),
        (1, "x", {"x": (0, 9)}, {"subject_to": ["x == 1 or x >= 3"]}),
        (1, "x^2", {"x": (-3, 3)}, {"subject_to": ["x != 0"], "integers": ["x"]}),
        (0.9, "x", {"x": (0, 9)}, {"subject_to": ["x == 1"], "constraint_tol": 0.1}),
        (0.1, "x", {"x": (0.1, 9)}, {"floats": "exact"}),
    ],
)
def test_minimize_reads_the_certified_problem_back(optimum, objective, bounds, more):
    problem = assert_certified(optimum, hig_sym.minimize(objective, bounds, certificate=FILE, **more))[
        "problem"
    ]
    again = hig_sym.minimize(problem.pop("minimize"), problem.pop("bounds"), **problem)
    assert again.lower - 1e-12 <= optimum <= again.upper + 1e-12 and again.success


def test_the_users_own_text_is_the_statement():
    result = hig_sym.maximize("x*y  + 0.1", PLANE, subject_to=["0 <= x + y <= 1"], certificate=FILE)
    assert assert_certified(0.35, result)["problem"] == {
        "maximize": "x*y + 0.1",
        "subject_to": ["0 <= x + y <= 1"],
        "bounds": {"x": ["-2", "2"], "y": ["-2", "2"]},
    }


def test_shared_parts_get_names(monkeypatch):
    monkeypatch.setattr(text, "_LONG_TEXT", 50)
    monkeypatch.setattr(text, "_LONG_PART", 3)

    def squared_often(x):
        for _ in range(6):
            x = (x * x + x) / 2
        return x

    result = hig_sym.maximize(squared_often, {"x": (0, 1)}, certificate=FILE)
    assert "part1" in assert_certified(1, result)["problem"]["bounds"]


def test_parts_that_are_not_least_together():
    """Each well is least at (1, -1), so y cannot suit both. The reference is the solver's own answer."""
    well = "sin(5*{0})*cos(7*{1}) + ({0} - 1)^2/9 + ({1} + 1)^2/9"
    formula = f"{well.format('x', 'y')} + {well.format('y', 'z')}"
    result = hig_sym.minimize(formula, dict.fromkeys("xyz", (-2, 2)), certificate=FILE)
    assert_certified(result.upper, result)


def test_infeasible():
    result = hig_sym.minimize("x", PLANE, subject_to=["x*y >= 1", "x^2 + y^2 <= 1.9"], certificate=FILE)
    assert written()["lower"] == "inf" and "infeasible" in hig_sym.verify(FILE).message
    assert result.message.endswith("proves it.")


def test_an_open_gap():
    problem = hig_sym.load(PROBLEMS / "standard/shubert.toml")
    result = hig_sym.solve(problem, method="interval", max_boxes=30, certificate=FILE)
    assert result.status == "limit" and result.lower - 1e-9 <= float(written()["lower"]) < -186.731


def test_bounds_that_the_rules_do_not_reach_are_called_weaker(monkeypatch):
    monkeypatch.setattr("hig_sym.certificates.search._MOST_SIZE", 3000)
    result = hig_sym.solve(hig_sym.load(PROBLEMS / "standard/goldstein_price.toml"), certificate=FILE)
    assert result.success and f"proves only [{written()['lower']}" in result.message
    assert float(written()["lower"]) < 2.9


def test_an_unbounded_problem_gets_only_a_point():
    result = hig_sym.minimize("x", {"x": (None, 0)}, certificate=FILE)
    assert result.status == "unbounded" and "proves only [-inf" in result.message and written()


def test_a_range():
    found = hig_sym.enclose("x^3 - 3*x", {"x": (-1.5, 1.5)}, certificate=FILE)
    file = written()
    assert -2.00001 < float(file["lower"]) <= -2 and 2 <= float(file["upper"]) < 2.00001
    assert "proves [" in repr(found)


@pytest.mark.parametrize(
    ("loss", "least"), [("squares", Fraction(1, 6)), ("absolute", Fraction(1, 2)), ("max", Fraction(1, 4))]
)
def test_a_fit(loss, least):
    data = {"t": [0, 1, 2], "y": [0, 1, 1]}
    bounds = dict.fromkeys("ab", (-9, 9))
    assert_certified(least, hig_sym.fit("y ~ a*t + b", data, bounds, loss, certificate=FILE))


def test_a_fit_without_bounds_to_many_rows():
    data = {"t": [k % 3 for k in range(300)], "y": [min(k % 3, 1) for k in range(300)]}
    assert_certified(100 / 6, hig_sym.fit("y ~ a*t + b", data, certificate=FILE))


def test_a_likelihood():
    result = hig_sym.mle("log(rate) - rate*t", {"t": [1, 2, 3]}, {"rate": (0.01, 9)}, certificate=FILE)
    assert_certified(-3 * math.log(2) - 3, result)


@pytest.mark.parametrize(
    ("claim", "given", "kind"),
    [
        ("x*y <= 0.26", ["x + y <= 1", "x >= 0"], "holds"),
        ("-1 < x^2 + y^2 <= 8", [], "holds"),
        ("x < 1 or x^2 > 0.5", [], "holds"),
        ("2x*y <= x^2 + y^2 + 0.01", [], "holds"),
        ("x*y <= 0.24", ["x + y <= 1", "x >= 0"], "fails"),
        ("x + y < 1.4", ["x^2 + y^2 == 1"], "fails"),
    ],
)
def test_a_claim(claim, given, kind):
    proof = hig_sym.prove(claim, PLANE, given, certificate=FILE)
    assert written()["claim"] == kind and bool(proof) == (kind == "holds") and "only" not in proof.message


def test_a_claim_that_needs_algebra_is_certified_with_a_margin(monkeypatch):
    monkeypatch.setattr("hig_sym.certificates.search._MOST_SIZE", 9000)
    proof = hig_sym.prove("x^4 + 4 >= 4*x^2", {"x": (1, 2)}, certificate=FILE)
    assert proof and "proves only that it fails by" in proof.message
    assert written()["relation"] != "x^4 + 4 >= 4*x^2"


def test_a_function_without_a_rule_is_named():
    with pytest.warns(RuntimeWarning, match="no rule for the function gamma"):
        result = hig_sym.minimize("gamma(3)*x", {"x": (1, 2)}, certificate=FILE, time_limit=0)
    assert "No certificate was written" in result.message and not Path(FILE).exists()


def test_a_proof_that_does_not_check_is_not_written(monkeypatch):
    monkeypatch.setattr(documents, "_decimal_below", lambda bound: Fraction(1))
    with pytest.warns(RuntimeWarning, match="Refused"):
        assert hig_sym.minimize("x^2", {"x": (-1, 1)}, certificate=FILE).success
    assert not list(Path().iterdir())


def test_ctrl_c_keeps_the_answer(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(certifying, "verify_document", interrupt)
    result = hig_sym.minimize("x^2", {"x": (-1, 1)}, certificate=FILE)
    assert result.success and "Interrupted" in result.message and not list(Path().iterdir())


@pytest.mark.parametrize(
    "call",
    [
        lambda: hig_sym.minimize("x", {"x": (0, 1)}, certificate="no/such/folder.json"),
        lambda: hig_sym.minimize("x", {"x": (0, 1)}, certificate=True),
        lambda: hig_sym.sweep("a*x", {"x": (0, 1)}, {"a": [1, 2]}, certificate=FILE),
        lambda: hig_sym.roots(["x == 1"], {"x": (0, 2)}, certificate=FILE),
    ],
)
def test_bad_input(call):
    with pytest.raises(hig_sym.InputError, match="certificate"):
        call()


def test_a_problem_file_cannot_overwrite_any_file():
    Path("notes.txt").write_text("mine")
    Path("p.toml").write_text('minimize = "x"\n[bounds]\nx = [0, 1]\n[options]\ncertificate = "notes.txt"')
    with pytest.raises(hig_sym.InputError, match="certificate"):
        hig_sym.solve(hig_sym.load("p.toml"))
    assert Path("notes.txt").read_text() == "mine"


def test_the_command_line(capsys):
    assert main(shlex.split('minimize "x*sin(x)" x=0..10 --certificate proof.json.gz')) == 0
    assert main(["verify", "proof.json.gz"]) == 0
    assert "Verified. The global minimum lies in [-5.4402" in capsys.readouterr().out
    file = json.loads(gzip.decompress(Path("proof.json.gz").read_bytes()))
    Path(FILE).write_text(json.dumps(file | {"lower": "-5"}))
    assert main(["verify", FILE, "--json"]) == 1 and json.loads(capsys.readouterr().out)["valid"] is False
    assert main(["verify", "missing.json"]) == 2


def test_taylor_models_split_the_sides_that_matter():
    """The two narrow sides change next to nothing."""
    bounds = {"x": (1, 3), "y": (1, 3), "u": (1, 1.001), "v": (1, 1.001)}
    terms = "x*y*u*v - x*u - y*v + x*v*y - u*y*x + u*v + atan(x*y) - atan(u*x*y) + sin(x*v) - sin(x*u)"
    problem = {"minimize": terms, "bounds": {name: list(map(str, ends)) for name, ends in bounds.items()}}
    with working_precision(), np.errstate(all="ignore"):
        problem = Problem(problem)
        root = Goal(problem.calculus, problem.objective, [], arb(-0.03)).region(problem.box)
        search = Search(root, ModelTactic(root, None))
        while not search.is_closed:
            assert search.advance()
    assert {step[1] for step in search.steps() if step[0] == "split"} == {0, 1}
