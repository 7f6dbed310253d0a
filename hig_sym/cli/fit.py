"""Prove the best fit of a model to the data in a CSV file.

hig-sym fit "y ~ a*exp(-b*t)" data.csv a=0..100 b=0..5

The names that are no columns of the file are fitted. Bounds are optional.
"""

import argparse
from functools import partial

from hig_sym.cli.estimates import add_estimate_arguments, run_estimate
from hig_sym.jobs.fit import LOSSES, fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="in quotes: what was observed, ~, and the formula for it"
    )
    parser.add_argument(
        "--loss",
        choices=LOSSES,
        default="squares",
        help="the sum of the squared (default) or absolute residuals, or the largest one",
    )
    add_estimate_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return run_estimate(partial(fit, arguments.model, loss=arguments.loss), arguments)
