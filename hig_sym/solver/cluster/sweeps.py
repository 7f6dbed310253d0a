"""Many problems on a cluster, one task each."""

import contextlib
import functools
import operator
from collections.abc import Mapping
from typing import Any

from hig_sym.display.progress import counting
from hig_sym.reading.problem import Problem
from hig_sym.solver.api import solve
from hig_sym.solver.result import Result, not_started

_CLIENT_OPTIONS = ("client", "callback", "progress")


def solve_each(client: Any, problems: list[Problem], options: Mapping[str, Any]) -> list[Result]:
    """The results in order. After Ctrl-C, those that have not come back are `interrupted`.

    The callback gets each finished result, and may stop the sweep too.
    """
    from distributed import KilledWorker, as_completed

    remote = {name: value for name, value in options.items() if name not in _CLIENT_OPTIONS}
    callback = options.get("callback")
    # Dask would look into a Problem for futures, and rebuild it. It leaves a function alone.
    tasks = [functools.partial(solve, problem, **remote) for problem in problems]
    results = [not_started(problem) for problem in problems]
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        count_one = stack.enter_context(counting(len(tasks))) if options.get("progress") else lambda: None
        futures = client.map(operator.call, tasks, pure=False)
        stack.callback(_release, futures)
        places = {future: place for place, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):
            place = places[future]
            try:
                results[place] = future.result()
            except KilledWorker:  # Dask gives a task up once several workers have died while running it
                results[place] = tasks[place]()
            count_one()
            if callback and callback(results[place]):
                break
    return results


def _release(futures: list[Any]) -> None:
    for future in futures:
        future.release()
