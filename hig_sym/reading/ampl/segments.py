"""The body of a .nl file: segments, in any order, each of which a letter begins."""

import math
from collections.abc import Iterator
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.formula.names import Label
from hig_sym.reading.ampl.header import COMPLEMENTARITY, Header
from hig_sym.reading.ampl.operators import read_expression, variable_at
from hig_sym.reading.ampl.records import Records
from hig_sym.reading.expressions import Expressions, Formula, Step
from hig_sym.reading.foreign import SOS_SUFFIXES


class Segments:
    """What a file says. A segment's key is its letter, with its number if it has one."""

    def __init__(self, header: Header, records: Records, names: list[Label]) -> None:
        self._header, self._records = header, records
        self.expressions = Expressions()
        self._variables = dict(enumerate(map(self.expressions.variable, names)))
        self._seen: set[str] = set()
        self._terms: dict[str, list[Step]] = {}
        self._entries = {"J": 0, "G": 0}
        self.ranges: dict[str, list[tuple[float, float]]] = {"r": [], "b": []}
        self.starts: dict[int, float] = {}
        self.maximized: set[int] = set()
        try:
            while records.has_more():
                self._read_segment(records.letter())
        except InputError as error:
            raise InputError(f"At {records.place}: {error}") from None
        self._check_complete()

    def constraint(self, index: int) -> Formula:
        return self._sum(f"C{index}", f"J{index}")

    def objective(self, index: int | None) -> Formula:
        return self._sum() if index is None else self._sum(f"O{index}", f"G{index}")

    def _sum(self, *keys: str) -> Formula:
        terms = [term for key in keys for term in self._terms.get(key, ())]
        return Formula(self.expressions, self.expressions.total(*terms))

    def _read_segment(self, letter: str) -> None:
        header, fields = self._header, self._records.fields
        match letter:
            case "C":
                key = self._key(letter, fields("i")[0], header.constraints)
                self._terms[key] = self._nonlinear_part()
            case "O":
                index, sense = fields("ii")
                if sense not in (0, 1):
                    raise InputError(f"An objective's sense must be 0 or 1, not {sense}.")
                key = self._key(letter, index, header.objectives)
                self._terms[key] = self._nonlinear_part()
                if sense:
                    self.maximized.add(index)
            case "J" | "G":
                index, count = fields("ii")
                key = self._key(letter, index, header.constraints if letter == "J" else header.objectives)
                self._terms[key] = self._linear_part(count)
                self._entries[letter] += count
            case "V":
                index, count, _ = fields("iii")
                self._key(letter, index, header.variables + header.defined_variables, header.variables)
                terms = *self._linear_part(count), *self._nonlinear_part()
                self._variables[index] = self.expressions.total(*terms)
            case "r" | "b":
                fields("")
                self._note(letter)
                count = header.constraints if letter == "r" else header.variables
                self.ranges[letter] = [self._range() for _ in range(count)]
            case "x":
                for index, value in self._table(fields("i")[0], "id"):
                    self.starts[self._within("variable", index, header.variables)] = value
            case "d" | "k" | "K":  # Guesses of the multipliers, and the lengths of the Jacobian's columns.
                self._skip(fields("i")[0], "id" if letter == "d" else "i")
            case "S":
                kind, count, name = fields("iis")
                if name in SOS_SUFFIXES:
                    raise InputError(f"SOS constraints (the suffix {name}) are not supported. Use binaries.")
                self._skip(count, "id" if kind & 4 else "ii")
            case "F":
                name = shown(fields("iiis")[-1])
                raise InputError(f"The imported function {name} is not supported: it cannot be bounded.")
            case _:
                raise InputError(f"No segment begins with {shown(letter)}.")

    def _nonlinear_part(self) -> list[Step]:
        root = read_expression(self._records, self.expressions, self._variables)
        return [] if self.expressions.steps[root] == ("number", 0) else [root]

    def _linear_part(self, count: int) -> list[Step]:
        terms, into = [], self.expressions
        for index, coefficient in self._table(count, "id"):
            term = variable_at(index, self._variables)
            if coefficient:  # A zero only says that the variable is in the nonlinear part.
                if abs(coefficient) != 1:
                    term = into.apply("*", into.number(abs(coefficient)), term)
                terms.append(into.apply("neg", term) if coefficient < 0 else term)
        return terms

    def _range(self) -> tuple[float, float]:
        kind, fields = self._records.letter(), self._records.fields
        match kind:
            case "0":
                lower, upper = fields("dd")
            case "1":
                lower, [upper] = -math.inf, fields("d")
            case "2":
                [lower], upper = fields("d"), math.inf
            case "3":
                fields("")
                lower, upper = -math.inf, math.inf
            case "4":
                [lower] = [upper] = fields("d")
            case "5":
                raise InputError(COMPLEMENTARITY)
            case _:
                raise InputError(f"A range begins with a digit from 0 to 4, not {shown(kind)}.")
        return lower, upper

    def _table(self, count: int, layout: str) -> Iterator[list[Any]]:
        if count < 0:
            raise InputError(f"A segment cannot have {count} entries.")
        return (self._records.fields(layout) for _ in range(count))

    def _skip(self, count: int, layout: str) -> None:
        for _ in self._table(count, layout):
            pass

    def _key(self, letter: str, index: int, end: int, start: int = 0) -> str:
        return self._note(f"{letter}{self._within(f'segment {letter}', index, end, start)}")

    def _within(self, what: str, index: int, end: int, start: int = 0) -> int:
        if not start <= index < end:
            raise InputError(f"By the header's counts, there is no {what} with the number {index}.")
        return index

    def _note(self, key: str) -> str:
        if key in self._seen:
            raise InputError(f"The segment {key} is given twice.")
        self._seen.add(key)
        return key

    def _check_complete(self) -> None:
        """A file that was cut between two segments would read well, as another problem."""
        header = self._header
        needed = (
            *(f"C{index}" for index in range(header.constraints)),
            *(f"O{index}" for index in range(header.objectives)),
            *"r" * bool(header.constraints),
            *"b" * bool(header.variables),
        )
        if missing := next((key for key in needed if key not in self._seen), None):
            raise InputError(f"The segment {missing} is missing. The file may be cut short.")
        if self._entries["J"] < header.jacobian_entries or self._entries["G"] < header.gradient_entries:
            raise InputError("There are fewer linear terms than the header says. The file may be cut short.")
