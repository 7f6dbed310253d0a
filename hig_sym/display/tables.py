"""A sweep as a table, for people or for a spreadsheet."""

from __future__ import annotations

import csv
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hig_sym.display.text import enclosure_ends, loosening_lines
from hig_sym.errors import InputError
from hig_sym.formula.literals import is_decimal
from hig_sym.reading.modelling import variable_order

if TYPE_CHECKING:
    from hig_sym.jobs.sweep import Sweep
    from hig_sym.solver.result import Result


def swept_values(sweep: Sweep, result: Result) -> list[Any]:
    return [(result.problem.parameters or {})[key] for key in sweep.swept]


def value_text(value: Any) -> str:
    """In full, since the bounds hold for exactly this value."""
    return _one_line(value).removesuffix(".0")


def _one_line(value: Any) -> str:
    """NumPy prints an array rounded, and on several lines."""
    return str(value.tolist() if getattr(value, "ndim", 0) and hasattr(value, "tolist") else value)


def sweep_text(sweep: Sweep) -> str:
    """Columns that line up. The bounds are rounded outward."""
    names, rows = _variables(sweep), [_header(sweep)]
    for result in sweep:
        values = map(value_text, swept_values(sweep, result))
        point = [f"{result.point[name]:.10g}" if result.point else "" for name in names]
        rows.append([*values, str(result.status), *enclosure_ends(result.lower, result.upper), *point])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(loosening_lines(sweep[0]) + lines if sweep else lines)


def sweep_csv(sweep: Sweep, path: str | os.PathLike[str] | None) -> str:
    """Each number reads back as the double that the result holds."""
    names, text = _variables(sweep), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, _header(sweep)))
    for result in sweep:
        values = [_inert(_one_line(value)) for value in swept_values(sweep, result)]
        point = [result.point[name] if result.point else "" for name in names]
        writer.writerow([*values, result.status, result.lower, result.upper, *point])
    if path is not None:
        try:
            Path(path).write_text(text.getvalue(), encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    return text.getvalue()


def _variables(sweep: Sweep) -> list[str]:
    return variable_order(sweep[0].problem) if sweep else []


def _header(sweep: Sweep) -> list[str]:
    return [*map(str, sweep.swept), "status", "lower", "upper", *_variables(sweep)]


def _inert(cell: str) -> str:
    """A spreadsheet would run a text such as -pi or =1+1 as a formula. After an apostrophe it does not."""
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not is_decimal(cell)
    return f"'{cell}" if is_formula else cell
