"""CSV files as people save them. The layout is worked out from the file; numbers are never guessed."""

import csv
import itertools
import os
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from hig_sym import deadline
from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.columns import Column
from hig_sym.formula.limits import MOST_ROWS
from hig_sym.formula.literals import decimal_value
from hig_sym.reading.csv_numbers import MARKS, is_numeric, plain_decimal, plain_decimals, proven_marks
from hig_sym.reading.summary_rows import check_summaries, summary_labels
from hig_sym.reading.text_file import read_text

# On a tie the first wins: a comma or a space may well stand inside a cell.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_ROWS_EXAMINED = 100  # to find the delimiter and the header
CELLS_AT_ONCE = 20_000  # between two looks at the clock
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")


class Row(NamedTuple):
    line: int
    cells: list[str]  # without surrounding spaces, and without empty cells at the end


class Table(NamedTuple):
    columns: dict[str, Column]
    row_numbers: Sequence[int]  # what the user calls each row: its line in a file, or its place from 1


def too_many_rows() -> InputError:
    return InputError(
        f"The data have more rows than the limit of {MOST_ROWS:,}. Average them, or take a sample."
    )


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
        self._has_quotes = '"' in self.text
        delimiters: Sequence[str] = _DELIMITERS
        if declared := re.match(r'(\n*)"?sep=(.)"?\n', self.text, re.IGNORECASE):  # Excel's own hint
            delimiters, self.text = [declared[2]], declared[1] + self.text[declared.end() - 1 :]
        layouts = [(self._best_header(delimiter), delimiter) for delimiter in delimiters]
        (_, header), self.delimiter = max(layouts, key=lambda layout: layout[0][0])
        if header is None:
            raise InputError(f"{path} has no header. Put the names of the columns above the numbers.")
        self.header_line, self.header = header

    def table(self) -> Table:
        try:
            places = {name: find_column(name, self.header, self.wanted) for name in self.wanted}
            return self._table(places)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def _table(self, places: dict[str, int]) -> Table:
        if self.text.count("\n") >= MOST_ROWS + self.header_line:
            with_numbers = re.finditer(r"\d.*", self.text.split("\n", self.header_line)[-1])
            if next(itertools.islice(with_numbers, MOST_ROWS, None), None):
                raise too_many_rows()
        lines: list[int] = []
        used: dict[int, list[Sequence[str]]] = {place: [] for place in places.values()}
        labels: dict[int, dict[int, str]] = {k: {} for k in range(len(self.header)) if k not in used}
        last: list[Row] = []
        for rows in self._batches():
            self._check_shapes(rows, used)
            cells = list(itertools.zip_longest(self.header, *(row.cells for row in rows), fillvalue=""))
            for place, batches in used.items():
                batches.append(cells[place][1:])
            for place, found in labels.items():
                found |= summary_labels(cells[place][1:], len(lines))
            lines += [row.line for row in rows]
            last = (last + rows)[-10:]
        if not lines:
            raise InputError(f"There are no rows below the header in row {self.header_line}.")
        columns = {name: self._column(used[k], k, lines) for name, k in places.items()}
        check_summaries(
            (column.near for column in columns.values()), labels.values(), lines, _ends_oddly(last)
        )
        self._warn_of_a_table_above()
        return Table(columns, lines)

    def _rows(self, delimiter: str) -> Iterator[Row]:
        """The rows that are not empty."""
        lines = (found[0] for found in re.finditer(".*\n|.+", self.text))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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
            if best[1] and self._is_data(row, best[1]):
                break  # The data have begun, and no later header may hide this row.
            if numeric[place] == sum(map(bool, row.cells)):
                if numeric[place] > 1 and place and numeric[place - 1] > 1:
                    break
                continue  # a title, such as a year
            found = sum(bool(matching_columns(name, row.cells)) for name in self.wanted)
            below = range(place + 1, len(rows))
            fitting = sum(numeric[k] > 0 and len(rows[k].cells) <= len(row.cells) for k in below)
            # A title is followed by the header, and the header by numbers.
            numbers_next = numeric[place + 1] if below else 0
            score = (found, fitting, numbers_next > 0, -numeric[place], numbers_next)
            if score > best[0]:
                best = score, row
        return best

    def _is_data(self, row: Row, header: Row) -> bool:
        """Whether the row has a number under each wanted name; or without names, nothing but numbers."""
        if not self.wanted:
            return len(row.cells) >= len(header.cells) and all(map(is_numeric, row.cells))
        places = [matching_columns(name, header.cells) for name in self.wanted]
        return all(any(k < len(row.cells) and is_numeric(row.cells[k]) for k in each) for each in places)

    def _warn_of_a_table_above(self) -> None:
        """Titles and settings stand above the header, and are skipped. Data should not be, in silence."""
        rows = list(itertools.takewhile(lambda row: row.line < self.header_line, self._rows(self.delimiter)))
        kinds = [[is_numeric(cell) for cell in row.cells] for row in rows]
        for place, (row, kind) in enumerate(zip(rows, kinds, strict=True)):
            has_header = place > 0 and len(kinds[place - 1]) >= len(kind) and not any(kinds[place - 1])
            repeats = any(kind) and kinds[place + 1 : place + 2] == [kind]
            if (
                (has_header and (repeats or sum(kind) > 1))
                or (repeats and all(kind))
                or (sum(kind) > max(1, len(kind) / 2))
            ):
                warnings.warn(
                    f"{self.path}: Row {row.line} looks like data, but all above the header in row "
                    f"{self.header_line} is left out. To fit both tables, put them under one header.",
                    stacklevel=2,
                )
                return

    def _batches(self) -> Iterator[list[Row]]:
        rows = itertools.dropwhile(lambda row: row.line <= self.header_line, self._rows(self.delimiter))
        while batch := list(itertools.islice(rows, 1 + CELLS_AT_ONCE // len(self.header))):
            yield batch
            deadline.check()

    def _check_shapes(self, rows: list[Row], places: Collection[int]) -> None:
        for line, cells in rows:
            if len(cells) > len(self.header):
                raise InputError(
                    f"Row {line}, column {len(cells)}: the header names only {len(self.header)} columns. "
                    "Name each column; with decimal commas, separate the columns by semicolons."
                )
            if self.delimiter == " " and len(cells) < len(self.header):
                raise InputError(f"Row {line} has too few cells, and spaces do not show which is missing.")
            if self._has_quotes and any(
                _swallows_a_row(c, self.delimiter, places) for c in cells if "\n" in c
            ):
                raise InputError(f"Row {line} opens a quote that takes in later rows. Close or remove it.")

    def _column(self, batches: list[Sequence[str]], place: int, lines: list[int]) -> Column:
        marks: set[str] = set()
        used: set[str] = set()
        for cells in batches:
            marks |= proven_marks(cells)
            used |= set(filter("".join(cells).__contains__, MARKS))
            deadline.check()
        if used and not marks:
            marks = self._marks_of_the_file(used)
        parts, done = [], 0
        for cells in batches:
            decimals = plain_decimals(cells, min(marks, default=".")) if len(marks) == 1 or not used else None
            try:
                parts.append(Column.of_decimals(decimals or [_decimal(cell, marks) for cell in cells]))
            except InputError:
                self._refuse(cells, marks, place, lines[done:])
            done += len(cells)
            deadline.check()
        return Column.joined(parts)

    def _refuse(self, cells: Sequence[str], marks: set[str], place: int, lines: list[int]) -> None:
        """Say which is the first of the cells that cannot be read."""
        for line, cell in zip(lines, cells, strict=False):
            try:
                decimal_value(_decimal(cell, marks))
            except InputError as error:
                raise InputError(f"Row {line}, column {shown(self.header[place])}: {error}") from None

    def _marks_of_the_file(self, used: set[str]) -> set[str]:
        """The decimal mark for a column of cells such as 1.234, which do not show it themselves."""
        usual = {","} if self.delimiter == ";" else {"."}
        elsewhere: set[str] = set()
        for rows in self._batches():
            elsewhere |= proven_marks([cell for row in rows for cell in row.cells])
        # Another column may hold dates or codes, so it is believed only with a second sign.
        if elsewhere == usual or (used == usual and len(elsewhere) != 1):
            return usual
        return used if used == elsewhere else set()


def _ends_oddly(rows: list[Row]) -> bool:
    """Whether the last row has text or a gap where the rows before it agree on something else."""
    *others, last = (
        [cell and ("number" if is_numeric(cell) else "text") for cell in row.cells] for row in rows
    )
    return all(kinds == others[0] != last for kinds in others)


def _swallows_a_row(cell: str, delimiter: str, places: Collection[int]) -> bool:
    """Whether a later line of a quoted cell looks like a row of data."""
    lines = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(
        all(place < len(line) and is_numeric(line[place].strip()) for place in places) for line in lines
    )


def _decimal(cell: str, marks: set[str]) -> str:
    """A cell as a plain decimal, given the decimal marks that its column is known to use."""
    readings = {plain_decimal(cell, mark) for mark in (marks if len(marks) == 1 else MARKS)} - {None}
    if len(readings) > 1:
        raise InputError(
            f"{shown(cell)} is ambiguous: its mark may set off decimals or thousands. "
            "Save the numbers without grouping, or add a 0 to the decimals."
        )
    if reading := next(iter(readings), None):
        return reading
    cause = f"{shown(cell)} is not a number" if cell else "the cell is empty"
    raise InputError(f"{cause}. Correct it, or remove the row.")
