"""The arguments that the commands share, and the keywords that they stand for in Python."""

import argparse
import contextlib
import dataclasses
import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any

from hig_sym.cli.notation import assignments, items, read_list, read_size, split
from hig_sym.reading.options import Options


def add_bounds(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bounds",
        nargs="*",
        metavar="NAME=LOW..HIGH",
        help="each variable's bounds: x=-10..10, y=0..pi, z=0..inf, 'x[1..7]=0..1', x=0:1 or 'x=[0,1]'",
    )


def add_problem(
    parser: argparse.ArgumentParser,
    constraints: str = "--subject-to",
    values: str = "a named constant: a=0.1",
) -> None:
    """The parts of a problem beside its formula and bounds."""
    add = parser.add_argument_group("problem (each may be repeated)").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add(
        constraints,
        dest="subject_to",
        metavar="RELATION",
        help='a constraint: "x + y <= 3", "x*y == 3"',
        **repeated,
    )
    add("--integers", "--integer", metavar="NAMES", help="variables that take whole values: n,m", **repeated)
    add("--parameters", "--parameter", metavar="NAME=VALUE", help=values, **repeated)


def problem_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        "subject_to": arguments.subject_to,
        "integers": items(arguments.integers),
        "parameters": parameter_values(arguments),
    }


def parameter_values(arguments: argparse.Namespace) -> dict[str, Any] | None:
    """Each parameter's value, or for c[1..3]=4,5,6 and c=[4,5,6] its list of values."""
    values: dict[str, Any] = {}
    for name, text in parameter_texts(arguments).items():
        parts = split(text, ",")
        values[name] = parts if ".." in name and len(parts) > 1 else read_list(text)
    return values or None


def parameter_texts(arguments: argparse.Namespace) -> dict[str, str]:
    """The text after each NAME=. One option may hold several, as in a=1,b=2."""
    words: list[str] = []
    for word in arguments.parameters:
        for place, part in enumerate(split(word, ",")):
            words.append(part if place == 0 or "=" in part else f"{words.pop()},{part}")
    return assignments(words, "--parameter a=0.1")


def add_options(parser: argparse.ArgumentParser, honoured: Collection[str] | None = None) -> None:
    """The solver's options. They are checked where Python's are, and those left out stay None.

    The help lists only those that are `honoured`. The job refuses the others by name.
    """

    def group(title: str) -> Callable[..., None]:
        arguments = parser.add_argument_group(title)

        def add(flag: str, **settings: Any) -> None:
            action = arguments.add_argument(flag, **settings)
            if honoured is not None and action.dest not in honoured:
                action.help = argparse.SUPPRESS

        return add

    add = group("when to stop")
    add("--atol", metavar="GAP", help="absolute tolerance on upper - lower (default 1e-9)")
    add("--rtol", metavar="GAP", help="relative tolerance on upper - lower (default 1e-6)")
    add("--constraint-tol", metavar="SLACK", help="loosen each constraint by this much (default 0)")
    add("--time-limit", metavar="SECONDS", help="seconds of search, or 'none' (default 60)")
    add("--max-boxes", metavar="COUNT", help="a budget of work that repeats exactly")
    add("--max-memory", metavar="SIZE", help="bytes, or a size such as 500MB (default 2GiB)")
    add("--all-optimizers", action="store_true", default=None, help="go on until each optimizer has a box")
    add("--xtol", metavar="WIDTH", help="the width of those boxes (default 1e-6)")

    add = group("how to search")
    add("--x0", metavar="POINT", help="a known good point: 1.5,-2 or x=1.5,y=-2")
    add("--method", help="auto (default), interval (without the GA) or hig (the paper's two phases)")
    add("--engine", help="auto (default), tape or generated")
    add("--floats", help="what a file's unquoted floats mean: decimal (default), or exact, as doubles")
    add("--seed", help="the GA's seed (default 0)")
    add("--workers", metavar="COUNT", help="threads, or -1 for all cores (default 1)")
    add("--checkpoint", metavar="FILE", help="save the run in this file, and resume from it if it exists")
    add("--certificate", metavar="FILE", help="write a proof that `hig-sym verify` checks: .json or .json.gz")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--progress", action=argparse.BooleanOptionalAction, help="a live display (default: on a terminal)")
    add("--verbose", action="store_true", default=None, help="show each strategy's work and gain")


@contextlib.contextmanager
def solver_options(arguments: argparse.Namespace, *, progress: bool = True) -> Iterator[dict[str, Any]]:
    """The options that were given. A Dask client among them stays connected within the `with` block."""
    given = {option.name: getattr(arguments, option.name, None) for option in dataclasses.fields(Options)}
    options = {name: value for name, value in given.items() if value is not None}
    if options.get("time_limit", "").lower() == "none":
        options["time_limit"] = None
    if "max_memory" in options:
        options["max_memory"] = read_size(options["max_memory"])
    if "x0" in options:
        text = options["x0"]
        parts = split(text[1:].removesuffix("]") if text.startswith("[") else text, ",")
        options["x0"] = parts
        if any("=" in part for part in parts):
            options["x0"] = {name: read_list(x) for name, x in assignments(parts, "--x0 x=1.5,y=-2").items()}
    options["progress"] = options.get("progress", progress) and sys.stderr.isatty()
    if arguments.scheduler is None:
        yield options
    else:
        from hig_sym.solver.cluster import connect

        with connect(arguments.scheduler) as client:
            yield options | {"client": client}
