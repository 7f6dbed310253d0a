"""Results in plain words. Printed bounds are rounded outward, so what a person reads is true as well."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hig_sym.jobs.roots import Roots
    from hig_sym.solver.result import Result, Stats


_MOST_COORDINATES = 12
_MOST_BOXES = 20


def enclosure_text(lower: float, upper: float) -> str:
    return "[{}, {}]".format(*enclosure_ends(lower, upper))


def enclosure_ends(lower: float, upper: float) -> tuple[str, str]:
    """The ends of an interval, with enough digits to show its width."""
    size, gap = max(abs(lower), abs(upper)), upper - lower
    digits = 17 if gap == 0 else 6
    if 0 < gap < math.inf:
        digits = min(17, max(6, 3 + math.ceil(math.log10(size) - math.log10(gap))))
    return _rounded(lower, digits, ROUND_FLOOR), _rounded(upper, digits, ROUND_CEILING)


def _rounded(value: float, digits: int, direction: str) -> str:
    if not math.isfinite(value):
        return str(value)
    context = Context(prec=digits, rounding=direction)
    rounded = context.normalize(Decimal(value + 0.0))
    return f"{rounded:f}" if -5 < rounded.adjusted() < 16 else f"{rounded:e}"


def point_text(point: Mapping[str, float]) -> str:
    return _listed([f"{name} = {_coordinate(value)}" for name, value in point.items()])


def _coordinate(value: float) -> str:
    return str(int(value)) if value % 1 == 0 and abs(value) < 1e16 else f"{value:.10g}"


def _listed(coordinates: list[str]) -> str:
    more = len(coordinates) - _MOST_COORDINATES
    return ", ".join(coordinates[:_MOST_COORDINATES]) + (f", and {more:,} more" if more > 0 else "")


def optimizer_lines(result: Result) -> list[str]:
    """A line for each box. When no cover was asked for, the only box is the best point, which needs none."""
    best = {name: (x, x) for name, x in (result.point or {}).items()}
    if [(box.bounds, box.unique) for box in result.optimizers] == [(best, False)]:
        return []
    lines = [
        _listed([f"{name} in {enclosure_text(*side)}" for name, side in box.bounds.items()])
        + (" (unique)" if box.unique else "")
        for box in result.optimizers[:_MOST_BOXES]
    ]
    more = len(result.optimizers) - _MOST_BOXES
    return [*lines, f"and {more:,} more"] if more > 0 else lines


def loosening_lines(result: Result | Roots) -> list[str]:
    """A line that says so, if the answer is about loosened constraints."""
    if not result.constraint_tol:
        return []
    return [f"Each constraint is loosened by {result.constraint_tol} (constraint_tol)."]


def describe(result: Result, quantity: str) -> str:
    lines = loosening_lines(result)
    if result.status not in ("infeasible", "unbounded"):
        lines.append(f"The {quantity} is proven to lie in {enclosure_text(result.lower, result.upper)}.")
        if result.point:
            lines.append(f"Best point: {point_text(result.point)}")
        if worst_case := getattr(result, "worst_case", None):
            lines.append(f"Its worst case: {point_text(worst_case)}")
    if boxes := optimizer_lines(result):
        count = len(result.optimizers)
        lines.append(
            f"Every global optimizer lies in {'this box' if count == 1 else f'these {count:,} boxes'}:"
        )
        lines += [f"  {box}" for box in boxes]
    return "\n".join([*lines, _status_line(result)])


def _status_line(answer: Result | Roots) -> str:
    stats = answer.stats
    seconds = f"{stats.seconds:.2g}" if stats.seconds < 10 else f"{stats.seconds:,.0f}"
    work = f"{stats.boxes:,} {'box' if stats.boxes == 1 else 'boxes'}, {seconds} s"
    return f"{answer.status} ({work}): {answer.message}"


def describe_roots(found: Roots) -> str:
    unique = [point_text(box.point) for box in found.boxes if box.unique][:_MOST_BOXES]
    others = [box for box in found.boxes if not box.unique]
    lines = loosening_lines(found)
    if count := len(found.boxes) - len(others):
        lines.append("1 root is proven:" if count == 1 else f"{count:,} roots are proven:")
        lines += _indented(unique, count)
    if others:
        where = "this box" if len(others) == 1 else f"these {len(others):,} boxes"
        lines.append(f"Any {'other ' if count else ''}root lies in {where}:")
        sides = (box.bounds.items() for box in others[:_MOST_BOXES])
        texts = [_listed([f"{name} in {enclosure_text(*side)}" for name, side in box]) for box in sides]
        lines += _indented(texts, len(others))
    return "\n".join([*lines, _status_line(found)])


def _indented(first: list[str], count: int) -> list[str]:
    more = [f"and {count - len(first):,} more"] if count > len(first) else []
    return [f"  {line}" for line in first + more]


def describe_range(minimum: Result, maximum: Result) -> str:
    if "infeasible" in (minimum.status, maximum.status):
        proof = minimum if minimum.status == "infeasible" else maximum
        return "\n".join([*loosening_lines(proof), f"The range is empty. {proof.message}"])
    lowest, highest = (enclosure_ends(end.lower, end.upper) for end in (minimum, maximum))
    lines = [*loosening_lines(minimum), f"Every value is proven to lie in [{lowest[0]}, {highest[1]}]."]
    for name, end in (("Minimum", minimum), ("Maximum", maximum)):
        place = f" at {point_text(end.point)}" if end.point else ""
        trouble = "" if end.success else f" ({end.status}: {end.message})"
        lines.append(f"{name} in {enclosure_text(end.lower, end.upper)}{place}{trouble}")
        lines += [f"  {box}" for box in optimizer_lines(end)]
    return "\n".join(lines)


def describe_confidence(
    intervals: Mapping[str, tuple[float, float]],
    point: Mapping[str, float],
    level: float,
    split: Collection[str],
    loose: Collection[str],
) -> str:
    estimates = {name: f"{name} = {_coordinate(point[name])}" for name in intervals}
    width = max(map(len, estimates.values()))
    lines = [f"Each {100 * level:.10g}% profile interval is proven to lie within its pair:"]
    for name, ends in intervals.items():
        notes = "  in several pieces" * (name in split) + "  not settled, so maybe too wide" * (name in loose)
        lines.append(f"  {estimates[name]:{width}}  {enclosure_text(*ends)}{notes}")
    return "\n".join(lines)


def strategy_table(stats: Stats) -> str:
    rows = [("strategy", "turns", "seconds", "boxes", "better bounds", "by", "better points", "by")]
    for each in stats.strategies:
        work = f"{each.turns:,}", f"{each.seconds:.4f}", f"{each.boxes:,}"
        gains = f"{each.bounds:,}", f"{each.bound_gain:.3g}", f"{each.points:,}", f"{each.point_gain:.3g}"
        rows.append((each.name, *work, *gains))
    rest = max(0.0, stats.seconds - sum(each.seconds for each in stats.strategies))
    rows.append(("set-up and the rest", "", f"{rest:.4f}", "", "", "", "", ""))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in rows)
    return "\n".join(map(str.rstrip, lines))
