"""The names of variables and parameters."""

import itertools
import math
import re
from collections.abc import Iterable
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.formula.functions import RESERVED
from hig_sym.formula.limits import MOST_VARIABLES

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
WORD = rf"[^\W\d{SUPERSCRIPTS}][^\W{SUPERSCRIPTS}]*"

_is_word = re.compile(WORD).fullmatch
_INDEXED = re.compile(r"([^\[\]]+)\[([^\[\]]+)\]")
_ELEMENT = re.compile(r"([^\[\]]+)\[(-?[0-9]+(?:,-?[0-9]+)*)\]")
_INDEX_RANGE = re.compile(r"(-?[0-9]{1,18})(?:\.\.(-?[0-9]{1,18}))?")


class Label(str):
    """A name from another tool, such as flow[Oslo,1.5]. It stands for itself, though it cannot be typed."""

    __slots__ = ()


def indexed_name(base: str, indices: Iterable[object]) -> str:
    return f"{base}[{','.join(map(str, indices))}]"


def split_name(name: str) -> tuple[str, tuple[int, ...]]:
    """The base of a name, and its indices if it has any."""
    match = _ELEMENT.fullmatch(name)
    return (match[1], tuple(map(int, match[2].split(",")))) if match else (name, ())


def whole_key(base: str, shape: Iterable[int]) -> str:
    """The key of an array that is indexed from 0."""
    return indexed_name(base, (f"0..{length - 1}" for length in shape))


def key_shape(key: Any) -> tuple[int, ...] | None:
    """The lengths of the ranges in a key, such as (2, 3) for "m[1..2, 1..3]". None for a plain name."""
    if getattr(key, "is_Matrix", False):
        height, width = matrix_shape(key)
        return (height * width,) if 1 in (height, width) else (height, width)
    match = _INDEXED.fullmatch("".join(str(key).split()))
    if not match or isinstance(key, Label):
        return None
    return tuple(len(_index_range(part, str(key))) for part in match[2].split(",") if ".." in part)


def matrix_shape(matrix: Any) -> tuple[int, int]:
    try:
        return int(matrix.rows), int(matrix.cols)
    except TypeError:
        raise InputError(f"The matrix {shown(matrix)} has a symbolic size. Give it numbers.") from None


def _names_of_matrix(key: Any, most: int) -> list[str]:
    """Of one of SymPy's matrices, or an entry of one. In a column or a row, an entry has one index."""
    if type(key).__name__ == "MatrixElement":
        indices = [key.i + key.j] if 1 in key.parent.shape else [key.i, key.j]
        return names_of(indexed_name(str(key.parent), indices))
    if getattr(key, "is_symbol", False):
        return names_of(whole_key(key.name, key_shape(key) or ()), most)
    if not hasattr(key, "tolist"):
        raise InputError(f"{shown(key)} is not a name. Use a MatrixSymbol, or a matrix of symbols.")
    return [name for entry in key for name in names_of(entry)]


def names_of(key: object, most: int = MOST_VARIABLES) -> list[str]:
    """The names that a text or a SymPy symbol stands for: "x[1..3]" stands for three."""
    if isinstance(key, Label) or (type(key) is str and _is_word(key) and key not in RESERVED):
        return [key]
    if isinstance(key, str):
        text = str(key).strip()
    elif getattr(key, "is_Matrix", False) or type(key).__name__ == "MatrixElement":
        return _names_of_matrix(key, most)
    elif getattr(key, "is_Symbol", False) or getattr(key, "is_symbol", False) or type(key).__name__ == "Idx":
        text = str(key)
    else:
        raise InputError(f"{shown(key)} is not a name. Use a string such as 'x', or a SymPy symbol.")
    if text in RESERVED:
        raise InputError(
            f"{text!r} is a function or a keyword, so it cannot name a value. Choose another name."
        )
    if _is_word(text):
        return [text]
    match = _INDEXED.fullmatch("".join(text.split()))
    if match and _is_word(match[1]) and match[1] not in RESERVED:
        ranges = [_index_range(part, text) for part in match[2].split(",")]
        if math.prod(map(len, ranges)) > most:
            what = "variables" if most == MOST_VARIABLES else "entries"
            raise InputError(f"{shown(text)} names more than the limit of {most:,} {what}.")
        return [indexed_name(match[1], indices) for indices in itertools.product(*ranges)]
    if not isinstance(key, str) and text.isprintable() and "[" not in text:
        return [text]  # SymPy's symbols may have names that cannot be typed, such as \alpha_{1}.
    raise InputError(f"{shown(text)} is not a name. Names look like x, rate_2, θ, x[3] or x[1..7].")


def _index_range(part: str, key: str) -> range:
    match = _INDEX_RANGE.fullmatch(part)
    if not match:
        raise InputError(f"The index in {shown(key)} must be an integer or a range, as in x[3] or x[1..7].")
    first, last = int(match[1]), int(match[2] or match[1])
    if first > last:
        raise InputError(f"The range in {shown(key)} is reversed. Write {last}..{first}.")
    return range(first, last + 1)


def distinct_names(keys: Iterable[object], most: int = MOST_VARIABLES) -> list[str]:
    """All the names that `keys` stand for, in order."""
    names: list[str] = []
    for key in keys:
        names += names_of(key, most)
        if len(names) > most:
            raise InputError(f"There are more names than the limit of {most:,}.")
    if len(set(names)) < len(names):
        repeated = next(a for a, b in itertools.pairwise(sorted(names)) if a == b)
        raise InputError(f"{shown(repeated)} is given twice. Give each name once.")
    return names
