"""Prove the minimum of a formula for many values of its parameters, and print a table.

hig-sym sweep "a*x^2 + sin(x)" x=-5..5 --parameter a=0.1,0.2,0.5
hig-sym sweep "a*x^2 + sin(b*x)" x=-5..5 --parameter a=0..1 --parameter b=1,2 --steps 21 --csv out.csv

An array stands inside the list of values: 'mu=[[1,2,3]]' is one vector.
Several parameters give every combination, the last varying fastest. Budgets apply to each solve.
"""

import argparse
from decimal import Decimal
from fractions import Fraction
from typing import Any

from hig_sym.cli.arguments import add_bounds, add_options, add_problem, parameter_texts, solver_options
from hig_sym.cli.notation import items, read_bounds, read_ends, read_list, split
from hig_sym.cli.output import add_output, as_json, draw, exit_status, writable
from hig_sym.errors import InputError
from hig_sym.exact.doubles import enclose
from hig_sym.formula.graph import Graph
from hig_sym.formula.literals import is_decimal
from hig_sym.jobs.sweep import MOST_SOLVES, sweep
from hig_sym.reading.reader import Reader
from hig_sym.solver.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("formula", metavar="FORMULA", help="in quotes")
    add_bounds(parser)
    add(
        "--steps", type=int, default=11, metavar="COUNT", help="values in a range, ends included (default 11)"
    )
    add("--maximize", action="store_true", help="seek the maximum")
    add_problem(parser, values="a list a=1,2,5, a range a=0..1, or one value")
    add_output(parser).add_argument(
        "--csv", type=writable, metavar="FILE", help="save the table as CSV, or with - print it so"
    )
    add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    bounds, texts = read_bounds(arguments.bounds), parameter_texts(arguments)
    if not texts:
        raise InputError("Say what to sweep, as in --parameter a=1,2,5 or --parameter a=0..1 --steps 21.")
    with solver_options(arguments) as options:
        results = sweep(
            arguments.formula,
            bounds,
            {name: _values(text, arguments.steps) for name, text in texts.items()},
            sense="maximize" if arguments.maximize else "minimize",
            subject_to=arguments.subject_to,
            integers=items(arguments.integers),
            **options,
        )
    if arguments.json:
        print(as_json([{"parameters": _numbers(each), **each.to_dict()} for each in results]))
    else:
        print(results.to_csv().rstrip() if arguments.csv == "-" else results)
    if arguments.csv not in (None, "-"):
        results.to_csv(arguments.csv)
    draw(results, arguments)
    return exit_status(results)


def _numbers(result: Result) -> dict[str, Any]:
    """The parameters, as numbers where a float says the same."""
    return {
        name: float(value)
        if is_decimal(str(value)) and Decimal(str(value)) == Decimal(str(float(value)))
        else value
        for name, value in (result.problem.parameters or {}).items()
    }


def _values(text: str, steps: int) -> list[Any]:
    if text.startswith("["):
        parts = split(text, ",")
        return list(map(read_list, parts if len(parts) > 1 else split(text[1:].removesuffix("]"), ",")))
    if (ends := read_ends(text)) is None:
        return split(text, ",")
    if not 2 <= steps <= MOST_SOLVES:
        raise InputError(f"--steps must be from 2 to {MOST_SOLVES:,}, not {steps}.")
    first, last = map(_number, ends)
    # The ends stay as typed. Between them stand short decimals, so the table shows exactly what was solved.
    between = [
        repr(float(f"{float(first + (last - first) * k / (steps - 1)):.12g}")) for k in range(1, steps - 1)
    ]
    return [ends[0], *between, ends[1]]


def _number(text: str) -> Fraction:
    graph = Graph()
    node = Reader(graph).constant(text)
    if isinstance(node, float) or abs(near := enclose(graph, node).below) > 1e300:
        raise InputError(f"A range to sweep needs finite ends, not {text}.")
    return Fraction(graph.numbers.get(node, near))
