"""Reads the plain, scalar part of the formula language. Anything else is an error, and no text is run.

Operators wait on a stack, so deep formulas need no recursion.
"""

import re
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from .errors import Malformed, expect, shown
from .graph import Graph, Node, Sum, number
from .intervals import Rational
from .operations import DEFINITIONS, INTERNAL, OPERATIONS

MOST_BRACKETS = 10_000
MOST_DIGITS = 1_000
LARGEST_EXPONENT = 2_000
_MOST_COMPARISONS = 1_000  # in a condition, once it is multiplied out

FUNCTIONS = (OPERATIONS.keys() - INTERNAL) | {name for name, _ in DEFINITIONS} | {"where"}
_DECIMAL = re.compile(r"(?=\.?[0-9])([0-9]*+)\.?([0-9]*+)(?:[eE]([-+]?[0-9]++))?")
_NAME = r"[^\W\d]\w*+(?:\[(?:0|-?[1-9][0-9]*+)(?:,(?:0|-?[1-9][0-9]*+))*+\])?"
_TOKEN = re.compile(rf"{_DECIMAL.pattern}|{_NAME}|\*\*|[<>=!]=|[^ \t\r\n]")
_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
# How tightly each binds. "neg" is the minus sign before an operand.
_STRENGTH = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "neg": 7, "^": 8, "**": 8}
_STRENGTH |= dict.fromkeys(_RELATIONS, 4)


def is_name(text: str) -> bool:
    """A name may be that of a function or a constant, which it then hides."""
    word = text.partition("[")[0]
    is_taken = word == "inf" or word in _STRENGTH or word.startswith("π")
    return bool(re.fullmatch(_NAME, text)) and word.isidentifier() and word.isprintable() and not is_taken


def decimal(text: str) -> Rational:
    """The exact value of a number such as -1.5e-3."""
    match = len(text) <= MOST_DIGITS + 9 and _DECIMAL.fullmatch(text.removeprefix("-"))
    if not match or abs(exponent := int(match[3] or 0)) > LARGEST_EXPONENT:
        raise Malformed(f"{shown(text)} is no decimal number within the limits")
    size = int(match[1] + match[2]) * fmpq(10) ** (exponent - len(match[2]))
    return -size if text[0] == "-" else size


class Comparison(NamedTuple):
    """The difference is defined, and is "<", "<=" or "==" zero."""

    difference: Sum
    relation: str


class Condition(NamedTuple):
    """A formula that is true or false."""

    # It holds if each clause has a comparison that holds.
    clauses: list[list[Comparison]]
    last: Sum | None = None  # the right side, while a chain such as 0 <= x <= 1 may go on


