"""Columns of exact numbers, from a CSV file, a mapping of columns or a data frame."""

import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.formula.folding import Rational
from hig_sym.formula.literals import FloatMeaning, exact_value, is_literal, literal_value
from hig_sym.reading.csv_file import CsvFile, find_column


def column_names(data: Any, likely_names: Iterable[str] = ()) -> list[str]:
    """The names of the columns, as they are spelled in `data`. `likely_names` help to find a header."""
    if isinstance(data, str | os.PathLike):
        return CsvFile(data, list(likely_names)).header
    return [str(key).strip() for key in _keys(data)]


def read_columns(
    data: Any, wanted_names: Iterable[str], floats: FloatMeaning = "decimal"
) -> dict[str, list[Rational]]:
    """The wanted columns, equally long and not empty. Only a row with nothing in it is left out.

    A name is matched as `find_column` says, so its letter case may differ.
    """
    wanted = list(wanted_names)
    if isinstance(data, str | os.PathLike):
        return CsvFile(data, wanted).columns()
    keys, names = _keys(data), column_names(data)
    columns = {name: _numbers(name, data[keys[find_column(name, names, wanted)]], floats) for name in wanted}
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"The columns differ in length: {shown(lengths)}. Give one value for each row.")
    if 0 in lengths.values():
        raise InputError("The data have no rows.")
    return columns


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


def _numbers(name: str, column: Any, floats: FloatMeaning) -> list[Rational]:
    is_list = isinstance(column, Iterable) and not isinstance(column, str | bytes | Mapping | Set)
    if not is_list or getattr(column, "ndim", 1) != 1:
        raise InputError(f"The column {name!r} must be a flat list of numbers, not {shown(column)}.")
    numbers = []
    for row, cell in enumerate(column, 1):
        is_text = isinstance(cell, str) and is_literal(cell.strip())
        value = literal_value(cell.strip()) if is_text else exact_value(cell, floats)
        if value is None or isinstance(value, float):
            raise InputError(
                f"Row {row}, column {name!r}: {shown(cell)} is not a finite number. "
                "Correct it, or remove the row."
            )
        numbers.append(value)
    return numbers
