"""Results in plain words. Printed bounds are rounded outward, so what a person reads is true as well."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from hig_sym.solver.result import Result, Status

_MOST_COORDINATES = 12


def enclosure_text(lower: float, upper: float) -> str:
    """An interval with enough digits to show its width."""
    size, gap = max(abs(lower), abs(upper)), upper - lower
    digits = 17 if gap == 0 else 6
    if 0 < gap < math.inf:
        digits = min(17, max(6, 3 + math.ceil(math.log10(size) - math.log10(gap))))
    return f"[{_rounded(lower, digits, ROUND_FLOOR)}, {_rounded(upper, digits, ROUND_CEILING)}]"


def _rounded(value: float, digits: int, direction: str) -> str:
    if not math.isfinite(value):
        return str(value)
    context = Context(prec=digits, rounding=direction)
    rounded = context.normalize(Decimal(value + 0.0))
    return f"{rounded:f}" if -5 < rounded.adjusted() < 16 else f"{rounded:e}"


def point_text(point: Mapping[str, float]) -> str:
    shown = [f"{name} = {value + 0.0:.10g}" for name, value in list(point.items())[:_MOST_COORDINATES]]
    more = len(point) - len(shown)
    return ", ".join(shown) + (f", and {more} more" if more else "")


def describe(result: Result) -> str:
    optimum = "maximum" if result.problem.sense == "maximize" else "minimum"
    lines = []
    if result.status not in (Status.infeasible, Status.unbounded):
        lines.append(
            f"The global {optimum} is proven to lie in {enclosure_text(result.lower, result.upper)}."
        )
        if result.point:
            lines.append(f"Best point: {point_text(result.point)}")
    stats = result.stats
    lines.append(f"{result.status} ({stats.boxes:,} boxes, {stats.seconds:.2g} s): {result.message}")
    return "\n".join(lines)
