"""What a command leaves behind: text or JSON, a picture, and an exit status."""

import argparse
import importlib.util
import json
import math
import os
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.jobs.roots import Roots
from hig_sym.solver.result import Result, Status


class Exit(IntEnum):
    PROVEN = 0
    REFUTED = 1
    BAD_INPUT = 2
    GAP_OPEN = 3
    FAILED = 4
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def exit_status(results: Iterable[Result | Roots]) -> Exit:
    """The statuses of roots equal those of the same name."""
    statuses = {result.status for result in results}
    if Status.interrupted in statuses:
        return Exit.INTERRUPTED
    return Exit.GAP_OPEN if statuses & {Status.limit, Status.precision} else Exit.PROVEN


def add_output(parser: argparse.ArgumentParser, *, picture: bool = True) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the answer as JSON")
    if picture:
        group.add_argument("--plot", type=_picture, metavar="FILE", help="save a picture: .png, .svg or .pdf")
    return group


def writable(path: str) -> str:
    """Refuse a mistyped path before the search, and not after it."""
    path = path.removeprefix(" ")
    if not path or os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise argparse.ArgumentTypeError(f"{shown(path)} is not the name of a file in an existing folder")
    return path


def _picture(path: str) -> str:
    if not path.lower().endswith((".png", ".svg", ".pdf", ".jpg", ".jpeg")):
        raise argparse.ArgumentTypeError(f"{shown(path)} must end in .png, .svg, .pdf or .jpg")
    if importlib.util.find_spec("matplotlib") is None:
        raise argparse.ArgumentTypeError("pictures need Matplotlib, so install hig-sym[plot]")
    return writable(path)


def show(answer: Any, arguments: argparse.Namespace) -> None:
    """Print an answer in the form that was asked for."""
    print(as_json(answer.to_dict()) if arguments.json else answer)
    draw(answer, arguments)


def draw(answer: Any, arguments: argparse.Namespace) -> None:
    if path := getattr(arguments, "plot", None):
        import matplotlib

        matplotlib.use("agg")  # No window is opened.
        try:
            answer.plot().savefig(path, dpi=150)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def as_json(data: Any) -> str:
    """Strict JSON, which has no infinities: they become "inf" and "-inf"."""
    return json.dumps(_finite(data), allow_nan=False)


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(item) for item in data]
    return str(data) if isinstance(data, float) and not math.isfinite(data) else data
