"""The two ways in which a file fails, and the tests of shape that all readers of it use."""

import math
from typing import Any


class Malformed(Exception):
    """The file is no certificate."""


class Refused(Exception):
    """The file is a certificate, but its proof does not show its claim."""


def shown(value: object) -> str:
    """A piece of the file, short and safe to print."""
    text = ascii(value)
    return text if len(text) <= 60 else text[:57] + "..."


def as_table(value: Any, what: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> Any:
    """An unknown key is an error, since a reader might take it for something that was checked."""
    for key in expect(value, dict, what):
        if key not in required + optional:
            raise Malformed(f"{what} has the unknown key {shown(key)}")
    for key in required:
        if key not in value:
            raise Malformed(f"{what} lacks the key {key!r}")
    return value


def as_list(value: Any, what: str, length: int | None = None) -> list[Any]:
    if length not in (None, len(expect(value, list, what))):
        raise Malformed(f"{what} must have {length} entries, not {len(value)}")
    return value


def as_index(value: Any, what: str, count: int) -> int:
    if not 0 <= expect(value, int, what) < count:
        raise Refused(f"there is no {what} {shown(value)}")
    return value


def as_double(value: Any) -> float:
    """A JSON number in a proof stands for the nearest double."""
    if type(value) is float and math.isfinite(value) or type(value) is int and abs(value) < 2**1000:
        return float(value)
    raise Malformed(f"{shown(value)} is no finite number")


def expect(value: Any, kind: type, what: str) -> Any:
    if type(value) is not kind:
        names = {dict: "a table", list: "a list", str: "a text", int: "a whole number"}
        raise Malformed(f"{what} must be {names[kind]}, not {shown(value)}")
    return value
