"""What a solver of linear programs is given, and what it gives back."""

from typing import Any, NamedTuple, Protocol

from hig_sym.jit import Floats, Floats2D, Ints

# How a solve ends. In each case any multipliers may be tried in a proof.
OPTIMAL, ABOVE_LIMIT, INFEASIBLE, UNFINISHED = range(4)
# Solvers take a bound beyond this for none.
FAR = 1e11


class Matrix(NamedTuple):
    """Sparse rows with two sides each, of which the first `used[0]` are in use."""

    starts: Ints
    columns: Ints
    values: Floats
    sides: Floats2D  # [row, lower or upper]. A row with no finite side is switched off
    versions: Ints  # a row's version changes whenever its values do
    used: Ints


class Solver(Protocol):
    """Minimizes `cost @ x` over a box and a matrix's rows, starting from where it last ended."""

    x: Floats
    multipliers: Floats  # by row: positive at a lower side, and negative at an upper one
    ray: Floats  # after INFEASIBLE: multipliers that combine the rows to a contradiction

    @property
    def work(self) -> int: ...

    def solve(self, cost: Floats, box: Floats2D, limit: float, accuracy: float, most_work: int) -> int:
        """It may stop once the value passes `limit`. `accuracy` is an error in the value that is harmless."""

    def saved(self) -> Any:
        """Its present basis, for `restore`, or None if that is not worth keeping."""

    def restore(self, saved: Any) -> None: ...

    def reset(self) -> None:
        """Forget the basis."""

    def tableau_row(self, column: int, multipliers: Floats) -> bool:
        """Multipliers that combine the rows to one with no other basic column. False if it is not basic."""
