"""The command as a solver for AMPL and Pyomo. The .sol files follow Gay's "Hooking Your Solver to AMPL"."""

import json
import os
import sysconfig

import pyomo.environ as pyo
import pytest

from hig_sym.cli import main
from tests.reading.ampl.nl_files import EXAMPLE, EXAMPLE_COUNTS, EXAMPLE_MAXIMUM, nl_bytes, objective_file
from tests.reading.pyomo_models import SHIPPING_MAXIMUM, infeasible, shipping


@pytest.fixture
def stub(tmp_path):
    (tmp_path / "m.1.nl").write_bytes(nl_bytes(EXAMPLE_COUNTS, EXAMPLE))
    return tmp_path / "m.1"


def answer(stub, *options, ending=""):
    """The message, and the lines after it."""
    assert main([f"{stub}{ending}", "-AMPL", *options]) == 0
    message, rest = stub.with_name("m.1.sol").read_text().split("\n\n")
    return message, rest.splitlines()


@pytest.mark.parametrize("ending", ["", ".nl"])
def test_the_answer_has_the_options_the_counts_the_point_and_the_code(stub, ending):
    message, lines = answer(stub, ending=ending)
    assert message.startswith("hig-sym ") and "maximum is proven to lie in [11.7" in message
    assert lines[:9] == ["Options", "3", "1", "1", "0", "3", "0", "4", "4"] and lines[13:] == ["objno 0 0"]
    assert list(map(float, lines[9:13])) == pytest.approx([2.5, 2, 1.1, 1], rel=1e-5)


def test_ampls_tolerance_on_bounds_is_handed_back(stub):
    stub.with_name("m.1.nl").write_bytes(nl_bytes(EXAMPLE_COUNTS, EXAMPLE, "binary", "3 1 3 0 1e-07"))
    assert answer(stub)[1][:10] == ["Options", "5", "1", "3", "0", "3", "0", "4", "4", "1e-07"]


def test_an_unbounded_model_has_its_code(stub):
    stub.with_name("m.1.nl").write_bytes(objective_file("o0; v0; v1"))
    assert answer(stub)[1][-1] == "objno 0 300"


@pytest.mark.parametrize("variable", ["hig_sym_options", "hig-sym_options"])
def test_options_come_from_the_environment_and_then_the_command(stub, variable, monkeypatch):
    monkeypatch.setenv(variable, f'wantsol=1 constraint_tol 0.5  rtol = 1e-3 checkpoint="{stub} run"')
    assert "loosened by 0.5" in answer(stub)[0] and stub.with_name("m.1 run").exists()
    message, _ = answer(
        stub, "constraint_tol=0.25", f"checkpoint={stub} next", "max_memory=50MB", "progress=0"
    )
    assert "loosened by 0.25" in message and stub.with_name("m.1 next").exists()


def test_objno_chooses_among_objectives(stub):
    counts = EXAMPLE_COUNTS.replace("4 3 1", "4 3 2")
    stub.with_name("m.1.nl").write_bytes(nl_bytes(counts, f"{EXAMPLE}; O1 0; o0; v3; s7"))
    message, lines = answer(stub, "objno=2")
    assert "minimum is proven" in message and lines[-2:] == ["0.0", "objno 1 0"]


@pytest.mark.parametrize(
    "option, cause",
    [("rtoll=1", "'rtol'"), ("rtol", "not an option"), ("objno=2", "objno"), ("atol=-1", "atol")],
)
def test_a_bad_option_is_named_and_gets_no_answer(stub, option, cause, capsys):
    assert main([str(stub), "-AMPL", option]) == 2
    assert cause in capsys.readouterr().err and not stub.with_name("m.1.sol").exists()


def test_solve_reads_an_nl_file(stub, capsys):
    assert main(["solve", f"{stub}.nl", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["lower"] <= EXAMPLE_MAXIMUM <= result["upper"]


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    return pyo.SolverFactory("hig-sym")


def test_pyomo_gets_a_maximum(solver):
    model = shipping()
    assert solver.available()
    pyo.assert_optimal_termination(solver.solve(model, symbolic_solver_labels=True))
    assert pyo.value(model.profit) == pytest.approx(SHIPPING_MAXIMUM, rel=1e-5)
    assert model.depot.trucks.value == 2


def test_pyomo_hears_of_an_infeasible_model(solver):
    outcome = solver.solve(infeasible(), symbolic_solver_labels=True).solver
    assert outcome.termination_condition == "infeasible" and "disc; far" in outcome.message


def test_pyomo_hears_of_a_time_limit_and_gets_the_best_point(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(12), bounds=(-9, 9))
    waves = (pyo.sin(model.x[i] * model.x[j] + i) for i in range(12) for j in range(i))
    model.least = pyo.Objective(expr=sum(waves))
    outcome = solver.solve(model, options={"time_limit": 0.1}).solver
    assert outcome.termination_condition == "maxIterations" and "Ran out of time" in outcome.message
    assert pyo.value(model.least) < 66