class Parser:
    """`names` has the values of variables and parameters. `reals` are the variables that range over reals."""

    def __init__(
        self, graph: Graph, names: Mapping[str, Sum], reals: Container[int] = (), internal: bool = False
    ) -> None:
        self.graph, self.names, self._reals, self._internal = graph, names, reals, internal
        self.mentioned: list[str] = []  # the names in the last text, as often as they stand there
        self._unknowns = 0  # how many names have been read that are no plain numbers
        self._before_exponents: list[int] = []  # that count, at each "^" that waits

    def formula(self, text: Any) -> Sum:
        return self.graph.tidy(self._read(text, Sum))

    def clauses(self, text: Any) -> list[list[Comparison]]:
        return list(self._read(text, Condition).clauses)

    def _read(self, text: Any, kind: type) -> Any:
        values: list[Any] = []
        waiting: list[str] = []  # operators, and "(" for each open bracket
        brackets: list[tuple[str, int]] = []  # each one's function, and the number of values before it
        function, wants_operand, self.mentioned = "", True, []
        for match in _TOKEN.finditer(expect(text, str, "a formula")):
            token = match[0]
            if wants_operand and token == "(":
                if len(brackets) == MOST_BRACKETS:
                    raise Malformed(f"brackets are nested more than {MOST_BRACKETS} deep")
                waiting.append(token)
                brackets.append((function, len(values)))
                function = ""
            elif wants_operand and not function and token in ("-", "not"):
                waiting.append("neg" if token == "-" else token)
            elif wants_operand and not function and self._is_function(token):
                function = token
            elif wants_operand and not function:
                values.append(self._leaf(token))
                wants_operand = False
            elif not wants_operand and token in _STRENGTH and token not in ("not", "neg"):
                # Powers group from the right, and all else from the left.
                self._reduce(values, waiting, _STRENGTH[token] + (token in ("^", "**")))
                waiting.append(token)
                self._before_exponents += [self._unknowns] * (token in ("^", "**"))
                wants_operand = True
            elif not wants_operand and token in (",", ")") and brackets:
                self._reduce(values, waiting, 0)
                wants_operand = token == ","
                if token == ")":
                    waiting.pop()
                    name, start = brackets.pop()
                    values[start:] = [self._call(name, values[start:])]
            else:
                raise Malformed(f"cannot read {shown(text[match.start() : match.start() + 30])} in a formula")
        if wants_operand or brackets:
            raise Malformed(f"the formula {shown(text)} ends too soon")
        self._reduce(values, waiting, 0)
        return _of_kind(values[0], kind)

    def _is_function(self, token: str) -> bool:
        is_known = token in FUNCTIONS or self._internal and token in OPERATIONS and token != "pi"
        return is_known and token not in self.names

    def _leaf(self, token: str) -> Sum:
        if token in self.names:
            self.mentioned.append(token)
            self._unknowns += bool(self.names[token].terms)
            return self.names[token].times(1)  # a copy, since sums grow in place
        if token == "pi":
            return self.graph.apply("pi", ())
        if token == "e":
            return self.graph.apply("exp", [number(1)])
        if token[0] in "0123456789.":
            return number(decimal(token))
        raise Malformed(f"{shown(token)} is no number, and no name with bounds or a value")

    def _reduce(self, values: list[Any], waiting: list[str], strength: int) -> None:
        """Apply the waiting operators that bind at least so tightly."""
        while waiting and waiting[-1] != "(" and _STRENGTH[waiting[-1]] >= strength:
            op, right = waiting.pop(), values.pop()
            if op == "neg":
                values.append(self.graph.negated(_of_kind(right, Sum)))
            elif op == "not":
                values.append(_opposite(_of_kind(right, Condition)))
            elif op in ("and", "or"):
                values.append(_joined(op, _of_kind(values.pop(), Condition), _of_kind(right, Condition)))
            elif op in _RELATIONS:
                values.append(_compared(op, values.pop(), _of_kind(right, Sum)))
            else:
                values.append(self._arithmetic(op, _of_kind(values.pop(), Sum), _of_kind(right, Sum)))

    def _arithmetic(self, op: str, x: Sum, y: Sum) -> Sum:
        graph = self.graph
        if op in ("+", "-"):
            y = y if op == "+" else graph.negated(y)
            return x.add(y) if len(x.terms) >= len(y.terms) else y.add(x)
        if op in ("*", "/"):
            return graph.product(x, y if op == "*" else graph.apply("power", [y], fmpq(-1)))
        return self._power(graph.tidy(x), y)

    def _power(self, base: Sum, exponent: Sum) -> Sum:
        """A negative base needs an exponent that can only be whole. So does 0, or else a positive one."""
        graph = self.graph
        # x^(2*(y - y)) is not x^0, since the text of its exponent has variables.
        if self._before_exponents.pop() == self._unknowns and not exponent.terms:
            return graph.apply("power", [base], exponent.offset)
        if not base.terms and base.offset > 0:
            return graph.apply("exp", [graph.product(exponent, graph.apply("log", [base]))])
        if graph.nodes[graph.node(base)] == Node("exp", (graph.node(number(1)),)):
            return graph.apply("exp", [exponent])
        is_linear = all(node < graph.variables for node in exponent.terms)
        is_real = is_linear and any(c != 0 and node in self._reals for node, c in exponent.terms.items())
        return graph.apply("real_power" if is_real else "any_power", [base, exponent])

    def _call(self, name: str, arguments: list[Any]) -> Sum | Condition:
        if not name and len(arguments) == 1:
            return Condition(arguments[0].clauses) if type(arguments[0]) is Condition else arguments[0]
        if name == "where" and len(arguments) == 3:
            branches = [_of_kind(each, Sum) for each in arguments[1:]]
            return self.graph.apply(name, [self._truth(_of_kind(arguments[0], Condition)), *branches])
        operands = [_of_kind(each, Sum) for each in arguments]
        while name in ("min", "max", "hypot", "logsumexp") and len(operands) > 2:
            operands[-2:] = [self._call(name, operands[-2:])]
        if definition := DEFINITIONS.get((name, len(operands))):
            return expanded(self.graph, definition, operands)
        if name in OPERATIONS and len(operands) == len(OPERATIONS[name].slopes):
            return self.graph.apply(name, operands)
        raise Malformed(f"{name or 'a bracket'} cannot take {len(operands)} arguments")

    def _truth(self, condition: Condition) -> Sum:
        """1 where it holds and 0 where it fails. It is defined only where all its comparisons are."""
        forms = {"<": "is_positive(-x)", "<=": "1 - is_positive(x)", "==": "1 - is_positive(abs(x))"}
        truth = number(1)
        for clause in condition.clauses:
            some, *others = (expanded(self.graph, forms[relation], [x]) for x, relation in clause)
            for other in others:
                some = self.graph.apply("max", [some, other])
            truth = self.graph.product(truth, some)
        return truth


