"""Solve on `Kernels` that were solved before, straight from plain numbers.

Building a model would take longer than most such searches. Anything but the plainest input goes the usual
way, which also explains what is wrong with it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hig_sym.exact.doubles import Doubles, given_doubles
from hig_sym.formula.literals import FloatMeaning
from hig_sym.jit import Floats3D
from hig_sym.kernels.space import Space
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Compiled
from hig_sym.solver.clock import Clock
from hig_sym.solver.opening import Answer, shelf_of
from hig_sym.solver.result import Result

# An opening honours these, or needs none of what they allow.
_PLAIN_OPTIONS = frozenset(["atol", "rtol", "time_limit", "max_memory", "engine", "seed", "workers"])


def reopened(
    problem: Problem, given: Mapping[str, Any], options: Options, clock: Clock
) -> Result | Answer | None:
    """The result if the opening closes the gap, and else its answer. None if it cannot be played this way."""
    kernels = problem.objective
    if not (isinstance(kernels, Compiled) and _PLAIN_OPTIONS.issuperset(given) and _is_plain(problem)):
        return None
    space, values = _space(kernels, problem.bounds), _values(kernels, problem.parameters)
    if space is None or values is None or options.time_limit == 0:
        return None
    shelf = shelf_of(kernels, problem.sense == "maximize", options)
    try:
        opening = shelf.pop()  # No other thread can use it meanwhile.
    except IndexError:
        return None
    answer = opening.solve_each(space, values, options, None)[0] if opening.fits_any_numbers else None
    shelf.append(opening)
    if answer is None or answer.cover is not None:
        return answer
    stats = answer.stats(clock.seconds, clock.compile_seconds)
    return answer.result(problem, opening.evaluators.model, problem.bounds, stats, 0.0)


def _is_plain(problem: Problem) -> bool:
    lists = problem.subject_to, problem.integers, problem.args
    return (
        problem.sense in ("minimize", "maximize")
        and problem.floats is None
        and all(type(each) is tuple and not each for each in lists)
    )


def _space(kernels: Compiled, bounds: Any) -> Space | None:
    if type(bounds) is not dict or len(bounds) != len(kernels.variables):
        return None
    limits, floats = [], kernels.graph.floats
    for name in kernels.variables:
        pair = bounds.get(name, ())
        if type(pair) not in (tuple, list) or len(pair) != 2:
            return None
        lower, upper = _doubles(pair[0], floats), _doubles(pair[1], floats)
        if lower is None or upper is None or not lower[1] < upper[0]:
            return None
        limits.append((lower[0], lower[1], upper[0], upper[1]))
    return Space(np.array(limits).reshape(-1, 4).T.copy(), np.zeros(len(limits), bool))


def _values(kernels: Compiled, parameters: Any) -> Floats3D | None:
    """One case, in the order of the kernels' parameters."""
    given = {} if parameters is None else parameters
    if type(given) is not dict or len(given) != len(kernels.parameters):
        return None
    doubles = [_doubles(given.get(name), kernels.graph.floats) for name in kernels.parameters]
    return None if None in doubles else np.array(doubles).reshape(1, -1, 3)


def _doubles(number: object, floats: FloatMeaning) -> Doubles | None:
    if type(number) is int and abs(number) <= 2**53:
        return float(number), float(number), float(number)
    return given_doubles(number, floats) if isinstance(number, float) else None
