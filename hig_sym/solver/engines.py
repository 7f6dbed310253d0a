"""The choice between the tape and generated kernels. They agree bit for bit, so it affects only time."""

from hig_sym.formula.operations import HIGHER
from hig_sym.kernels.evaluators import Evaluators

# Measured: Numba's time for an instruction of generated source, and the share of a search that it saves.
_SECONDS_PER_LINE = 0.006
_SAVING = 0.15
_LINES_OF_HIGHER = 250  # A kernel with a function such as lgamma takes this much longer.
_FIRST_LOOK = 1.0
# Even finding out how many lines there will be takes this long for each instruction of the tape.
_SECONDS_TO_WRITE = 15e-6


class EngineChoice:
    def __init__(self, evaluators: Evaluators, engine: str) -> None:
        self._evaluators, self._engine = evaluators, engine
        self._next_look = _FIRST_LOOK
        if engine == "auto":
            evaluators.use_generated_if_at_hand()

    @property
    def name(self) -> str:
        return "generated" if self._evaluators.is_generated else "tape"

    def review(self, seconds: float, seconds_left: float) -> None:
        """Move to generated kernels if they were asked for, or will likely repay their compile time."""
        evaluators = self._evaluators
        if self._engine == "generated" and not evaluators.is_generated:
            evaluators.use_generated()
        if self._engine != "auto" or seconds < self._next_look:
            return
        self._next_look = 2 * seconds
        instructions = sum(len(routine.tape.body) for routine in evaluators.routines())
        if instructions * _SECONDS_TO_WRITE > _SAVING * seconds / 4:
            return
        codes = [evaluators.assembler.generate(routine) for routine in evaluators.routines()]
        extra = 0 if HIGHER.keys().isdisjoint(evaluators.graph.ops) else _LINES_OF_HIGHER
        lines = sum(code.source.count("\n") + extra for code in codes if not code.kernel.is_compiled())
        # A run that has lasted this long is likely to last as long again.
        if lines * _SECONDS_PER_LINE <= _SAVING * min(seconds, seconds_left):
            evaluators.use_generated()
