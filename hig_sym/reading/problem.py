"""A problem as the user states it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hig_sym.formula.literals import FloatMeaning
from hig_sym.reading.reader import as_list


@dataclass(frozen=True)
class Problem:
    """What to optimize, and where. It is checked when it is solved or loaded.

    Attributes:
        objective: A string, a SymPy expression, a Python function or `Kernels`.
        bounds: Each variable's (lower, upper) pair, by name or symbol.
        sense: "minimize" or "maximize".
        subject_to: Constraints, as strings, SymPy relations, Python functions or SciPy's objects.
        integers: The variables that take only whole values.
        parameters: Named constants.
        options: Options of the solver. Those given to `solve` override them.
        name: What to call the problem.
        source: Where it comes from.
        floats: What its floats mean, unless the option of that name says so.
        args: Further arguments, for an objective that is a Python function.
    """

    objective: Any
    bounds: Any
    sense: Literal["minimize", "maximize"] = "minimize"
    subject_to: Any = ()
    integers: Any = ()
    parameters: Mapping[Any, Any] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    source: str = ""
    floats: FloatMeaning | None = None
    args: Any = ()

    def __post_init__(self) -> None:
        # A problem is read more than once, and an iterator would be empty the second time.
        for name in ("subject_to", "integers"):
            items = getattr(self, name)
            if type(items) is not tuple and isinstance(items, Iterator):
                object.__setattr__(self, name, as_list(items, name))


@dataclass(frozen=True)
class System(Problem):
    """The problem of `roots`. Its objective plays no part."""

    equations: Any = ()


@dataclass(frozen=True)
class Minimax(Problem):
    """Optimize the worst case over these further variables, which have bounds like the others."""

    over: Any = field(default_factory=dict)
