"""The `paper` command, and the experiments behind it."""

import json

import pytest

from hig_sym.cli import main
from hig_sym.paper.experiments import Outcome, score


def test_a_score_counts_the_evaluations_of_failed_runs_too():
    right, wrong, unfinished = Outcome(3.0005, 100, True), Outcome(30.0, 200, True), Outcome(3.0, 900, False)
    assert score([right, right, wrong, unfinished], 3.0) == (2, 650, 3.0, 900, 1)
    assert score([wrong], 3.0).evaluations_per_success is None


def test_hig_reproduces_the_papers_success(capsys):
    assert main(["paper", "--json"]) == 0
    problems = json.loads(capsys.readouterr().out)["problems"]
    assert [problem["name"] for problem in problems] == ["Levy", "Goldstein-Price", "Griewank"]
    for problem in problems:
        ours, published = problem["ours"]["methods"], problem["published"]["methods"]
        assert ours["HIG"]["successes"] >= 18
        assert ours["HIG"]["successes"] > ours["RP"]["successes"]
        assert ours["HIG"]["evaluations_per_success"] <= published["HIG"]["evaluations_per_success"]
        assert (ours["sound HIG"]["successes"], ours["sound HIG"]["wrong_stops"]) == (20, 0)


def test_the_table_and_the_picture(capsys, tmp_path):
    pytest.importorskip("matplotlib")
    assert main(["paper", "griewank", "--plot", str(tmp_path / "hig.svg")]) == 0
    table = capsys.readouterr().out
    assert "Phase 1: boxes 1, IFE 580, IGE 386" in table
    assert "(430)" in table
    assert "Levy" not in table
    assert "shrinking box" in (tmp_path / "hig.svg").read_text()


def test_an_unknown_problem(capsys):
    assert main(["paper", "levi"]) == 2
    assert "'levy'" in capsys.readouterr().err
