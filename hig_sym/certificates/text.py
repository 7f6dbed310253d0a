"""A graph's formulas as text, in the plain part of the language that the checker reads."""

from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import count

from hig_sym.checker.parser import FUNCTIONS
from hig_sym.formula import gaps
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_TOKENS
from hig_sym.formula.model import Constraint
from hig_sym.formula.operations import OPERATIONS

_OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
_INFIX = {
    "either": (" or ", _OR),
    "both": (" and ", _AND),
    "less": (" < ", _RELATION),
    "less_equal": (" <= ", _RELATION),
    "equal": (" == ", _RELATION),
    "add": (" + ", _SUM),
    "sub": (" - ", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
    "power": ("^", _POWER),
    "power_fixed": ("^", _POWER),
}
_CONDITIONS = {"either", "both", "opposite", "less", "less_equal", "equal"}
_SPELLINGS = {"logaddexp": "logsumexp", "hurwitz": "polygamma"}
_MOST_DIGITS = 900
# If a text would have more nodes than the first, shared parts with more than the second get names.
_LONG_TEXT, _LONG_PART = 50_000, 20

Piece = (
    str | tuple[Node, int, bool]
)  # a node, the strength that its place needs, and if that takes a condition


TOO_LONG = "the problem is too long to write out"


class NoText(Exception):
    """No text that the checker reads can state the problem."""


class Writer:
    """`names` has a name for each variable. Parameters are written as their values."""

    def __init__(self, graph: Graph, names: Iterable[str], parameters: Mapping[Node, Node]) -> None:
        self._graph, self._parameters = graph, parameters
        self._names = dict(enumerate(names))
        self._room = MOST_TOKENS

    def share(self, roots: list[Node]) -> dict[str, str]:
        """Name repeated parts, if the text would be long otherwise. Gives the equation that defines each."""
        graph = self._graph
        nodes = graph.reachable(roots)
        sizes: dict[Node, int] = {}
        for node in nodes:
            sizes[node] = min(1 + sum(sizes[each] for each in graph.operands[node]), 2 * _LONG_TEXT)
        if sum(sizes[root] for root in roots) <= _LONG_TEXT:
            return {}
        uses = Counter(operand for node in nodes for operand in graph.operands[node])
        taken = {name.partition("[")[0] for name in self._names.values()}
        fresh = (name for k in count(1) if (name := f"part{k}") not in taken)
        defined, equations = _always_defined(graph, roots, nodes), {}
        for node in nodes:
            sizes[node] = 1 + sum(sizes[each] for each in graph.operands[node])
            is_number = graph.ops[node] not in _CONDITIONS
            if uses[node] > 1 and sizes[node] > _LONG_PART and is_number and node in defined:
                name = next(fresh)
                equations[name] = f"{name} == {self.formula(node)}"
                self._names[node], sizes[node] = name, 1
        return equations

    def formula(self, node: Node) -> str:
        return self._text((node, _SUM, False))

    def condition(self, node: Node) -> str:
        return self._text((node, _NOT, True))

    def constraint(self, constraint: Constraint) -> str:
        node, relation = constraint
        op, operands = self._graph.ops[node], self._graph.operands[node]
        if op == "neg":
            return f"{self.formula(operands[0])} {relation.replace('<', '>')} 0"
        left, right = map(self.formula, operands) if op == "sub" else (self.formula(node), "0")
        return f"{left} {relation} {right}"

    def _text(self, root: Piece) -> str:
        words, waiting = [], [root]
        while waiting:
            piece = waiting.pop()
            if isinstance(piece, str):
                words.append(piece)
                self._room -= (
                    1 + piece.count("(") * (len(piece) > 1) + 2 * piece.count("/") * (len(piece) > 1)
                )
                if self._room < 0:
                    raise NoText(TOO_LONG)
            else:
                pieces, strength = self._pieces(piece[0], piece[2])
                waiting += reversed(pieces if strength >= piece[1] else ["(", *pieces, ")"])
        return "".join(words)

    def _pieces(self, node: Node, as_condition: bool) -> tuple[list[Piece], int]:
        graph = self._graph
        node = self._parameters.get(node, node)
        op, operands = graph.ops[node], graph.operands[node]
        if as_condition != (op in _CONDITIONS):
            # In a graph, a condition is the number 1 or 0.
            if as_condition:
                return [(node, _SUM, False), " > ", "0"], _RELATION
            return ["where(", (node, _OR, True), ", ", "1", ", ", "0", ")"], _ATOM
        if node in self._names or op == "pi":
            return [self._names.get(node, op)], _ATOM
        if op == "number":
            text = number_text(graph.numbers[node])
            return [text], _PRODUCT if "/" in text else _SIGN if text[0] == "-" else _ATOM
        if op in _INFIX:
            sign, strength = _INFIX[op]
            left, right = strength + (strength == _POWER), strength + 1
            return [
                (operands[0], left, strength < _NOT),
                sign,
                (operands[1], right, strength < _NOT),
            ], strength
        if op == "neg":
            return ["-", (operands[0], _POWER, False)], _SIGN
        if op == "opposite":
            return ["not ", (operands[0], _ATOM, True)], _NOT
        if op == "square":
            return [(operands[0], _ATOM, False), "^", "2"], _POWER
        if (word := _SPELLINGS.get(op, op)) not in FUNCTIONS:
            raise NoText(f"the checker has no rule for the function {word}")
        pieces: list[Piece] = [f"{word}("]
        for place, operand in enumerate(operands):
            pieces += [(operand, _OR, op == "where" and place == 0), ", "]
        return [*pieces[:-1], ")"], _ATOM


def _always_defined(graph: Graph, roots: list[Node], nodes: list[Node]) -> set[Node]:
    """Nodes that have a value wherever the roots have. An equation for any other would remove points."""
    needed = set(roots)
    total: set[Node] = set()
    for node in reversed(nodes):
        if node in needed:
            needed.update(graph.operands[node][: 1 if graph.ops[node] == "where" else None])
    for node in nodes:
        operands = graph.operands[node]
        if not operands or total.issuperset(operands) and OPERATIONS[graph.ops[node]].domain is gaps.none:
            total.add(node)
    return needed | total


def number_text(value: Rational) -> str:
    """A decimal if there is one, and otherwise a quotient."""
    value = Fraction(value)
    places = value.denominator.bit_length()
    whole, rest = divmod(abs(value.numerator) * 10**places, value.denominator)
    if not rest and places < 2 * _MOST_DIGITS and whole.bit_length() < 12_000:
        digits = str(whole).rstrip("0") or "0"
        exponent = len(str(whole)) - len(digits) - places if whole else 0
        if len(digits) <= _MOST_DIGITS and abs(exponent) < 2 * _MOST_DIGITS:
            decimal = Decimal((value < 0, tuple(map(int, digits)), exponent))
            return format(decimal, "f" if -7 < decimal.adjusted() < 16 else "e").replace("e+", "e")
    return f"{'-' * (value < 0)}{_whole_text(abs(value.numerator))}/{_whole_text(value.denominator)}"


def _whole_text(n: int) -> str:
    high, low = divmod(n, 10**_MOST_DIGITS)
    return f"({_whole_text(high)}*1e{_MOST_DIGITS} + {low})" if high else str(low)
