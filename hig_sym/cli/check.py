"""Test that a formula's enclosures hold its true values and gradients, which Arb computes, on random boxes.

  hig-sym check "x*log(x) + sin(x*y)" x=0..2 y=-pi..pi
  hig-sym check problem.toml

Of a problem file, the objective is checked. A failure prints a counterexample and exits with 1.
"""

import argparse
import tempfile
from typing import Any

from hig_sym.cli.arguments import add_bounds, parameter_values
from hig_sym.cli.notation import read_bounds
from hig_sym.cli.output import Exit, as_json
from hig_sym.errors import InputError
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.problem import Problem
from hig_sym.reading.problem_file import load
from hig_sym.reading.reader import read_formula

_ENGINES = ("tape", "generated")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("formula", metavar="FORMULA", help="in quotes, or a problem file")
    add_bounds(parser)
    add("--parameters", "--parameter", action="append", default=[], metavar="NAME=VALUE", help="a=0.1")
    add("--examples", type=int, default=200, metavar="COUNT", help="boxes to try (default 200)")
    add("--seed", type=int, default=0, help="the same seed tries the same boxes (default 0)")
    add("--engine", choices=_ENGINES, help="check only this one; the tape needs no compiling")
    add("--json", action="store_true", help="print the outcome as JSON")


def run(arguments: argparse.Namespace) -> int:
    from hypothesis.configuration import set_hypothesis_home_dir

    problem = _problem(arguments)
    build_model(problem)  # names what is wrong with the formula or the bounds
    engines = [arguments.engine] if arguments.engine else list(_ENGINES)
    outcome: dict[str, Any] = {"passed": True, "engines": engines, "points": 0, "counterexample": None}
    # Hypothesis would otherwise leave a folder in the current one.
    with tempfile.TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)
        try:
            for engine in engines:
                outcome["points"] = _check(problem, engine, arguments)
            text = (
                f"Passed: the enclosures hold the true values and gradients at {outcome['points']:,} points"
                f" (engines: {', '.join(engines)})."
            )
        except AssertionError as failure:
            outcome |= {"passed": False, "counterexample": str(failure)}
            text = f"Failed on the engine {engine}. {failure}"
        finally:
            set_hypothesis_home_dir(None)
    print(as_json(outcome) if arguments.json else text)
    return Exit.PROVEN if outcome["passed"] else Exit.REFUTED


def _problem(arguments: argparse.Namespace) -> Problem:
    bounds, parameters = read_bounds(arguments.bounds), parameter_values(arguments) or {}
    if not arguments.formula.lower().endswith(".toml"):
        return Problem(arguments.formula, bounds, parameters=parameters)
    saved = load(arguments.formula)
    return Problem(
        saved.objective,
        saved.bounds | bounds,
        parameters={**(saved.parameters or {}), **parameters},
        floats=saved.floats,
    )


def _check(problem: Problem, engine: str, arguments: argparse.Namespace) -> int:
    from hig_sym.testing import check_inclusion

    graph, root = read_formula(
        problem.objective, variable_order(problem), problem.parameters or (), problem.floats
    )
    points = check_inclusion(
        Kernels(graph, root, generated=engine == "generated"),
        problem.bounds,
        parameters=problem.parameters,
        examples=arguments.examples,
        seed=arguments.seed,
    )
    if not points:
        raise InputError(
            "The formula is defined at none of the points tried. Narrow the bounds to its domain."
        )
    return points
