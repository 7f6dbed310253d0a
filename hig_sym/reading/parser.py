"""Text to graph, by operator precedence. The text is never run, and never rewritten.

Operators and open brackets wait on a stack of our own, so that deep formulas need no recursion.
A position, `at`, counts tokens.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from hig_sym.errors import InputError
from hig_sym.formula.alternatives import constraints_of
from hig_sym.formula.conditions import Condition, as_constraint, compared, joined, negated
from hig_sym.formula.functions import FUNCTIONS, RESERVED, SERIES, function_named, power, without_module
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_BRACKETS, MOST_NESTED_SUMS, MOST_TOKENS
from hig_sym.formula.literals import literal_value
from hig_sym.formula.model import Constraint
from hig_sym.formula.names import indexed_name
from hig_sym.reading import mistakes
from hig_sym.reading.tokens import (
    BRACKET,
    CLOSE,
    CLOSERS,
    COMPARISON,
    END,
    FROM_SUPERSCRIPT,
    NOT,
    OPERATORS,
    POWER,
    PREFIXES,
    PRODUCT,
    SIGN,
    SUM,
    Source,
    is_name,
    is_number,
    is_superscript,
)

# A Node or a Condition. The loop is too hot for the checks that would tell a type checker which.
Value = Any
# An operator is (strength, operation, left operand, at). A bracket is (BRACKET, name, arguments, at),
# where the name is a function's or an indexed variable's; a plain bracket has no name or arguments.
Waiting = tuple[int, str, Any, int]

_BOTTOM: Waiting = (BRACKET, "", None, -1)


def parse(graph: Graph, text: str) -> Node:
    """Add a formula to `graph`. Its names are those of the graph's variables and parameters."""
    return Parser(graph).formula(text)


def parse_relations(graph: Graph, text: str) -> list[Constraint]:
    """Add a comparison, or a chain of them, to `graph`."""
    return Parser(graph).relations(text)


def free_names(text: str, known: Iterable[str] = ()) -> list[str]:
    """The names in a formula or a relation, apart from `known` ones, in order of appearance."""
    graph = Graph(known)
    _NameFinder(graph).read(text)
    return list(graph.parameters)


