"""Text to graph, by operator precedence. The text is never run, and never rewritten.

Operators and open brackets wait on a stack of our own, so that deep formulas need no recursion.
A position, `at`, counts tokens.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from hig_sym.errors import InputError
from hig_sym.formula.alternatives import constraints_of
from hig_sym.formula.conditions import Condition, as_constraint, compared, joined, negated
from hig_sym.formula.functions import (
    FUNCTIONS,
    SERIES,
    UNARY,
    WITH_ORDER,
    function_named,
    power,
    without_module,
    yielding_function,
)
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_BRACKETS, MOST_NESTED_SUMS, MOST_TOKENS
from hig_sym.formula.literals import literal_value
from hig_sym.formula.model import Constraint
from hig_sym.formula.names import indexed_name, split_name
from hig_sym.reading import mistakes
from hig_sym.reading.arrays import Algebra, Array, entries_of, stacked, transposed
from hig_sym.reading.families import Families, Index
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

# A Node, a Condition or an Array of either.
# The loop is too hot for the checks that would tell a type checker which.
Value = Any
# An operator is (strength, operation, left operand, at). A bracket is (BRACKET, name, arguments, at),
# where the name is a function's or an indexed variable's. A plain bracket has no name.
Waiting = tuple[int, str, Any, int]

_BOTTOM: Waiting = (BRACKET, "", None, -1)
_UNARY = frozenset(UNARY)
_REDUCTIONS = ("sum", "prod", "norm", "min", "max")
_NORMS = ("norm", "np.linalg.norm", "numpy.linalg.norm", "linalg.norm")
_ABSENT = ""  # the end of a slice that is left out, as in x[1:]


def parse(graph: Graph, text: str) -> Node:
    """Add a formula to `graph`. Its names are those of the graph's variables and parameters."""
    return Parser(graph).formula(text)


def parse_relations(graph: Graph, text: str) -> list[Constraint]:
    """Add a comparison, or a chain of them, to `graph`."""
    return Parser(graph).relations(text)


