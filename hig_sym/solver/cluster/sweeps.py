"""Many problems on a cluster, one task each."""

import contextlib
import functools
import operator
from collections.abc import Mapping
from typing import Any

from hig_sym.solver.api import solve
from hig_sym.solver.problem import Problem
from hig_sym.solver.result import Result, not_started


def solve_each(client: Any, problems: list[Problem], options: Mapping[str, Any]) -> list[Result]:
    """The results in order. After Ctrl-C, those that have not come back are `interrupted`."""
    from distributed import KilledWorker, as_completed

    results = [not_started(problem) for problem in problems]
    places: dict[Any, int] = {}
    try:
        with contextlib.suppress(KeyboardInterrupt):
            # Dask would look into a Problem for futures, and rebuild it. It leaves a function alone.
            tasks = [functools.partial(solve, problem, **options) for problem in problems]
            places = {
                future: place for place, future in enumerate(client.map(operator.call, tasks, pure=False))
            }
            for future in as_completed(places, loop=client.loop):
                try:
                    results[places[future]] = future.result()
                except KilledWorker:
                    results[places[future]] = tasks[places[future]]()
    finally:
        for future in places:
            future.release()
    return results
