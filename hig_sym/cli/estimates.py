"""The arguments and the output that `fit` and `mle` share."""

import argparse
from collections.abc import Callable
from typing import Any

from hig_sym.cli.arguments import add_bounds, add_options, add_problem, problem_keywords, solver_options
from hig_sym.cli.notation import read_bounds
from hig_sym.cli.output import Exit, add_output, as_json, draw, exit_status, show
from hig_sym.errors import shown
from hig_sym.jobs.estimation.estimate import Estimate


def add_estimate_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that follow the formula."""
    parser.add_argument("data", metavar="FILE", help="a CSV file with a header")
    add_bounds(parser)
    add_problem(parser)
    add_output(parser).add_argument(
        "--confidence",
        type=_level,
        metavar="LEVEL",
        help="also prove each unknown's profile interval, as at 0.95; --plot then draws the profiles",
    )
    add_options(parser)


def run_estimate(job: Callable[..., Estimate], arguments: argparse.Namespace) -> Exit:
    """`job` has its formula, and takes the data, the bounds and the keywords."""
    bounds, keywords = read_bounds(arguments.bounds), problem_keywords(arguments)
    with solver_options(arguments) as options:
        result = job(arguments.data, bounds, **keywords, **options)
    return _show(result, arguments, options)


def _show(result: Estimate, arguments: argparse.Namespace, options: dict[str, Any]) -> Exit:
    status = exit_status([result])
    if arguments.confidence is None or result.point is None or result.status in ("unbounded", "interrupted"):
        show(result, arguments)
        return status
    if not arguments.json:
        print(result, flush=True)
    limit = {"time_limit": options["time_limit"]} if "time_limit" in options else {}
    intervals = result.confidence(arguments.confidence, **limit)
    print(as_json(result.to_dict() | {"confidence": intervals.to_dict()}) if arguments.json else intervals)
    draw(intervals, arguments)
    return Exit.GAP_OPEN if intervals.loose else status


def _level(text: str) -> float:
    """Refuse a mistyped level before the search, and not after it."""
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{shown(text)} must lie between 0 and 1, as 0.95 does")
