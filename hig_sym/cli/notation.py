"""How bounds, values and sizes are written in a shell. The numbers stay text, so decimals stay exact."""

import itertools
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.reading.arrays import MOST_DIMENSIONS

_SIZE = re.compile(r"([0-9]+(?:\.[0-9]+)?) *([kmgt])(i?b)?", re.IGNORECASE)


def read_bounds(words: Iterable[str]) -> dict[str, tuple[Any, Any]]:
    """Bounds such as x=-10..10, x=-10:10 and x=[-10,10]."""
    bounds = {}
    for name, text in assignments(words, "x=-10..10").items():
        ends = read_ends(text)
        if ends is None:
            raise InputError(
                f"The bounds of {name} need two ends, as in {name}=-10..10, not {shown(text)}. "
                f"To give it one value, use --parameter {name}=VALUE."
            )
        bounds[name] = read_list(ends[0]), read_list(ends[1])
    return bounds


def read_list(text: str, depth: int = MOST_DIMENSIONS) -> Any:
    """[1,2] or [[1,2],[3,4]] as lists of texts. Any other text stays as it is."""
    if not (depth and text.startswith("[") and text.endswith("]") and "," in text):
        return text
    # In [1,2]*[3,4], the first bracket does not reach to the end.
    if 0 in itertools.accumulate(map(_opened, text[:-1])):
        return text
    return [read_list(item, depth - 1) for item in split(text[1:-1], ",")]


def read_ends(text: str) -> tuple[str, str] | None:
    if "..." in text:
        raise InputError(f"The range {shown(text)} is ambiguous. Use two dots, as in 0..5 or 0..0.5.")
    is_bracketed = text[:1] in ("[", "(") and text[-1:] in ("]", ")")
    for ends in (split(text, ".."), split(text, ":"), split(text[1:-1], ",") if is_bracketed else []):
        if len(ends) == 2 and all(ends):
            return ends[0], ends[1]
    return None


def assignments(words: Iterable[str], example: str) -> dict[str, str]:
    """The text after each NAME=, by name."""
    found: dict[str, str] = {}
    for word in _rejoined(words):
        name, equals, text = (part.strip() for part in word.partition("="))
        if not (name and equals and text):
            raise InputError(
                f"Expected something like {example}, not {shown(word)}. Does the formula need quotes?"
            )
        if name in found:
            raise InputError(f"{shown(name)} is given twice. Give each name once.")
        found[name] = text
    return found


def items(words: Iterable[str]) -> list[str]:
    """The items of an option that may be repeated, or hold several with commas between them."""
    return [item for word in words for item in split(word, ",")]


def split(text: str, separator: str) -> list[str]:
    """Split at the separators that stand outside all brackets."""
    parts, start, depth = [], 0, 0
    for match in re.finditer(rf"[()\[\]]|{re.escape(separator)}", text):
        depth += _opened(match[0])
        if match[0] == separator and depth == 0:
            parts.append(text[start : match.start()].strip())
            start = match.end()
    return [*parts, text[start:].strip()]


def read_size(text: str) -> int | str:
    """The bytes in 500MB or 2GiB. Other text is left for the option's own check."""
    match = _SIZE.fullmatch(text)
    if not match:
        return text
    base = 1000 if (match[3] or "").lower() == "b" else 1024
    return int(Decimal(match[1]) * base ** ("kmgt".index(match[2].lower()) + 1))


def _opened(text: str) -> int:
    return text.count("(") + text.count("[") - text.count(")") - text.count("]")


def _rejoined(words: Iterable[str]) -> Iterator[str]:
    """Undo the shell's splitting of x=[0, 1]."""
    waiting = ""
    for word in words:
        waiting += word
        if not (waiting.endswith(",") and _opened(waiting) > 0):
            yield waiting
            waiting = ""
    if waiting:
        yield waiting
