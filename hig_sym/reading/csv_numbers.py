"""Numbers as spreadsheets write them: 1234.5, 1234,5, 1,234.5, 1.234,5 or 1 234,5."""

import re
from collections.abc import Iterable

from hig_sym.formula.literals import is_decimal

MARKS = (".", ",")

# The typeset minus, and the full-width forms of East Asian keyboards.
_TO_ASCII = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")
_SPACES = "'’ \xa0\u202f\u2009"
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}([{other}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    )
    for mark, other in (MARKS, MARKS[::-1])
}


def plain_decimal(cell: str, mark: str) -> str | None:
    """The cell with a decimal point and no grouping, if it is a number whose decimal mark is `mark`."""
    text = cell if cell.isascii() else cell.translate(_TO_ASCII)
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    if mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return text if is_decimal(text) else None


def is_numeric(cell: str) -> bool:
    return any(plain_decimal(cell, mark) for mark in MARKS)


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell needs. 0,5 needs the comma; 1,234 and 12 need neither."""
    proven = set()
    for cell in cells:
        fitting = [mark for mark in MARKS if plain_decimal(cell, mark)]
        if len(fitting) == 1:
            proven.update(fitting)
    return proven
