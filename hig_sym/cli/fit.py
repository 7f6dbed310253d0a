"""Prove the best fit of a model to the data in a CSV file.

hig-sym fit "y ~ a*exp(-b*t)" data.csv a=0..100 b=0..5

The names that are no columns of the file are fitted. Bounds are optional.
"""

import argparse

from hig_sym.cli.arguments import add_bounds, add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.estimates import add_estimate_output, show_estimate
from hig_sym.cli.notation import read_bounds
from hig_sym.jobs.fit import LOSSES, fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="in quotes: what was observed, ~, and the formula for it"
    )
    parser.add_argument("data", metavar="FILE", help="a CSV file with a header")
    add_bounds(parser)
    parser.add_argument(
        "--loss",
        choices=LOSSES,
        default="squares",
        help="the sum of the squared (default) or absolute residuals, or the largest one",
    )
    add_problem(parser)
    add_estimate_output(parser)
    add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    bounds, keywords = read_bounds(arguments.bounds), problem_keywords(arguments)
    with solver_options(arguments) as options:
        result = fit(arguments.model, arguments.data, bounds, arguments.loss, **keywords, **options)
    return show_estimate(result, arguments, options)