class Parser:
    """Reads any number of formulas into one graph.

    `values` maps parameters to constants, for those that serve as an index or as the limit of a sum.
    """

    def __init__(self, graph: Graph, values: Mapping[Node, Node] | None = None) -> None:
        self.graph = graph
        self.values = {} if values is None else values
        # Names, and the numbers met so far.
        self.leaves = {name: node for node, name in enumerate(graph.variables)} | graph.parameters
        self.tokens_left = MOST_TOKENS

    def formula(self, text: str) -> Node:
        return self._number(self.read(text), 0)

    def relations(self, text: str) -> list[Constraint]:
        value = self.read(text)
        if not isinstance(value, Condition):
            raise self.source.error(-1, "A comparison is missing. Use <=, >=, <, > or ==, as in x + y <= 3.")
        if value.comparisons is None:
            return constraints_of(self.graph, value.node)
        return [as_constraint(self.graph, comparison) for comparison in value.comparisons]

    def read(self, text: str) -> Value:
        self.source = Source(text)
        self.tokens = self.source.tokens
        self.open_brackets = self.open_sums = 0
        self.series_commas: dict[int, list[int]] = {}
        self._spend(len(self.tokens))
        value, at = self._expression(0)
        if self.tokens[at] != END:
            raise mistakes.stray_closer(self.source, at, None)
        return value

    def _expression(self, at: int) -> tuple[Value, int]:
        """Read up to the first comma or closing bracket that belongs to someone else, or to the end."""
        tokens, leaves, apply = self.tokens, self.leaves, self.graph.apply
        waiting = [_BOTTOM]
        value: Value = None
        while True:
            token = tokens[at]
            if value is None:
                value = leaves.get(token)
                if value is None:
                    value, at = self._operand(at, waiting)
                    continue
                at += 1
                token = tokens[at]
            operator = OPERATORS.get(token)
            if operator is None:
                if is_superscript(token):
                    value = power(self.graph, value, self._literal(token.translate(FROM_SUPERSCRIPT), at))
                    at += 1
                    continue
                self._check_implicit_product(at, waiting)
                operator = (PRODUCT, "mul")
                at -= 1  # There is no sign to step over.
            strength, op = operator
            while strength <= waiting[-1][0] and strength != POWER:  # Powers group from the right.
                earlier = waiting.pop()
                if SUM <= earlier[0] <= PRODUCT:
                    value = apply(earlier[1], earlier[2], value)
                else:
                    value = self._finish(earlier, value)
            if strength != CLOSE:
                waiting.append((strength, op, value, at))
                value = None
            elif len(waiting) == 1:
                return value, at
            else:
                value = self._close(at, waiting, value)
            at += 1

    def _operand(self, at: int, waiting: list[Waiting]) -> tuple[Node | None, int]:
        """Read a new leaf or a whole series; or put a prefix or a bracket on the stack, and give None."""
        token = self.tokens[at]
        if token in CLOSERS:
            return self._open(at, waiting, "", None)
        if is_number(token):
            node = self.leaves[token] = self._literal(token, at)
            return node, at + 1
        if token in PREFIXES:
            strength, op = PREFIXES[token]
            if strength == NOT and waiting[-1][0] > NOT:
                raise self._misplaced_condition(at)
            waiting.append((strength, op, None, at))
            return None, at + 1
        if token == "+":
            return None, at + 1
        if token in OPERATORS:
            raise mistakes.unexpected(self.source, at)
        name, following = function_named(token), self.tokens[at + 1]
        if name and following == "(":
            return self._series(name, at) if name in SERIES else self._open(at + 1, waiting, name, [])
        if not (name or is_name(token)):
            raise mistakes.unexpected(self.source, at)
        if following == "[":
            return self._open(at + 1, waiting, token, [])
        if token == "π" or without_module(token) == "pi":
            return self.graph.apply("pi"), at + 1
        if token == "e" or ("." in token and without_module(token) == "e"):
            return self.graph.apply("exp", self.graph.one), at + 1
        return self._unknown(token, at), at + 1

    def _literal(self, text: str, at: int) -> Node:
        try:
            return self.graph.number(literal_value(text))
        except InputError as error:
            raise self.source.error(at, str(error)) from None

    def _unknown(self, name: str, at: int) -> Node:
        raise mistakes.unknown_name(self.source, at, name, self.leaves)

    def _check_implicit_product(self, at: int, waiting: list[Waiting]) -> None:
        """Token `at` follows an operand. Refuse it unless it can only be the next factor."""
        tokens = self.tokens
        token, previous = tokens[at], tokens[at - 1]
        if not (token in CLOSERS or is_name(token) or function_named(token)):
            raise mistakes.unexpected(self.source, at)
        if token == "[" and (is_name(previous) or previous == "]"):
            raise self.source.error(
                at, "This takes no index. Give bounds for x[1..n], or write * for a product."
            )
        if token == "(" and function_named(previous):
            raise self.source.error(
                at, f"{previous!r} names both a value and a function. Rename it, or write *."
            )
        for strength, op, _, place in reversed(waiting):
            if (
                op == "div"
                and strength == PRODUCT
                or strength == POWER
                and not self._ends_exponent(place, at)
            ):
                raise mistakes.ambiguous(self.source, at, op)
            if strength < SIGN:
                break

    def _ends_exponent(self, caret: int, at: int) -> bool:
        """Whether the exponent clearly stops before token `at`, as in e^(2x)y and x^2 y."""
        base, first = self.tokens[caret - 1], self.tokens[caret + 1]
        if first in CLOSERS:
            return True
        is_monomial = at == caret + 2 and first.isdigit() and base != "e" and not is_number(base)
        return is_monomial and self.source.follows_space(at)

    def _finish(self, operator: Waiting, right: Value) -> Value:
        """Apply any operator but + - * /."""
        strength, op, left, at = operator
        if strength == POWER:
            return power(self.graph, left, right)
        if strength == SIGN:
            return self.graph.apply(op, right)
        if strength == COMPARISON:
            return compared(self.graph, op, left, right)
        if not isinstance(right, Condition) or not (strength == NOT or isinstance(left, Condition)):
            raise self.source.error(at, f"{self.tokens[at]!r} works on comparisons, such as x < 1.")
        return negated(self.graph, right) if strength == NOT else joined(self.graph, op, left, right)

    def _open(
        self, at: int, waiting: list[Waiting], name: str, arguments: list[Value] | None
    ) -> tuple[None, int]:
        self.open_brackets += 1
        if self.open_brackets > MOST_BRACKETS:
            raise InputError(f"Brackets are nested deeper than the limit of {MOST_BRACKETS:,}.")
        waiting.append((BRACKET, name, arguments, at))
        return None, at + 1

    def _close(self, at: int, waiting: list[Waiting], value: Value) -> Value:
        """Take a comma, and give None; or take a closing bracket, and give the bracket's value."""
        _, name, arguments, opened = waiting[-1]
        token = self.tokens[at]
        if name:
            if name == "where" and not arguments:
                if not isinstance(value, Condition):
                    raise self.source.error(opened + 1, "where needs a comparison first: where(x < 1, a, b).")
                value = value.node
            arguments.append(self._number(value, at))
            if token == ",":
                return None
        if token != CLOSERS[self.tokens[opened]]:
            raise mistakes.stray_closer(self.source, at, opened)
        waiting.pop()
        self.open_brackets -= 1
        if not name:
            if isinstance(value, Condition):
                following, _ = OPERATORS.get(self.tokens[at + 1], (PRODUCT, ""))
                if max(waiting[-1][0], following) > NOT:
                    raise self._misplaced_condition(opened)
            return value
        if token == "]":
            name = indexed_name(name, [self._integer(index, opened + 1) for index in arguments])
            return self.leaves[name] if name in self.leaves else self._unknown(name, opened - 1)
        build, fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            raise mistakes.wrong_count(self.source, opened - 1, at, name, len(arguments))
        return build(self.graph, *arguments)

    def _series(self, name: str, at: int) -> tuple[Node, int]:
        """Write out sum(term, index, first, last), by reading the term once for each value of the index."""
        self.open_sums += 1
        if self.open_sums > MOST_NESTED_SUMS:
            raise InputError(f"Sums and products are nested deeper than the limit of {MOST_NESTED_SUMS}.")
        term_end, index_end, first_end, end = self._series_parts(at)
        first = self._integer(self._argument(index_end + 1, first_end), index_end + 1)
        last = self._integer(self._argument(first_end + 1, end), first_end + 1)
        if last < first - 1 and self.open_sums == 1:
            raise self.source.error(index_end + 1, "These limits are reversed. Put the smaller one first.")
        self._spend(max(last - first, 0) * (term_end - at - 1))
        index = self.tokens[term_end + 1]
        shadowed = self.leaves.get(index)
        total = self.graph.zero if name == "sum" else self.graph.one
        for number in range(first, last + 1):
            self.leaves[index] = self.graph.number(number)
            term = self._argument(at + 2, term_end)
            total = term if number == first else self.graph.apply(SERIES[name], total, term)
        self.leaves.pop(index, None)
        if shadowed is not None:
            self.leaves[index] = shadowed
        self.open_sums -= 1
        return total, end + 1

    def _series_parts(self, at: int) -> list[int]:
        """Where each of the four arguments of the series at `at` ends."""
        if at not in self.series_commas:
            ends = self.source.argument_ends(at + 1)
            if self.tokens[ends[-1]] != ")":
                raise mistakes.stray_closer(self.source, ends[-1], at + 1)
            if len(ends) != 4 or ends[1] != ends[0] + 2 or not is_name(self.tokens[ends[0] + 1]):
                raise self.source.error(at, "Write a sum or a product as in sum(x[i]^2, i, 1, 7).")
            self.series_commas[at] = ends
        return self.series_commas[at]

    def _argument(self, start: int, end: int) -> Node:
        value, at = self._expression(start)
        assert at == end  # Both scans count the same brackets.
        return self._number(value, start)

    def _integer(self, node: Node, at: int) -> int:
        if node not in self.graph.numbers:
            [node] = self.graph.substitute([node], self.values)
        value = self.graph.numbers.get(node)
        if not isinstance(value, int):
            raise self.source.error(at, "An index, or a limit of a sum, must be a known integer.")
        return value

    def _number(self, value: Value, at: int) -> Node:
        if isinstance(value, Condition):
            raise self._misplaced_condition(at)
        return value

    def _misplaced_condition(self, at: int) -> InputError:
        advice = (
            "Give the formula alone, without 'f =', and comparisons as constraints or as where(x < 1, a, b)."
        )
        return self.source.error(at, f"A comparison is not a number. {advice}")

    def _spend(self, tokens: int) -> None:
        self.tokens_left -= tokens
        if self.tokens_left < 0:
            raise InputError(
                f"With its sums written out, the problem is longer than the limit of {MOST_TOKENS:,} "
                "names, numbers and signs."
            )


class _NameFinder(Parser):
    """Takes each unknown name as a new parameter, unless it looks like a function's."""

    def _unknown(self, name: str, at: int) -> Node:
        only_called = self.tokens[at + 1] == "(" and all(
            self.tokens[place + 1] == "(" for place, token in enumerate(self.tokens) if token == name
        )
        if "." in name or name in RESERVED or only_called and "[" not in name:
            return super()._unknown(name, at)
        node = self.leaves[name] = self.graph.parameter(name)
        return node
