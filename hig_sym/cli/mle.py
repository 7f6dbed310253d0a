"""Prove the greatest likelihood of the data in a CSV file.

hig-sym mle "log(rate) - rate*t" data.csv rate=0..10

The formula is the log density of one row. Its names are columns of the file, or else unknowns.
"""

import argparse

from hig_sym.cli.arguments import add_bounds, add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.estimates import add_estimate_output, show_estimate
from hig_sym.cli.notation import read_bounds
from hig_sym.jobs.mle import mle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", metavar="FORMULA", help="in quotes: the log density of one row")
    parser.add_argument("data", metavar="FILE", help="a CSV file with a header")
    add_bounds(parser)
    add_problem(parser)
    add_estimate_output(parser)
    add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    bounds, keywords = read_bounds(arguments.bounds), problem_keywords(arguments)
    with solver_options(arguments) as options:
        result = mle(arguments.formula, arguments.data, bounds, **keywords, **options)
    return show_estimate(result, arguments, options)
