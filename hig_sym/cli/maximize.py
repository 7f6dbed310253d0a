"""Prove an enclosure of the global maximum of a formula, and find a point that reaches it.

hig-sym maximize "x*sin(x)" x=0..20
hig-sym maximize "n*x" n=0..9 x=0..5 --integers n --subject-to "n + x^2 <= 10"
"""

import argparse

from hig_sym.cli import minimize

add_arguments = minimize.add_arguments


def run(arguments: argparse.Namespace) -> int:
    return minimize.run(arguments, upward=True)
