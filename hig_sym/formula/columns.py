"""A column of data: exact numbers, with the doubles around them."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from hig_sym.formula.folding import Rational
from hig_sym.formula.literals import FloatMeaning, decimal_value, doubles_around, exact_value


class Column(Sequence[Rational]):
    """The cells stay as they came, since working out an exact value takes far longer than enclosing it.

    Attributes:
        below, above: Doubles with `below <= value <= above` in each row.
    """

    def __init__(
        self, cells: list[Any], below: np.ndarray, above: np.ndarray, floats: FloatMeaning = "decimal"
    ) -> None:
        self._cells, self.below, self.above, self._floats = cells, below, above, floats

    @classmethod
    def of_rationals(cls, values: Sequence[Rational]) -> "Column":
        below, above = np.array(list(map(doubles_around, values))).reshape(-1, 2).T
        return cls(list(values), below, above)

    @classmethod
    def of_doubles(cls, doubles: np.ndarray, floats: FloatMeaning) -> "Column":
        """The doubles must be finite."""
        return cls(doubles.tolist(), *_around(doubles, _is_short(doubles) | (floats == "exact")), floats)

    @classmethod
    def of_decimals(cls, texts: list[str]) -> "Column":
        """Texts for which `is_decimal` holds."""
        nearest = np.array([text.replace("−", "-") for text in texts], float)
        lengths = np.fromiter(map(len, texts), int, len(texts))
        # Two decimals of at most 15 digits never round to one normal double.
        below, above = _around(nearest, _is_short(nearest) & (lengths <= 15))
        for row in np.flatnonzero((nearest == 0) | np.isinf(nearest) | (lengths > 40)):
            below[row], above[row] = doubles_around(decimal_value(texts[row]))
        return cls(texts, below, above)

    @classmethod
    def joined(cls, parts: Sequence["Column"]) -> "Column":
        cells = [cell for part in parts for cell in part._cells]
        below, above = np.hstack([(part.below, part.above) for part in parts])
        return cls(
            cells, below, above, "exact" if any(part._floats == "exact" for part in parts) else "decimal"
        )

    @property
    def near(self) -> np.ndarray:
        """For guesses and pictures, never for bounds."""
        return np.where(self.below == self.above, self.below, self.below / 2 + self.above / 2)

    def fingerprint(self) -> str:
        """Equal only for columns of the same exact numbers. Saved files hold it, so it must never change."""
        digest = hashlib.sha256((np.array([self.below, self.above]) + 0.0).astype("<f8").tobytes())
        # The neighbours of a float say which one it is. Other cells can differ within them.
        texts = (
            ""
            if isinstance(cell, float)
            else cell
            if isinstance(cell, str)
            else f"{cell.numerator:x}/{cell.denominator:x}"
            for cell in self._cells
        )
        digest.update(",".join(texts).encode())
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self._cells)

    @overload
    def __getitem__(self, row: int) -> Rational: ...
    @overload
    def __getitem__(self, row: slice) -> list[Rational]: ...
    def __getitem__(self, row: int | slice) -> Rational | list[Rational]:
        return (
            list(map(self._value, self._cells[row]))
            if isinstance(row, slice)
            else self._value(self._cells[row])
        )

    def __iter__(self) -> Iterator[Rational]:
        return map(self._value, self._cells)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Column | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 20 else f"<a column of {len(self):,} numbers>"

    def _value(self, cell: Any) -> Any:
        return decimal_value(cell) if isinstance(cell, str) else exact_value(cell, self._floats)


def _is_short(x: np.ndarray) -> np.ndarray:
    """Whether a double is proven to be a decimal of at most 15 digits."""
    size = np.minimum(abs(x), 1e15)
    return np.where(size < 1e5, size * 1024 % 1 == 0, (size % 1 == 0) & (size < 1e15))


def _around(nearest: np.ndarray, is_exact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number lies strictly between the neighbours of the double nearest to it."""
    with np.errstate(over="ignore", under="ignore"):
        below, above = np.nextafter(nearest, -np.inf), np.nextafter(nearest, np.inf)
    return np.where(is_exact, nearest, below), np.where(is_exact, nearest, above)
