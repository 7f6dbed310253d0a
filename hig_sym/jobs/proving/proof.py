"""The answer of `prove`, and its wording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from hig_sym.display.text import point_text
from hig_sym.formula.model import Model
from hig_sym.reading.modelling import variable_order
from hig_sym.reading.problem import Problem
from hig_sym.solver.result import Result, Status


class Verdict(StrEnum):
    proved = "proved"
    refuted = "refuted"
    undecided = "undecided"


@dataclass(frozen=True, repr=False)
class Proof:
    """What `prove` found. It is true in a condition only if the claim is proved.

    Attributes:
        counterexample: For a refuted claim, a point at which it is proven to fail, rounded to doubles.
        message: What was shown, where a side is undefined, and what to try next.
        interrupted: Whether Ctrl-C or the callback stopped the search.
        methods: What a proof rests on, such as "sums of squares".
        contact: For a proved claim, a point at which its sides are proven to be equal, rounded to doubles.
            None if no such point was found.
    """

    verdict: Verdict
    message: str
    counterexample: dict[str, float] | None = None
    interrupted: bool = False
    methods: tuple[str, ...] = ()
    contact: dict[str, float] | None = None

    def __bool__(self) -> bool:
        return self.verdict is Verdict.proved

    def __repr__(self) -> str:
        how = f" Proved by {', '.join(self.methods)}." if self.methods else ""
        where = f" The sides meet at {point_text(self.contact)}." if self.contact else ""
        return f"{self.verdict}: {self.message}{how}{where}"

    def to_dict(self) -> dict[str, Any]:
        """Plain data, under the attributes' names."""
        return {
            "verdict": str(self.verdict),
            "message": self.message,
            "counterexample": None if self.counterexample is None else dict(self.counterexample),
            "interrupted": self.interrupted,
            "methods": list(self.methods),
            "contact": None if self.contact is None else dict(self.contact),
        }


INTERRUPTED = Proof(Verdict.undecided, "Interrupted before the sign was known.", interrupted=True)
OUT_OF_TIME = Proof(Verdict.undecided, "Time ran out before the sign was known. Raise time_limit.")
FAILS_SOMEWHERE = Proof(
    Verdict.undecided, "The claim fails close to a pole or far out, but no such point could be named."
)
_SEVERAL_OPEN = Proof(
    Verdict.undecided,
    "No proof and no counterexample was found for several parts of the claim. "
    "Raise time_limit or max_boxes, or prove each part alone to see by how much it may fail.",
)


def proved(*methods: str) -> Proof:
    return Proof(Verdict.proved, "The claim holds at every point.", methods=tuple(dict.fromkeys(methods)))


def both(earlier: Proof, part: Proof) -> Proof:
    """For two parts of a claim, neither refuted. What is known of one does not limit how the other fails."""
    if earlier or part:
        return earlier and part and proved(*earlier.methods, *part.methods)
    if FAILS_SOMEWHERE in (earlier, part):
        return FAILS_SOMEWHERE
    return OUT_OF_TIME if earlier == part == OUT_OF_TIME else _SEVERAL_OPEN


def refuted(point: dict[str, float], is_exact: bool) -> Proof:
    shown = ", ".join(f"{name} = {x!r}" for name, x in point.items()) if len(point) < 9 else point_text(point)
    place = f" at {shown}" if is_exact else f" at a point that rounds to {shown}"
    return Proof(Verdict.refuted, f"The claim fails{place if point else ''}.", point)


def undecided(result: Result) -> Proof:
    if result.status is Status.unbounded:
        return FAILS_SOMEWHERE
    if result.lower == 0:
        return Proof(Verdict.undecided, "The claim holds with equality allowed, but the sides may be equal.")
    shortfall = f"It fails by {-result.lower * 1.01:.3g} at most. " if result.lower > -math.inf else ""
    closest = f"The sides come closest near {point_text(result.point)}. " if result.point else ""
    advice = "Raise time_limit or max_boxes, or allow" if result.status is Status.limit else "Allow"
    message = f"No proof and no counterexample was found. {shortfall}{closest}{advice} a small margin."
    return Proof(Verdict.undecided, message)


def named(problem: Problem, model: Model, doubles: Sequence[float]) -> dict[str, float]:
    by_name = dict(zip(model.graph.variables, doubles, strict=True))
    return {name: by_name[name] + 0.0 for name in variable_order(problem)}
