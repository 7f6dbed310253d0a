"""The body of a .nl file as a stream of records: an optional letter, and then some fields.

A record's layout has a letter for each field: i for an integer, h for a short one, o for an operator's
code, d for a double and s for a word.
"""

import re
import struct
from typing import Any, Protocol

from hig_sym.errors import InputError, shown

_CUT_SHORT = "The file ends too early. Write it again."


class Records(Protocol):
    @property
    def place(self) -> str:
        """Where the reading has come to, for a message."""

    def has_more(self) -> bool: ...

    def letter(self) -> str:
        """Begin a record that has a letter."""

    def fields(self, layout: str) -> list[Any]:
        """Finish the record that is begun, or else read the next."""


class TextRecords:
    """One record on each line, which a comment may follow."""

    def __init__(self, text: str, start: int) -> None:
        self._lines = re.finditer(r"^[^\S\n]*([^\s#][^\n#]*)", text[start:], re.MULTILINE)
        self._text, self._start = text, start
        self._next = next(self._lines, None)
        self._offset = 0
        self._rest: str | None = None

    @property
    def place(self) -> str:
        return f"line {self._text.count(chr(10), 0, self._start + self._offset) + 1}"

    def has_more(self) -> bool:
        return self._next is not None

    def letter(self) -> str:
        line = self._line()
        self._rest = line[1:]
        return line[0]

    def fields(self, layout: str) -> list[Any]:
        line, self._rest = self._line() if self._rest is None else self._rest, None
        try:
            if "_" in line and "s" not in layout:  # Python would read 1_0 as 10.
                raise ValueError
            return [_FROM_TEXT[kind](word) for kind, word in zip(layout, line.split(), strict=True)]
        except ValueError:
            wanted = ", ".join(_KINDS.get(kind, "an integer") for kind in layout) or "nothing more"
            raise InputError(f"Expected {wanted}, but found {shown(line.strip())}.") from None

    def _line(self) -> str:
        line = self._next
        if line is None:
            raise InputError(_CUT_SHORT)
        self._offset, self._next = line.start(), next(self._lines, None)
        return line[1]


_FROM_TEXT = {"i": int, "h": int, "o": int, "d": float, "s": str}
_KINDS = {"d": "a number", "s": "a name"}


class BinaryRecords:
    """Fields follow each other without a gap. A word comes after its length."""

    def __init__(self, data: bytes, start: int, is_big_endian: bool, has_short_codes: bool) -> None:
        self._data, self._offset = data, start
        codes = {"i": "i", "h": "h", "d": "d", "c": "c", "o": "h" if has_short_codes else "i"}
        order = ">" if is_big_endian else "<"
        self._formats = {kind: struct.Struct(order + code) for kind, code in codes.items()}

    @property
    def place(self) -> str:
        return f"byte {self._offset}"

    def has_more(self) -> bool:
        return self._offset < len(self._data)

    def letter(self) -> str:
        return str(self._field("c"), "latin-1")

    def fields(self, layout: str) -> list[Any]:
        return [self._word() if kind == "s" else self._field(kind) for kind in layout]

    def _field(self, kind: str) -> Any:
        form = self._formats[kind]
        return form.unpack(self._bytes(form.size))[0]

    def _word(self) -> str:
        return self._bytes(self._field("i")).decode(errors="replace")

    def _bytes(self, count: int) -> bytes:
        if not 0 <= count <= len(self._data) - self._offset:
            raise InputError(_CUT_SHORT)
        self._offset += count
        return self._data[self._offset - count : self._offset]
