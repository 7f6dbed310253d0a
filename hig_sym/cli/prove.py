"""Prove an inequality within bounds, or refute it with a counterexample.

hig-sym prove "sin(x) <= x" x=0..10
hig-sym prove "x*y <= 1/4" x=0..1 y=0..1 --given "x + y <= 0.99"

The exit status is 0 if it is proved, 1 if it is refuted and 3 if it stays undecided.
"""

import argparse

from hig_sym.cli.arguments import add_bounds, add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.notation import read_bounds
from hig_sym.cli.output import Exit, add_output, show
from hig_sym.jobs.prove import Verdict, prove

_EXITS = {Verdict.proved: Exit.PROVEN, Verdict.refuted: Exit.REFUTED, Verdict.undecided: Exit.GAP_OPEN}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("claim", metavar="INEQUALITY", help='in quotes, such as "exp(x) >= 1 + x"')
    add_bounds(parser)
    add_problem(parser, constraints="--given")
    add_output(parser, picture=False)
    add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    bounds, keywords = read_bounds(arguments.bounds), problem_keywords(arguments)
    with solver_options(arguments) as options:
        proof = prove(arguments.claim, bounds, given=keywords.pop("subject_to"), **keywords, **options)
    show(proof, arguments)
    return Exit.INTERRUPTED if proof.interrupted else _EXITS[proof.verdict]
