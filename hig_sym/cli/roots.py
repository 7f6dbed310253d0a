"""Find every solution of some equations within bounds, each in a box that is proven to hold exactly one.

hig-sym roots "tan(x) == x" x=1..20
hig-sym roots "x^2 + y^2 == 4" "x*y == 1" x=-3..3 y=-3..3 --subject-to "x >= y"

A formula alone is set equal to 0. The exit status is 3 if some box is not proven to hold exactly one root.
"""

import argparse
import re

from hig_sym.cli.arguments import add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.notation import read_bounds
from hig_sym.cli.output import add_output, exit_status, show
from hig_sym.jobs.roots import OPTIONS, roots

# A name, one equals sign, and a range.
_BOUND = re.compile(
    r"[^\W\d][\w']*(\[[^=]*\])?\s*=(?!=)(?!.*\bfor\b)(.*(\.\.|:).*|\s*[\[(][^()]*,.*[\])]\s*)"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        nargs="+",
        metavar="EQUATION | NAME=LOW..HIGH",
        help='the equations in quotes, such as "x*y == 1", and each variable\'s bounds: x=-10..10, y=0..inf',
    )
    add_problem(parser)
    add_output(parser)
    add_options(parser, OPTIONS)


def run(arguments: argparse.Namespace) -> int:
    bounds = read_bounds([word for word in arguments.words if _BOUND.fullmatch(word)])
    equations = [word for word in arguments.words if not _BOUND.fullmatch(word)]
    with solver_options(arguments, progress=False) as options:
        found = roots(equations, bounds, **problem_keywords(arguments), **options)
    show(found, arguments)
    return exit_status([found])
