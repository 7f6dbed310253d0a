"""Solve a problem of any kind, such as one from a file."""

from typing import Any, overload

from hig_sym.jobs.minimax import solve_minimax
from hig_sym.jobs.roots import Roots, solve_system
from hig_sym.reading.problem import Minimax, Problem, System
from hig_sym.solver import api
from hig_sym.solver.result import Result


@overload
def solve(problem: System, **options: Any) -> Roots: ...
@overload
def solve(problem: Problem | Any, **options: Any) -> Result: ...
def solve(problem: Problem | Any, **options: Any) -> Result | Roots:
    """Solve a problem, such as one that `load` read. These options override the problem's own.

    A Pyomo model is solved under its own names, and its variables are set to the best point.
    """
    if isinstance(problem, System):
        return solve_system(problem, options)
    if isinstance(problem, Minimax):
        return solve_minimax(problem, options)
    return api.solve(problem, **options)
