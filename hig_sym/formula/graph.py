"""One shared graph of operations. Equal subformulas are one node."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from hig_sym import deadline
from hig_sym.formula.folding import Rational, fold
from hig_sym.formula.literals import FloatMeaning, exact_value

# A node is its position in the graph. Operands come before their users, so a loop over
# increasing nodes walks any formula without recursion.
Node = int


class Graph:
    """Formulas exactly as typed: nothing done here changes a value or a domain.

    `operations.py` lists the operations. The leaves are "variable", "parameter", "number" and "pi".
    SymPy's And and Or are "kleene_and" and "kleene_or", until `reading/meaning.py` writes them out.
    The variables are the first nodes, so that variable i is node i.
    """

    def __init__(self, variables: Iterable[str] = (), floats: FloatMeaning = "decimal") -> None:
        self.variables = tuple(variables)
        self.floats = floats
        self.has_shortened_floats = False  # whether a float was read as a decimal that differs from it
        count = len(self.variables)
        self.ops: list[str] = ["variable"] * count
        self.operands: list[tuple[Node, ...]] = [()] * count
        self.varies: list[bool] = [True] * count  # whether a node holds a variable
        self.numbers: dict[Node, Rational] = {}
        self.parameters: dict[str, Node] = {}
        self.assumptions: dict[str, frozenset[str]] = {}  # SymPy's, by name, until bounds are held to them
        self.alternatives: dict[tuple[Node, str], Node] = {}  # the condition of each constraint with an `or`
        # By root, so that a copy of the graph need not derive them again.
        self.gradients: dict[Node, tuple[Node, ...]] = {}
        self.grades: dict[tuple[Node, ...], Node] = {}
        self._known: dict[tuple[object, object], Node] = {}
        self.zero = self.number(0)
        self.one = self.number(1)

    def __setstate__(self, state: dict[str, object]) -> None:
        """A stored graph may lack some attributes. If so, it may hold floats that it has not noted."""
        vars(self).update(vars(Graph()) | {"has_shortened_floats": True} | state)

    def __len__(self) -> int:
        return len(self.ops)

    def number(self, value: Rational) -> Node:
        key = value.as_integer_ratio()
        node = self._known.get(key)
        if node is None:
            node = self._known[key] = self._append("number", (), False)
            self.numbers[node] = key[0] if key[1] == 1 else value
        return node

    def exact(self, number: object) -> Rational | float | None:
        """What a user's number means here, or None if it is none. Only infinities and NaN stay floats."""
        value = exact_value(number, self.floats)
        if self.has_shortened_floats or self.floats == "exact" or not isinstance(value, int | Fraction):
            return value
        if type(number) is float:
            self.has_shortened_floats = value.as_integer_ratio() != number.as_integer_ratio()
        else:
            self.has_shortened_floats = value != exact_value(number, "exact")
        return value

    def parameter(self, name: str) -> Node:
        """A constant whose value is given when the formula is run."""
        if name not in self.parameters:
            self.parameters[name] = self._append("parameter", (), False)
        return self.parameters[name]

    def apply(self, op: str, *operands: Node) -> Node:
        """The node of `op` on `operands`. Arithmetic on plain numbers is done at once, exactly."""
        key = (op, operands)
        node = self._known.get(key)
        if node is not None:
            return node
        varies = self.varies
        for operand in operands:
            if varies[operand]:
                if op == "mul" and operands[0] == operands[1]:
                    return self.apply("square", operand)
                # This is `_append`, whose call would take a tenth of the time that a small formula needs.
                node = len(varies)
                if node & 1023 == 1023:
                    deadline.check()
                self.ops.append(op)
                self.operands.append(operands)
                varies.append(True)
                break
        else:
            node = self._constant(op, operands)
        self._known[key] = node
        return node

    def power(self, base: Node, exponent: Node) -> Node:
        """base^exponent. Only an exponent without variables can admit a negative base."""
        if self.varies[exponent]:
            return self.apply("power", base, exponent)
        value = self.numbers.get(exponent)
        if value == 1:
            return base
        if value == 2:
            return self.apply("square", base)
        if type(value) is Fraction and value == _HALF:
            return self.apply("sqrt", base)
        return self.apply("power_fixed", base, exponent)

    def reachable(self, roots: Iterable[Node]) -> list[Node]:
        """The nodes that `roots` are made of, operands first."""
        deadline.check()
        seen, operands = set(roots), self.operands
        found = list(seen)
        for node in found:  # which grows meanwhile
            for operand in operands[node]:
                if operand not in seen:
                    seen.add(operand)
                    found.append(operand)
        found.sort()
        return found

    def substitute(self, roots: Iterable[Node], replacements: Mapping[Node, Node]) -> list[Node]:
        """Rebuild `roots` with some nodes replaced."""
        roots = list(roots)
        nodes = self.reachable(roots) if replacements else []
        new = {node: replacements[node] for node in nodes if node in replacements}
        changed = new.keys()
        for node in nodes if new else ():
            if not changed.isdisjoint(operands := self.operands[node]) and node not in new:
                new[node] = self.apply(self.ops[node], *map(new.get, operands, operands))
        return [new.get(root, root) for root in roots]

    def adopt(self, source: "Graph", roots: Iterable[Node], leaves: Mapping[Node, Node]) -> dict[Node, Node]:
        """Copy formulas from another graph, and say what each of their nodes has become.

        `leaves` says that for their variables and parameters.
        """
        new = dict(leaves)
        for node in source.reachable(roots):
            if node in source.numbers:
                new[node] = self.number(source.numbers[node])
            elif node not in new:
                new[node] = self.apply(source.ops[node], *map(new.__getitem__, source.operands[node]))
        return new

    def copy(self) -> "Graph":
        """A graph with the same nodes that can grow on its own, for example in another thread."""
        twin = object.__new__(Graph)
        twin.__dict__ = {
            name: value.copy() if type(value) in (list, dict) else value for name, value in vars(self).items()
        }
        return twin

    def _constant(self, op: str, operands: tuple[Node, ...]) -> Node:
        values = [self.numbers[operand] for operand in operands if operand in self.numbers]
        if len(values) == len(operands) and (value := fold(op, *values)) is not None:
            return self.number(value)
        return self._append(op, operands, False)

    def _append(self, op: str, operands: tuple[Node, ...], varies: bool) -> Node:
        node = len(self.ops)
        if node & 1023 == 1023:
            deadline.check()
        self.ops.append(op)
        self.operands.append(operands)
        self.varies.append(varies)
        return node


_HALF = Fraction(1, 2)
