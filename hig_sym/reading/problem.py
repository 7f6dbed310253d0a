"""A problem as the user states it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Problem:
    """What to optimize, and where. It is checked when it is solved or loaded.

    Attributes:
        objective: A string, a SymPy expression or `Kernels`.
        bounds: Each variable's (lower, upper) pair, by name or symbol.
        sense: "minimize" or "maximize".
        subject_to: Constraints, as strings or SymPy relations.
        integers: The variables that take only whole values.
        parameters: Named constants.
        options: Options of the solver. Those given to `solve` override them.
        name: What to call the problem.
        source: Where it comes from.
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
