"""Prove the greatest likelihood of the data in a CSV file.

hig-sym mle "log(rate) - rate*t" data.csv rate=0..10

The formula is the log density of one row. Its names are columns of the file, or else unknowns.
"""

import argparse
from functools import partial

from hig_sym.cli.estimates import add_estimate_arguments, run_estimate
from hig_sym.jobs.mle import mle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", metavar="FORMULA", help="in quotes: the log density of one row")
    add_estimate_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return run_estimate(partial(mle, arguments.formula), arguments)