class Equation(str):
    """A relation in which a formula alone is set equal to 0."""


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

    @cached_property
    def families(self) -> Families:
        return Families(self.graph, self.values)

    @property
    def algebra(self) -> Algebra:
        for name in self.constants:
            if name in self.families:
                raise InputError(f"{name} names both a constant and an array. Rename the array.")
        return Algebra(self.graph, self._spend)

    def formula(self, text: str) -> Node:
        value = self.read(text)
        return value if type(value) is int else self._single(value, 0)

    def numbers(self, text: str) -> Value:
        return self._number(self.read(text), 0)

    def relations(self, text: str) -> list[Constraint]:
        constraints = []
        for value in entries_of(self.read(text)):
            if isinstance(text, Equation) and not isinstance(value, Condition):
                value = compared(self.graph, "==", value, self.graph.zero)
            if not isinstance(value, Condition):
                raise self.source.error(
                    -1, "A comparison is missing. Use <=, >=, <, > or ==, as in x + y <= 3."
                )
            if value.comparisons is None:
                constraints += constraints_of(self.graph, value.node)
            else:
                constraints += [as_constraint(self.graph, comparison) for comparison in value.comparisons]
        return constraints

    def read(self, text: str) -> Value:
        self.source = Source(text)
        self.tokens = self.source.tokens
        self.open_brackets = self.open_sums = 0
        self.loops = self.source.mark_loops() if "for" in text and "for" not in self.leaves else {}
        self.apply = self._apply_slowly if "@" in text else self.graph.apply
        self.constants: set[str] = set()
        self._spend(len(self.tokens))
        value, at = self._loop(-1) if -1 in self.loops else self._expression(0)
        if self.tokens[at] != END:
            raise mistakes.stray_closer(self.source, at, None)
        return value

    def _expression(self, at: int) -> tuple[Value, int]:
        """Read up to the first comma or closing bracket that belongs to someone else, or to the end."""
        tokens, leaves, apply = self.tokens, self.leaves, self.apply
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
                    exponent = self._literal(token.translate(FROM_SUPERSCRIPT), at)
                    value = self._finish((POWER, "power", value, at), exponent)
                    at += 1
                    continue
                if token == ".T":
                    value = transposed(value)
                    at += 1
                    continue
                self._check_implicit_product(at, waiting, value)
                operator = (PRODUCT, "mul")
                at -= 1  # There is no sign to step over.
            strength, op = operator
            while strength <= waiting[-1][0] and strength != POWER:  # Powers group from the right.
                earlier = waiting.pop()
                if SUM <= earlier[0] <= PRODUCT:
                    try:
                        value = apply(earlier[1], earlier[2], value)
                    except TypeError:  # The graph cannot hash an array. Asking first would slow all formulas.
                        value = self._arithmetic(earlier, value)
                elif earlier[0] == POWER and type(value) is type(earlier[2]) is int:
                    value = power(self.graph, earlier[2], value)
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

    def _apply_slowly(self, op: str, *operands: Node) -> Node:
        if op == "matmul":
            raise TypeError
        return self.graph.apply(op, *operands)

    def _operand(self, at: int, waiting: list[Waiting]) -> tuple[Value, int]:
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
            strength, base, _, opened = waiting[-1]
            is_index = strength == BRACKET and base and self.tokens[opened] == "["
            if is_index and (token == ":" or (self.tokens[at - 1] == ":" and token in (",", "]"))):
                return _ABSENT, at
            raise mistakes.unexpected(self.source, at)
        name, following = function_named(token), self.tokens[at + 1]
        if name and following == "(":
            if name in SERIES and at + 1 not in self.loops and len(self.source.argument_ends(at + 1)) > 1:
                return self._series(name, at)
            return self._open(at + 1, waiting, name, [])
        if not (name or is_name(token)):
            raise mistakes.unexpected(self.source, at)
        if following == "[":
            if "[" in token:
                raise self.source.error(at + 1, "Write all indices in one bracket, as in A[1, 2].")
            return self._open(at + 1, waiting, token, [])
        if token in ("pi", "π") or without_module(token) == "pi":
            self.constants.add(token)
            return self.graph.apply("pi"), at + 1
        if token == "e" or ("." in token and without_module(token) == "e"):
            self.constants.add(token)
            return self.graph.apply("exp", self.graph.one), at + 1
        if following == "(" and token in _NORMS and self._is_function(token):
            return self._open(at + 1, waiting, "norm", [])
        name = yielding_function(token) if following == "(" else None
        if name and self._is_function(token):
            return self._open(at + 1, waiting, name, [])
        base, indices = split_name(token)
        return self._part(base, indices, at), at + 1

    def _is_function(self, name: str) -> bool:
        return name not in self.families  # Any other name would have been found among the leaves.

    def _part(self, base: str, indices: Iterable[Index], at: int) -> Value:
        """A whole array or a part of one, for a name that is no leaf."""
        indices = list(indices)
        if base not in self.families or base in self.leaves:
            if not all(isinstance(index, int) for index in indices):
                raise self.source.error(at, f"{base} is no array. Give bounds for {base}[1..n], or values.")
        elif len(indices) < self.families.dimensions(base) or not all(type(each) is int for each in indices):
            return self._located(at, self.families.select, base, indices)
        return self._unknown(indexed_name(base, indices) if indices else base, at)

    def _literal(self, text: str, at: int) -> Node:
        try:
            return self.graph.number(literal_value(text))
        except InputError as error:
            raise self.source.error(at, str(error)) from None

    def _unknown(self, name: str, at: int) -> Node:
        raise mistakes.unknown_name(self.source, at, name, self.leaves)

    def _check_implicit_product(self, at: int, waiting: list[Waiting], value: Value) -> None:
        """Token `at` follows an operand. Refuse it unless it can only be the next factor."""
        tokens = self.tokens
        token, previous = tokens[at], tokens[at - 1]
        if not (token in CLOSERS or is_name(token) or function_named(token)):
            raise mistakes.unexpected(self.source, at)
        if token == "[" and type(value) is Array:
            raise self.source.error(at, "Only a name takes indices, all in one bracket, as in A[i, j].")
        if token == "[" and (is_name(previous) or previous == "]"):
            raise self.source.error(
                at, "This takes no index. Give bounds for x[1..n], or write * for a product."
            )
        if token == "for" and token not in self.leaves and tokens[at + 2 : at + 3] in (["="], [","]):
            raise self.source.error(at, "Write a loop as in x[i] <= x[i + 1] for i in 1..6.")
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

    def _arithmetic(self, operator: Waiting, right: Value) -> Value:
        """Apply + - * / or @ where a side is an array."""
        _, op, left, at = operator
        if type(left) is type(right) is Array and OPERATORS.get(self.tokens[at], (CLOSE, ""))[1] != op:
            raise self.source.error(at + 1, "Between two arrays write @, or * to multiply entry by entry.")
        return self._located(at, self.algebra.apply, op, left, right)

    def _finish(self, operator: Waiting, right: Value) -> Value:
        """Apply any operator but + - * / @."""
        strength, op, left, at = operator
        if type(left) is Array or type(right) is Array:
            return self._each(at, partial(self._finish_entry, operator), left, right)
        if strength == POWER:
            return power(self.graph, left, right)
        if strength == SIGN:
            return self.graph.apply(op, right)
        if strength == COMPARISON:
            return compared(self.graph, op, left, right)
        if not isinstance(right, Condition) or not (strength == NOT or isinstance(left, Condition)):
            raise self.source.error(at, f"{self.tokens[at]!r} works on comparisons, such as x < 1.")
        return negated(self.graph, right) if strength == NOT else joined(self.graph, op, left, right)

    def _finish_entry(self, operator: Waiting, left: Value, right: Value) -> Value:
        strength, op, _, at = operator
        if isinstance(left, Condition) and left.comparisons is not None:
            left = Condition(
                left.node, list(left.comparisons)
            )  # Joining uses it up, and it may be broadcast.
        return self._finish((strength, op, left, at), right)

    def _each(self, at: int, function: Callable[..., Value], *operands: Value) -> Value:
        return self._located(at, self.algebra.each, function, *operands)

    def _located(self, at: int, work: Callable[..., Value], *arguments: Any) -> Value:
        """Do some work on arrays, and let its errors point at token `at`."""
        try:
            return work(*arguments)
        except InputError as error:
            raise (error if "\n" in str(error) else self.source.error(at, str(error))) from None

    def _open(
        self, at: int, waiting: list[Waiting], name: str, arguments: list[Value] | None
    ) -> tuple[Value, int]:
        self.open_brackets += 1
        if self.open_brackets > MOST_BRACKETS:
            raise InputError(f"Brackets are nested deeper than the limit of {MOST_BRACKETS:,}.")
        waiting.append((BRACKET, name, arguments, at))
        return self._loop(at) if at in self.loops else (None, at + 1)

    def _close(self, at: int, waiting: list[Waiting], value: Value) -> Value:
        """Take a separator, and give None; or take a closing bracket, and give the bracket's value."""
        _, name, arguments, opened = waiting[-1]
        token, opener = self.tokens[at], self.tokens[opened]
        if not arguments and type(value) is int and token == CLOSERS[opener]:
            # Most brackets hold one number, and need no checks.
            found: Node | None
            if not name:
                found = value
            elif token == "]":
                found = self.leaves.get(f"{name}[{self.graph.numbers.get(value)}]")
            else:
                found = self.graph.apply(name, value) if name in _UNARY else None
            if found is not None:
                waiting.pop()
                self.open_brackets -= 1
                return found
        if name:
            if name == "where" and not arguments and opener == "(":
                if not _is_condition(value):
                    raise self.source.error(opened + 1, "where needs a comparison first: where(x < 1, a, b).")
                value = self._each(at, lambda each: each.node, value) if type(value) is Array else value.node
            arguments.append(value if type(value) is int else self._number(value, at))
            if token == ",":
                return None
            if opener == "[" and token in ("..", ":"):
                arguments.append(token)
                return None
        elif opener == "[" and (token == "," or arguments):
            arguments = arguments or []
            arguments.append(self._number(value, at))
            if token == ",":
                waiting[-1] = (BRACKET, name, arguments, opened)
                return None
        if token != CLOSERS[opener]:
            raise mistakes.stray_closer(self.source, at, opened)
        waiting.pop()
        self.open_brackets -= 1
        if not name:
            return self._bracketed(value, arguments, opened, at, waiting)
        if token == "]":
            return self._indexed(name, arguments, opened)
        if name in _REDUCTIONS and len(arguments) == 1 and type(value) is Array:
            return self._located(opened - 1, self.algebra.reduced, name, value)
        if name == "logsumexp" and len(arguments) == 1:
            arguments = list(entries_of(value))
        if name not in FUNCTIONS:
            hint = ", or a term with its index, as in sum(x[i]^2, i, 1, 7)" * (name in SERIES)
            raise self.source.error(opened - 1, f"{name} takes one vector or matrix{hint}.")
        build, fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            raise mistakes.wrong_count(self.source, opened - 1, at, name, len(arguments))
        if name in WITH_ORDER:
            order = self._each(opened, self._order, arguments[0])
            return self._each(opened - 1, partial(build, self.graph), order, arguments[1])
        for argument in arguments:
            if type(argument) is Array:
                return self._each(opened - 1, partial(build, self.graph), *arguments)
        return build(self.graph, *arguments)

    def _order(self, node: Node) -> Node:
        return self.graph.substitute([node], self.values)[0]

    def _bracketed(
        self, value: Value, rows: list[Value] | None, opened: int, at: int, waiting: list[Waiting]
    ) -> Value:
        if rows:
            return self._stacked(rows, opened)
        if type(value) is not int and _is_condition(value):
            following, _ = OPERATORS.get(self.tokens[at + 1], (PRODUCT, ""))
            if max(waiting[-1][0], following) > NOT:
                raise self._misplaced_condition(opened)
        return value

    def _stacked(self, rows: list[Value], at: int) -> Array:
        self._spend(sum(len(entries_of(row)) for row in rows))
        return self._located(at, stacked, rows)

    def _indexed(self, base: str, parts: list[Value], opened: int) -> Value:
        """`parts` are the indices. A range or a slice is its ends with ".." or ":" between them."""
        if ".." not in parts and ":" not in parts:
            indices = [self._integer(part, opened + 1) for part in parts]
            leaf = self.leaves.get(indexed_name(base, indices))
            return self._part(base, indices, opened - 1) if leaf is None else leaf
        groups: list[list[Value]] = []
        for part in parts:
            if groups and (part in ("..", ":") or groups[-1][-1] in ("..", ":")):
                groups[-1].append(part)
            else:
                groups.append([part])
        return self._part(base, [self._index(group, opened + 1) for group in groups], opened - 1)

    def _index(self, group: list[Value], at: int) -> Index:
        if len(group) == 1:
            return self._integer(group[0], at)
        ends = [None if end == _ABSENT else self._integer(end, at) for end in group[::2]]
        match group[1::2], ends:
            case [".."], [int(first), int(last)]:
                return range(first, last + 1)
            case [":"] | [":", ":"], _ if ends[2:] != [0]:
                return slice(*ends)
        raise self.source.error(at, "Write a range as in x[2..5], or a slice as in x[1:].")

    def _series(self, name: str, at: int) -> tuple[Value, int]:
        """Write out sum(term, index, first, last), by reading the term once for each value of the index."""
        self._nest()
        ends = self.source.argument_ends(at + 1)
        if self.tokens[ends[-1]] != ")":
            raise mistakes.stray_closer(self.source, ends[-1], at + 1)
        if len(ends) != 4 or ends[1] != ends[0] + 2 or not is_name(self.tokens[ends[0] + 1]):
            raise self.source.error(at, "Write a sum or a product as in sum(x[i]^2, i, 1, 7).")
        term_end, index_end, first_end, end = ends
        first = self._integer(self._argument(index_end + 1, first_end), index_end + 1)
        last = self._integer(self._argument(first_end + 1, end), first_end + 1)
        op, total = SERIES[name], self.graph.zero if name == "sum" else self.graph.one
        for number in self._counting(term_end + 1, first, last, term_end - at - 1):
            term = self._argument(at + 2, term_end)
            if type(term) is Array and number != first:
                total = self._each(at, partial(self.graph.apply, op), total, term)
            else:
                total = term if number == first else self.graph.apply(op, total, term)
        self.open_sums -= 1
        return total, end + 1

    def _loop(self, opened: int) -> tuple[Array, int]:
        """Read `term for i in 1..7 for ...` after the bracket at `opened`, and say where it ends."""
        clauses = self.loops[opened]
        end = len(self.tokens) - 1 if opened < 0 else self.source.argument_ends(opened)[-1]
        terms: list[Value] = []

        def expand(depth: int) -> None:
            if depth == len(clauses):
                term, stop = self._expression(opened + 1)
                if stop != clauses[0]:
                    raise mistakes.stray_closer(self.source, clauses[0], None)
                # The constraints of a loop may differ in their sizes.
                terms.extend(entries_of(term) if opened < 0 else [term])
                return
            self._nest()
            at, stop = clauses[depth], clauses[depth + 1] if depth + 1 < len(clauses) else end
            for _ in self._counting(at + 1, *self._limits(at + 3, stop), end - opened):
                expand(depth + 1)
            self.open_sums -= 1

        expand(0)
        return self._stacked(terms, opened + 1), end

    def _limits(self, start: int, end: int) -> tuple[int, int]:
        """The first and the last value of `a..b`, or of Python's `range(b)` or `range(a, b)`."""
        if self.tokens[start : start + 2] == ["range", "("] and "range" not in self.leaves:
            ends = self.source.argument_ends(start + 1)
            if len(ends) <= 2 and ends[-1] == end - 1 and self.tokens[ends[-1]] == ")":
                places = zip([start + 1, *ends], ends, strict=False)
                first, stop = [0, *(self._integer(self._argument(a + 1, b), a + 1) for a, b in places)][-2:]
                return first, max(first, stop) - 1
        else:
            first, middle = self._expression(start)
            if self.tokens[middle] == "..":
                last, stop = self._expression(middle + 1)
                if stop == end:
                    return self._integer(first, start), self._integer(last, middle + 1)
        raise self.source.error(start, "Write a loop as in 'for i in 1..7', with one 'for' for each index.")

    def _counting(self, at: int, first: int, last: int, cost: int) -> Iterator[int]:
        """Let the name at `at` stand for each number in turn. Each costs so many tokens."""
        if last < first - 1 and self.open_sums == 1:
            raise self.source.error(at + 2, "These limits are reversed. Put the smaller one first.")
        self._spend(max(last - first, 0) * cost)
        index = self.tokens[at]
        shadowed = self.leaves.get(index)
        for number in range(first, last + 1):
            self.leaves[index] = self.graph.number(number)
            yield number
        self.leaves.pop(index, None)
        if shadowed is not None:
            self.leaves[index] = shadowed

    def _nest(self) -> None:
        self.open_sums += 1
        if self.open_sums > MOST_NESTED_SUMS:
            raise InputError(
                f"Sums, products and loops are nested deeper than the limit of {MOST_NESTED_SUMS}."
            )

    def _argument(self, start: int, end: int) -> Value:
        value, at = self._expression(start)
        if at != end:
            raise mistakes.stray_closer(self.source, at, None)
        return self._number(value, start)

    def _integer(self, node: Value, at: int) -> int:
        if type(node) is not int:
            node = self._single(node, at)
        if node not in self.graph.numbers:
            [node] = self.graph.substitute([node], self.values)
        value = self.graph.numbers.get(node)
        if not isinstance(value, int):
            raise self.source.error(at, "An index, or a limit of a sum, must be a known integer.")
        return value

    def _number(self, value: Value, at: int) -> Value:
        """A number, or an array of them."""
        if _is_condition(value):
            raise self._misplaced_condition(at)
        return value

    def _single(self, value: Value, at: int) -> Node:
        entries = entries_of(self._number(value, at))
        if len(entries) != 1:
            raise self.source.error(at, mistakes.not_single(value))
        return entries[0]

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


def _is_condition(value: Value) -> bool:
    return isinstance(value.entries[0] if type(value) is Array and value.entries else value, Condition)
