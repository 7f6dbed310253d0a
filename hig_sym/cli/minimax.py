"""Prove an enclosure of the least worst case, and find a design that reaches it.

hig-sym minimax "abs(exp(t) - a - b*t)" a=-5..5 b=-5..5 --over t=0..1
hig-sym minimax "x" x=0..9 --over d=-0.1..0.1 --subject-to "(x + d)^2 >= 2"

Each constraint must hold for all values of the variables of --over.
"""

import argparse

from hig_sym.cli.arguments import add_bounds, add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.notation import read_bounds
from hig_sym.cli.output import add_output, exit_status, show
from hig_sym.jobs.minimax import OPTIONS, minimax


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", metavar="FORMULA", help='in quotes, such as "abs(exp(t) - a - b*t)"')
    add_bounds(parser)
    parser.add_argument(
        "--over",
        nargs="+",
        action="extend",
        required=True,
        metavar="NAME=LOW..HIGH",
        help="the variables that the design must withstand, with their bounds. Give them after the others",
    )
    add_problem(parser)
    add_output(parser)
    add_options(parser, OPTIONS)


def run(arguments: argparse.Namespace) -> int:
    bounds, over = read_bounds(arguments.bounds), read_bounds(arguments.over)
    with solver_options(arguments) as options:
        result = minimax(arguments.formula, bounds, over, **problem_keywords(arguments), **options)
    show(result, arguments)
    return exit_status([result])
