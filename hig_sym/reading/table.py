"""Columns of exact numbers, from a CSV file, a mapping of columns or a data frame."""

import itertools
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from hig_sym import deadline
from hig_sym.errors import InputError, shown
from hig_sym.formula.columns import Column
from hig_sym.formula.folding import Rational
from hig_sym.formula.limits import MOST_ROWS
from hig_sym.formula.literals import FloatMeaning, exact_value, is_literal, literal_value
from hig_sym.reading.csv_file import CELLS_AT_ONCE, CsvFile, Table, find_column, too_many_rows
from hig_sym.reading.summary_rows import check_summaries, summary_labels


def column_names(data: Any, likely_names: Iterable[str] = ()) -> list[str]:
    """The names of the columns, as they are spelled in `data`. `likely_names` help to find a header."""
    if isinstance(data, str | os.PathLike):
        return CsvFile(data, list(likely_names)).header
    return [str(key).strip() for key in _keys(data)]


def read_table(data: Any, wanted_names: Iterable[str], floats: FloatMeaning = "decimal") -> Table:
    """The wanted columns, equally long and not empty. Only a row with nothing in it is left out.

    A name is matched as `find_column` says, so its letter case may differ.
    """
    wanted = list(wanted_names)
    if isinstance(data, str | os.PathLike):
        return CsvFile(data, wanted).table()
    keys, names = _keys(data), column_names(data)
    used = {name: keys[find_column(name, names, wanted)] for name in wanted}
    columns = {name: _column(name, data[key], floats) for name, key in used.items()}
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"The columns differ in length: {shown(lengths)}. Give one value for each row.")
    if 0 in lengths.values():
        raise InputError("The data have no rows.")
    numbers = range(1, max(lengths.values()) + 1)
    others = [data[key] for key in keys if key not in used.values()] + [getattr(data, "index", ())]
    labels = [_labels(other) for other in others if _may_hold_labels(other, len(numbers))]
    check_summaries((column.near for column in columns.values()), labels, numbers, ends_oddly=False)
    return Table(columns, numbers)


def _may_hold_labels(column: Any, length: int) -> bool:
    kind = getattr(getattr(column, "dtype", None), "kind", "O")
    return kind in "OUT" and _is_flat(column) and hasattr(column, "__len__") and len(column) == length


def _labels(column: Any) -> dict[int, str]:
    labels: dict[int, str] = {}
    cells = iter(column)
    for start in range(0, len(column), CELLS_AT_ONCE):
        labels |= summary_labels(list(itertools.islice(cells, CELLS_AT_ONCE)), start)
        deadline.check()
    return labels


def _keys(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(data)
    # A data frame has columns, and a structured array has the names of its fields.
    keys = getattr(data, "columns", getattr(getattr(data, "dtype", None), "names", None))
    if keys is None:
        raise InputError(
            f"The data must be a CSV path, a mapping of columns or a data frame, not {shown(data)}."
        )
    return list(keys)


def _is_flat(column: Any) -> bool:
    is_list = isinstance(column, Iterable) and not isinstance(column, str | bytes | Mapping | Set)
    return is_list and getattr(column, "ndim", 1) == 1


def _column(name: str, column: Any, floats: FloatMeaning) -> Column:
    if not _is_flat(column):
        raise InputError(f"The column {name!r} must be a flat list of numbers, not {shown(column)}.")
    cells = list(itertools.islice(column, MOST_ROWS + 1))
    if len(cells) > MOST_ROWS:
        raise too_many_rows()
    parts = []
    for start in range(0, len(cells) or 1, CELLS_AT_ONCE):
        batch = cells[start : start + CELLS_AT_ONCE]
        if (doubles := _as_doubles(batch)) is not None:
            parts.append(Column.of_doubles(doubles, floats))
        else:
            parts.append(
                Column.of_rationals([_number(name, *each, floats) for each in enumerate(batch, start + 1)])
            )
        deadline.check()
    return Column.joined(parts) if len(parts) > 1 else parts[0]


def _as_doubles(cells: list[Any]) -> np.ndarray | None:
    """The cells, if all are finite floats, or all are small enough to be doubles."""
    kinds = set(map(type, cells))
    has_integers = any(kind is int or issubclass(kind, np.integer) for kind in kinds)
    if np.longdouble in kinds or not all(
        kind in (int, float) or issubclass(kind, np.integer | np.floating) for kind in kinds
    ):
        return None
    try:
        doubles = np.array(cells, float)
    except OverflowError:
        return None
    return doubles if (abs(doubles) < (1e15 if has_integers else np.inf)).all() else None


def _number(name: str, row: int, cell: Any, floats: FloatMeaning) -> Rational:
    is_text = isinstance(cell, str) and is_literal(cell.strip())
    value = literal_value(cell.strip()) if is_text else exact_value(cell, floats)
    if value is None or isinstance(value, float):
        raise InputError(
            f"Row {row}, column {name!r}: {shown(cell)} is not a finite number. "
            "Correct it, or remove the row."
        )
    return value
