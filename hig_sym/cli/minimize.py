"""Prove an enclosure of the global minimum of a formula, and find a point that reaches it.

hig-sym minimize "-x*sin(x) + y^2" x=-10..10 y=0..pi
hig-sym minimize "x + y" x=0..5 y=0..5 --subject-to "x*y >= 3" --json
hig-sym minimize "sum(x[i]^2 - cos(9x[i]), i, 1, 5)" "x[1..5]=-2..3"
"""

import argparse

from hig_sym.cli.arguments import add_bounds, add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.notation import read_bounds
from hig_sym.cli.output import add_output, exit_status, show
from hig_sym.solver.api import maximize, minimize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", metavar="FORMULA", help='in quotes, such as "2x^2 - sqrt(y)*sin(pi*x)"')
    add_bounds(parser)
    add_problem(parser)
    add_output(parser)
    add_options(parser)


def run(arguments: argparse.Namespace, *, upward: bool = False) -> int:
    optimize, bounds = maximize if upward else minimize, read_bounds(arguments.bounds)
    with solver_options(arguments) as options:
        result = optimize(arguments.formula, bounds, **problem_keywords(arguments), **options)
    show(result, arguments)
    return exit_status([result])
