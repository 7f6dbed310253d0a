"""The formulas and constraints of a model from another tool, which stand in a `Problem` as texts do.

Text cannot hold them: a named subexpression may be used many times over, and a name may be anything.
Nor can a graph, which would settle what each float means before the options are known.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.formula.conditions import Comparison, as_constraint
from hig_sym.formula.functions import FUNCTIONS, compare
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_CHARACTERS, MOST_TOKENS
from hig_sym.formula.model import Constraint
from hig_sym.reading.tokens import COMPARISON, POWER, PRODUCT, SIGN, SUM

Step = int  # a position in `Expressions.steps`

TOO_LARGE = f"The model has more numbers and operations than the limit of {MOST_TOKENS:,}."

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "neg": "neg"}
_RELATIONS = ("<", "<=", "==", "!=", ">=", ">")
_STRENGTHS = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "neg": SIGN, "^": POWER}
_STRENGTHS |= dict.fromkeys(_RELATIONS, COMPARISON)
_SHORT = 200  # characters in a repr


class Expressions:
    """All the expressions of one model, operands first.

    A step is ("variable", name), ("number", value), or an operator or a function with its operands' steps.
    """

    def __init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []

    def variable(self, name: str) -> Step:
        return self._append("variable", name)

    def number(self, value: float) -> Step:
        if not -math.inf < value < math.inf:
            raise InputError(f"A formula holds {value}, which is not a real number.")
        return self._append("number", value)

    def apply(self, op: str, *operands: Step) -> Step:
        """As in AMPL, a comparison may serve as the number 0 or 1, and a number as a condition."""
        if op == "where":
            return self._append(op, self._as_condition(operands[0]), *map(self.as_number, operands[1:]))
        return self._append(op, *map(self.as_number, operands))

    def total(self, *terms: Step) -> Step:
        return reduce(self._plus, terms) if terms else self.number(0)

    def both(self, first: Step, second: Step) -> Step:
        """Unlike our `and`, this asks only for the first to be defined where that one fails."""
        return self.apply("where", first, self._as_condition(second), self.number(0))

    def either(self, first: Step, second: Step) -> Step:
        return self.apply("where", first, self.number(1), self._as_condition(second))

    def as_number(self, step: Step) -> Step:
        if self.steps[step][0] not in _RELATIONS:
            return step
        return self._append("where", step, self.number(1), self.number(0))

    def reachable(self, root: Step, known: Mapping[Step, object]) -> list[Step]:
        """The steps that `root` is made of, operands first, as far as they are not `known`."""
        seen, waiting = set(), [root]
        while waiting:
            step = waiting.pop()
            if step not in seen and step not in known:
                seen.add(step)
                if self.steps[step][0] not in ("variable", "number"):
                    waiting += self.steps[step][1:]
        return sorted(seen)

    def words(self, root: Step) -> Iterator[str]:
        """An expression in the language of formulas, piece by piece."""
        waiting: list[str | tuple[Step, int]] = [(root, 0)]
        while waiting:
            item = waiting.pop()
            if isinstance(item, str):
                yield item
            else:
                waiting += reversed(self._pieces(*item))

    def _pieces(self, step: Step, least_strength: int) -> list[Any]:
        op, *operands = self.steps[step]
        if op == "variable":
            return operands
        strength = _STRENGTHS.get(op)
        pieces: list[Any]
        if op == "number":
            strength, pieces = SIGN if operands[0] < 0 else POWER + 1, [_number_text(operands[0])]
        elif strength is None:
            arguments = [piece for operand in operands for piece in ((operand, 0), ", ")]
            return [f"{op}(", *arguments[:-1], ")"]
        elif op == "neg":
            pieces = ["-", (operands[0], POWER)]
        else:
            sign = f" {op} " if strength <= SUM else op
            pieces = [(operands[0], strength + (op == "^")), sign, (operands[1], strength + 1)]
        return pieces if strength >= least_strength else ["(", *pieces, ")"]

    def _plus(self, total: Step, term: Step) -> Step:
        op, operand, *_ = self.steps[term]
        return self.apply("-", total, operand) if op == "neg" else self.apply("+", total, term)

    def _as_condition(self, step: Step) -> Step:
        return step if self.steps[step][0] in _RELATIONS else self._append("!=", step, self.number(0))

    def _append(self, *step: Any) -> Step:
        if len(self.steps) >= MOST_TOKENS:
            raise InputError(TOO_LARGE)
        self.steps.append(step)
        return len(self.steps) - 1


def _number_text(value: float) -> str:
    return str(value).removesuffix(".0")


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """One of a model's expressions. `str` writes it out."""

    expressions: Expressions
    root: Step

    def variables(self) -> list[str]:
        steps = self.expressions.steps
        return [
            steps[at][1] for at in self.expressions.reachable(self.root, {}) if steps[at][0] == "variable"
        ]

    def __str__(self) -> str:
        return self._text(MOST_CHARACTERS)

    def __repr__(self) -> str:
        return self._text(_SHORT)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Formula):
            return NotImplemented
        numbering: dict[tuple[Any, ...], int] = {}
        return self._numbered(numbering) == other._numbered(numbering)

    def __hash__(self) -> int:
        return hash(repr(self))

    def _text(self, most: int) -> str:
        words: list[str] = []
        for word in self.expressions.words(self.root):
            most -= len(word)
            if most < 0:
                return "".join(words) + "..."
            words.append(word)
        return "".join(words)

    def _numbered(self, numbering: dict[tuple[Any, ...], int]) -> int:
        """A number that equal expressions share."""
        numbers: dict[Step, int] = {}
        for step in self.expressions.reachable(self.root, {}):
            op, *operands = self.expressions.steps[step]
            key = op, *(operands if op in ("variable", "number") else map(numbers.get, operands))
            numbers[step] = numbering.setdefault(key, len(numbering))
        return numbers[self.root]


