"""Read a text file in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import os
import re
from pathlib import Path

from hig_sym.errors import InputError, shown

MOST_BYTES = 64 * 2**20

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_OPENING_FENCE = re.compile(r"\s*```\w* *\n")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{shown(path)} is not the path of a file.")
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} is larger than the limit of {MOST_BYTES // 2**20} MiB.")
    return data


def read_text(path: str | os.PathLike[str]) -> str:
    """The file's text, without a byte-order mark, and with "\\n" at the ends of lines."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as plain text or CSV.")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if text.count("\0") <= len(text) // 50:  # More, and it is a binary file.
            # Old Windows programs end a file with Ctrl-Z.
            text = text.lstrip("\ufeff").removesuffix("\x1a")
            return _without_fence(text.replace("\r\n", "\n").replace("\r", "\n"))
    raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8.")


def _without_fence(text: str) -> str:
    """Blank a Markdown code fence that was copied along with the text. Lines keep their numbers."""
    opening, last = _OPENING_FENCE.match(text), text.rstrip()
    if opening and last.endswith("\n```"):
        return "\n" * opening[0].count("\n") + last[opening.end() : -len("```")]
    return text


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) // 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252", "latin-1"]
