"""Solve the problem in a TOML file or an AMPL .nl file. Options given here override the file's.

  hig-sym solve can.toml --time-limit 10

A TOML file looks like this. Only the formula and the bounds are required.

  minimize = "2*pi*r*(r + h)"
  subject_to = ["pi*r^2*h >= volume"]

  [bounds]
  r = [1, 10]
  h = [1, 20]

  [parameters]
  volume = 330

  [options]
  rtol = 1e-9

With equations = ["...", "..."] in place of the formula, it finds their roots. With a table [over] of further
bounds, it optimizes the worst case over those.
"""

import argparse
from dataclasses import replace

from hig_sym.cli.arguments import add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.output import add_output, exit_status, show
from hig_sym.jobs.solve import solve
from hig_sym.reading.problem import System
from hig_sym.reading.problem_file import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem file")
    add_problem(parser)
    add_output(parser)
    add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    problem, more = load(arguments.file), problem_keywords(arguments)
    problem = replace(
        problem,
        subject_to=(*problem.subject_to, *more["subject_to"]),
        integers=(*problem.integers, *more["integers"]),
        parameters={**(problem.parameters or {}), **(more["parameters"] or {})},
    )
    with solver_options(arguments, progress=not isinstance(problem, System)) as options:
        result = solve(problem, **options)
    show(result, arguments)
    return exit_status([result])
