"""What a command leaves behind: text or JSON, a picture, and an exit status."""

import argparse
import json
import math
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from hig_sym.solver.result import Result, Status


class Exit(IntEnum):
    PROVEN = 0
    REFUTED = 1
    BAD_INPUT = 2
    GAP_OPEN = 3
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def exit_status(results: Iterable[Result]) -> Exit:
    statuses = {result.status for result in results}
    if Status.interrupted in statuses:
        return Exit.INTERRUPTED
    return Exit.GAP_OPEN if statuses & {Status.limit, Status.precision} else Exit.PROVEN


def add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the answer as JSON")


def show(answer: Any, arguments: argparse.Namespace) -> None:
    """Print an answer in the form that was asked for."""
    print(as_json(answer.to_dict()) if arguments.json else answer)


def as_json(data: Any) -> str:
    """Strict JSON, which has no infinities: they become "inf" and "-inf"."""
    return json.dumps(_finite(data), allow_nan=False)


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(item) for item in data]
    return str(data) if isinstance(data, float) and not math.isfinite(data) else data
