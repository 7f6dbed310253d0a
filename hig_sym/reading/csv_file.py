"""CSV files as people save them. The layout is worked out from the file; numbers are never guessed."""

import csv
import io
import itertools
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.folding import Rational
from hig_sym.formula.literals import decimal_value
from hig_sym.reading.csv_numbers import MARKS, is_numeric, plain_decimal, proven_marks
from hig_sym.reading.text_file import read_text

# On a tie the first wins: a comma or a space may well stand inside a cell.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_ROWS_EXAMINED = 100  # to find the delimiter and the header
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")


class Row(NamedTuple):
    line: int
    cells: list[str]  # without surrounding spaces, and without empty cells at the end


def matching_columns(name: str, header: Sequence[str], others: Collection[str] = ()) -> list[int]:
    """The columns called `name`; or else in another letter case; or else with a unit, as in t (s).

    A column that has exactly the name of one of the `others` is theirs.
    """
    if name in header:
        return [place for place, title in enumerate(header) if title == name]
    free = [(place, title) for place, title in enumerate(header) if title not in others]
    return (
        [place for place, title in free if _loose(title) == _loose(name)]
        or [place for place, title in free if _UNIT.sub("", title) == name]
        or [place for place, title in free if _loose(_UNIT.sub("", title)) == _loose(name)]
    )


def find_column(name: str, header: Sequence[str], others: Collection[str] = ()) -> int:
    """The one column that `matching_columns` finds."""
    places = matching_columns(name, header, others)
    if not places:
        raise InputError(
            f"There is no column {shown(name)}, only {shown(list(header))}.{did_you_mean(name, header)}"
            " If it is to be fitted, give it bounds."
        )
    if len(places) > 1:
        raise InputError(f"Columns {places[0] + 1} and {places[1] + 1} both match {shown(name)}. Rename one.")
    return places[0]


def _loose(title: str) -> str:
    return re.sub(r"[-_\s]", "", unicodedata.normalize("NFKC", title).lstrip("#").casefold())


class CsvFile:
    """A file's header and the rows below it. The `wanted` names help to find the header."""

    def __init__(self, path: str | os.PathLike[str], wanted: Sequence[str] = ()) -> None:
        self.path, self.wanted = path, wanted
        self.text = read_text(path)
        delimiters: Sequence[str] = _DELIMITERS
        if declared := re.match(r'(\n*)"?sep=(.)"?\n', self.text, re.IGNORECASE):  # Excel's own hint
            delimiters, self.text = [declared[2]], declared[1] + self.text[declared.end() - 1 :]
        layouts = [(self._best_header(delimiter), delimiter) for delimiter in delimiters]
        (_, header), self.delimiter = max(layouts, key=lambda layout: layout[0][0])
        if header is None:
            raise InputError(f"{path} has no header. Put the names of the columns above the numbers.")
        self.header_line, self.header = header

    def columns(self) -> dict[str, list[Rational]]:
        try:
            places = {name: find_column(name, self.header, self.wanted) for name in self.wanted}
            rows = self._data_rows(places.values())
            return {name: self._numbers(rows, place) for name, place in places.items()}
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def _rows(self, delimiter: str) -> Iterator[Row]:
        """The rows that are not empty."""
        reader = csv.reader(io.StringIO(self.text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for raw in reader:
                cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"Row {line} cannot be read: {error}. Look for a quote that is not closed."
            ) from None

    def _best_header(self, delimiter: str) -> tuple[tuple[float, ...], Row | None]:
        """The likeliest header under this delimiter, after a score of how well the two suit the file."""
        try:
            rows = list(itertools.islice(self._rows(delimiter), _ROWS_EXAMINED))
        except InputError:
            rows = []
        numeric = [sum(map(is_numeric, row.cells)) for row in rows]
        best: tuple[tuple[float, ...], Row | None] = ((), None)
        for place, row in enumerate(rows):
            if numeric[place] == sum(map(bool, row.cells)):
                break  # Only numbers: the data have begun, and no later header may hide this row.
            found = sum(bool(matching_columns(name, row.cells)) for name in self.wanted)
            below = range(place + 1, len(rows))
            fitting = sum(numeric[k] > 0 and len(rows[k].cells) <= len(row.cells) for k in below)
            # A title is followed by the header, and the header by numbers.
            numbers_next = numeric[place + 1] if below else 0
            score = (found, fitting, numbers_next > 0, -numeric[place], numbers_next)
            if score > best[0]:
                best = score, row
        return best

    def _data_rows(self, places: Collection[int]) -> list[Row]:
        rows = [row for row in self._rows(self.delimiter) if row.line > self.header_line]
        if not rows:
            raise InputError(f"There are no rows below the header in row {self.header_line}.")
        for line, cells in rows:
            if len(cells) > len(self.header):
                raise InputError(
                    f"Row {line}, column {len(cells)}: the header names only {len(self.header)} columns. "
                    "Name each column; with decimal commas, separate the columns by semicolons."
                )
            if self.delimiter == " " and len(cells) < len(self.header):
                raise InputError(f"Row {line} has too few cells, and spaces do not show which is missing.")
            if any(_swallows_a_row(cell, self.delimiter, places) for cell in cells if "\n" in cell):
                raise InputError(f"Row {line} opens a quote that takes in later rows. Close or remove it.")
        return rows

    def _numbers(self, rows: list[Row], place: int) -> list[Rational]:
        cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
        marks = proven_marks(cells)
        if not marks and any("." in cell or "," in cell for cell in cells):
            marks = self._marks_of_the_file(rows, cells)
        numbers = []
        for row, cell in zip(rows, cells, strict=True):
            try:
                numbers.append(_number(cell, marks))
            except InputError as error:
                raise InputError(f"Row {row.line}, column {shown(self.header[place])}: {error}") from None
        return numbers

    def _marks_of_the_file(self, rows: list[Row], cells: list[str]) -> set[str]:
        """The decimal mark for a column of cells such as 1.234, which do not show it themselves."""
        usual = {","} if self.delimiter == ";" else {"."}
        used = {mark for mark in MARKS if any(mark in cell for cell in cells)}
        elsewhere = proven_marks(cell for row in rows for cell in row.cells)
        # Another column may hold dates or codes, so it is believed only with a second sign.
        if elsewhere == usual or (used == usual and len(elsewhere) != 1):
            return usual
        return used if used == elsewhere else set()


def _swallows_a_row(cell: str, delimiter: str, places: Collection[int]) -> bool:
    """Whether a later line of a quoted cell looks like a row of data."""
    lines = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(
        all(place < len(line) and is_numeric(line[place].strip()) for place in places) for line in lines
    )


def _number(cell: str, marks: set[str]) -> Rational:
    """A cell's value, given the decimal marks that its column is known to use."""
    readings = {plain_decimal(cell, mark) for mark in (marks if len(marks) == 1 else MARKS)} - {None}
    if len(readings) > 1:
        raise InputError(
            f"{shown(cell)} is ambiguous: its mark may set off decimals or thousands. "
            "Save the numbers without grouping, or add a 0 to the decimals."
        )
    if reading := next(iter(readings), None):
        return decimal_value(reading)
    cause = f"{shown(cell)} is not a number" if cell else "the cell is empty"
    raise InputError(f"{cause}. Correct it, or remove the row.")