def expanded(graph: Graph, text: str, operands: list[Sum], constant: Rational | None = None) -> Sum:
    """One of our own formulas in x, y and p."""
    names = dict(zip("xy", operands, strict=False)) | {"p": number(constant or 0)}
    return Parser(graph, names, internal=True).formula(text)


def _of_kind(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise Malformed("a comparison stands where a number belongs, or a number where a comparison belongs")
    return value


def _compared(relation: str, left: Sum | Condition, right: Sum) -> Condition:
    if isinstance(left, Condition):
        link = _compared(relation, _of_kind(left.last, Sum), right)
        return Condition(_joined("and", left, link).clauses, right)
    difference = right.minus(left) if relation[0] == ">" else left.minus(right)
    if relation == "!=":
        return Condition([opposites(Comparison(difference, "=="))], right)
    return Condition([[Comparison(difference, relation.replace(">", "<"))]], right)


def opposites(comparison: Comparison) -> list[Comparison]:
    """Where a comparison is defined and false, one of these holds."""
    x, relation = comparison
    if relation == "==":
        return [Comparison(x, "<"), Comparison(x.times(-1), "<")]
    return [Comparison(x.times(-1), "<=" if relation == "<" else "<")]


def _joined(op: str, left: Condition, right: Condition) -> Condition:
    """`or` is multiplied out: (A and B) or C is (A or C) and (B or C)."""
    a, b = left.clauses, right.clauses
    size_a, size_b = sum(map(len, a)), sum(map(len, b))
    if (size_a + size_b if op == "and" else size_a * len(b) + size_b * len(a)) > _MOST_COMPARISONS:
        raise Malformed(f"a condition has more than {_MOST_COMPARISONS} comparisons")
    return Condition(a + b if op == "and" else [x + y for x in a for y in b])


def _opposite(condition: Condition) -> Condition:
    """By De Morgan's laws: in some clause, all comparisons fail."""
    result, *others = (Condition([opposites(each) for each in clause]) for clause in condition.clauses)
    for other in others:
        result = _joined("or", result, other)
    return result
