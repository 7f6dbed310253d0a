"""What a way of searching looks like to the schedule that gives it turns."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from hig_sym.ledger.ledger import Ledger


class Work(NamedTuple):
    """What one step took. It is counted and never timed, so that a run repeats exactly."""

    amount: int  # in tape instructions, of about a nanosecond each. A step should stay under 10 ms
    boxes: int = 0
    is_promising: bool = False  # whether it expects to close the gap, even if its bound is not the best yet


# A strategy yields this if it has nothing to do for now.
IDLE = Work(0)

# It reports what it proves to the ledger, yields after each step, and returns when it is unsuited or done.
# It may be stopped at any step.
Strategy = Callable[["Ledger"], Iterator[Work]]


class Subsolve(Protocol):
    """The search of another model, such as a part of a sum, by all strategies in turn."""

    ledger: "Ledger"

    def step(self, most_boxes: int) -> Work: ...

    def close(self) -> None: ...
