"""Compile a formula's kernels, keep them in the cache, and print the source that was generated.

hig-sym compile "a*x^2 + sin(x*y)" x y --parameters a
"""

import argparse

from hig_sym.cli.notation import items
from hig_sym.cli.output import Exit, as_json
from hig_sym.kernels.kernels import compile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("formula", metavar="FORMULA", help="in quotes")
    add("variables", nargs="*", metavar="VARIABLE", help="their order (default: as they appear)")
    add("--parameters", "--parameter", action="append", default=[], metavar="NAMES", help="named constants")
    add("--json", action="store_true", help="print the names and the source as JSON")


def run(arguments: argparse.Namespace) -> int:
    kernels = compile(arguments.formula, _names(arguments.variables) or None, _names(arguments.parameters))
    parts = {"variables": kernels.variables, "parameters": kernels.parameters, "source": kernels.source}
    print(as_json(parts) if arguments.json else kernels.source)
    return Exit.PROVEN


def _names(words: list[str]) -> list[str]:
    """Bounds and values may stay in a line that was written for `minimize`. Kernels do not depend on them."""
    return [item.partition("=")[0] for item in items(words)]