@dataclass(frozen=True, repr=False)
class Row:
    """The constraint `lower <= body <= upper`, in which an infinite end is no demand."""

    name: str
    lower: float
    body: Formula
    upper: float

    def __str__(self) -> str:
        return self._around(str(self.body))

    def __repr__(self) -> str:
        return f"{self.name}: {self._around(repr(self.body))}"

    def _around(self, body: str) -> str:
        lower, upper = _number_text(self.lower), _number_text(self.upper)
        if self.lower == self.upper:
            return f"{body} == {upper}"
        if self.upper == math.inf:
            return f"{body} >= {lower}"
        return f"{body} <= {upper}" if self.lower == -math.inf else f"{lower} <= {body} <= {upper}"


class Translator:
    """Puts formulas and rows into one graph, each shared step once. `number` says what a float means."""

    def __init__(self, graph: Graph, number: Callable[[float], Node]) -> None:
        self._graph, self._number = graph, number
        self._leaves = {name: node for node, name in enumerate(graph.variables)} | graph.parameters
        self._numbers: dict[tuple[type, float], Node] = {}
        self._nodes: dict[Expressions, dict[Step, Node]] = {}

    def formula(self, formula: Formula) -> Node:
        graph, steps = self._graph, formula.expressions.steps
        nodes = self._nodes.setdefault(formula.expressions, {})
        for step in formula.expressions.reachable(formula.root, nodes):
            op, *operands = steps[step]
            if op in _ARITHMETIC:
                nodes[step] = graph.apply(_ARITHMETIC[op], *map(nodes.__getitem__, operands))
            elif op == "number":
                nodes[step] = self._constant(*operands)
            elif op == "variable":
                nodes[step] = self._leaf(*operands)
            elif op in _RELATIONS:
                nodes[step] = compare(graph, op, *map(nodes.__getitem__, operands))
            else:
                nodes[step] = FUNCTIONS["pow" if op == "^" else op].build(graph, *map(nodes.get, operands))
        return nodes[formula.root]

    def relations(self, row: Row) -> list[Constraint]:
        body = self.formula(row.body)
        ends = [("==", row.upper)] if row.lower == row.upper else [(">=", row.lower), ("<=", row.upper)]
        return [
            as_constraint(self._graph, Comparison(relation, body, self._constant(end)))
            for relation, end in ends
            if -math.inf < end < math.inf
        ]

    def _constant(self, value: float) -> Node:
        key = type(value), value  # The integer 2**70 and the float may mean different numbers.
        if key not in self._numbers:
            self._numbers[key] = self._number(value)
        return self._numbers[key]

    def _leaf(self, name: str) -> Node:
        if name not in self._leaves:
            raise InputError(f"No bounds for {shown(name)}. Give it a (lower, upper) pair.")
        return self._leaves[name]
