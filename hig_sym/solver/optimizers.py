"""The boxes that hold the global optimizers."""

from hig_sym.solver.hybrid import Hybrid
from hig_sym.solver.result import Optimizer


class OptimizerBoxes:
    def __init__(self, hybrid: Hybrid, order: list[str]) -> None:
        self._hybrid, self._order = hybrid, order
        self.remark = ""  # for the result's message

    def run(self) -> None:
        """Take a turn after a step of the search."""

    @property
    def is_done(self) -> bool:
        return not self._hybrid.options.all_optimizers or self._hybrid.search.is_done

    def so_far(self) -> list[Optimizer]:
        """A cover that costs nothing to ask for, and holds even in the midst of a step."""
        return []

    def merged(self, point: dict[str, float] | None) -> list[Optimizer]:
        return [] if point is None else [Optimizer({name: (x, x) for name, x in point.items()})]
