"""Prove an interval that holds every value of a formula.

hig-sym range "x*sin(x) + y" x=0..10 y=-1..1
"""

import argparse

from hig_sym.cli import minimize
from hig_sym.cli.arguments import problem_keywords, solver_options
from hig_sym.cli.notation import read_bounds
from hig_sym.cli.output import exit_status, show
from hig_sym.jobs.enclose import enclose

add_arguments = minimize.add_arguments


def run(arguments: argparse.Namespace) -> int:
    bounds = read_bounds(arguments.bounds)
    with solver_options(arguments) as options:
        values = enclose(arguments.formula, bounds, **problem_keywords(arguments), **options)
    show(values, arguments)
    return exit_status([values.minimum, values.maximum])
