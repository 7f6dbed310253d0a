"""Numbers as spreadsheets write them: 1234.5, 1234,5, 1,234.5, 1.234,5 or 1 234,5."""

import re
from collections.abc import Sequence

from hig_sym.formula.literals import UNSIGNED_DECIMAL, is_decimal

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
_are_decimals = re.compile(rf"(?:[-+]?{UNSIGNED_DECIMAL}\t)*+").fullmatch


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


def plain_decimals(cells: Sequence[str], mark: str) -> list[str] | None:
    """`plain_decimal` of many cells at once, if each is a number that needs at most its mark replaced."""
    text = "\t".join([*cells, ""])
    if (mark == "," and "." in text) or not _are_decimals(text := text.replace(mark, ".")):
        return None
    decimals = text.split()
    return decimals if len(decimals) == len(cells) else None


def proven_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell needs. 0,5 needs the comma; 1,234 and 12 need neither."""
    possible = {mark for mark in MARKS if plain_decimals(cells, mark)} or set(MARKS)
    proven: set[str] = set()
    for cell in cells:
        if "." in cell or "," in cell or "．" in cell:
            fitting = [mark for mark in MARKS if plain_decimal(cell, mark)]
            if len(fitting) == 1:
                proven.update(fitting)
                if proven == possible:
                    break
    return proven
