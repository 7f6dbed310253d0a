"""The problem that a certificate states, read from its text."""

from collections import Counter
from typing import Any, NamedTuple

from flint import fmpq

from . import intervals as iv
from .enclosures import Calculus, Tape
from .errors import Malformed, as_list, as_table, expect, shown
from .graph import Graph, Sum, number
from .intervals import INF, Interval
from .parser import Comparison, Parser, is_name

MOST_VARIABLES = 10_000
MOST_CHARACTERS = 4_000_000  # in all formulas


class Constraint(NamedTuple):
    """The node is defined, and is "<", "<=" or "==" zero."""

    node: int
    relation: str


class Problem:
    """The feasible points are within the bounds, whole where they must be, and meet all constraints.

    Attributes:
        ends: Each variable's exact bounds. None stands for an infinite one.
        box: An interval around each variable's bounds.
        objective: What is minimized, so the negative of a formula that is maximized.
        claim: The clauses of an inequality that the certificate is about, if any.
    """

    def __init__(self, table: Any, claim: Any = None) -> None:
        optional = ("minimize", "maximize", "subject_to", "integers", "parameters")
        as_table(table, "the problem", ("bounds",), optional)
        if ("minimize" in table) == ("maximize" in table):
            raise Malformed("the problem must have one of the keys 'minimize' and 'maximize'")
        bounds = expect(table["bounds"], dict, "bounds")
        parameters = expect(table.get("parameters", {}), dict, "parameters")
        if len(bounds) > MOST_VARIABLES or len(str([table, claim])) > MOST_CHARACTERS:
            raise Malformed(f"the problem is over {MOST_VARIABLES} variables or {MOST_CHARACTERS} characters")
        for name in [*bounds, *parameters]:
            if not is_name(name) or name in bounds and name in parameters:
                raise Malformed(f"{shown(name)} cannot be a name here")
        self.names, self._variables = list(bounds), set(bounds)
        integers = {
            expect(name, str, "an integer") for name in as_list(table.get("integers", []), "integers")
        }
        if not integers <= bounds.keys():
            raise Malformed("an integer has no bounds")
        self.integers = {i for i, name in enumerate(self.names) if name in integers}
        self.graph = graph = Graph(len(bounds), self.integers)
        self.calculus = Calculus(graph)

        self._values = {name: graph.value(i) for i, name in enumerate(bounds)}
        self._reals: set[int] = set()
        self._parser = Parser(graph, self._values, self._reals)
        self._values |= {name: self._parameter(text, bounds, parameters) for name, text in parameters.items()}
        self.ends = [self._ends(pair) for pair in bounds.values()]
        self.box = {i: self._range(i) for i in range(len(bounds))}

        self.constraints: list[Constraint] = []
        # The real variables without bounds that no constraint has named so far.
        self._free = {self.names[i]: i for i in self._reals if self.ends[i] == (None, None)}
        for text in as_list(table.get("subject_to", []), "subject_to"):
            self._read_constraint(text)
        self.is_maximum = "maximize" in table
        formula = self._parser.formula(table["maximize" if self.is_maximum else "minimize"])
        self.objective = graph.node(formula.times(-1 if self.is_maximum else 1))
        self.claim = [] if claim is None else self._parser.clauses(claim)

    def _parameter(self, text: Any, *names: dict[str, Any]) -> Sum:
        # With a name such as `e` taken, the text would not mean the constant.
        taken = {name: Sum() for name in ("e", "pi") if any(name in each for each in names)}
        parser = Parser(self.graph, taken)
        value = parser.formula(text)
        if parser.mentioned:
            raise Malformed(f"the value {shown(text)} is no constant")
        self._enclosed(value)
        return value

    def _ends(self, pair: Any) -> tuple[Sum | None, Sum | None]:
        ends = []
        for text, infinite in zip(as_list(pair, "a pair of bounds", 2), ("-inf", "inf"), strict=True):
            ends.append(None if text == infinite else self._parser.formula(text))
            if text != infinite and not self._variables.isdisjoint(self._parser.mentioned):
                raise Malformed(f"the bound {shown(text)} is no constant")
        return ends[0], ends[1]

    def _enclosed(self, constant: Sum) -> Interval:
        tape = Tape(self.graph, [self.graph.node(constant)])
        if not tape.is_regular(tape.constants, continuous=False):
            raise Malformed("a bound or a parameter may be undefined")
        return tape.constants[tape.roots[0]]

    def _range(self, i: int) -> Interval:
        low, high = self.ends[i]
        lows, highs = (iv.REALS if end is None else self._enclosed(end) for end in (low, high))
        if lows[0] > highs[1]:
            raise Malformed(f"the bounds of {self.names[i]} are reversed")
        is_fixed = low is not None and not low.terms and low == high
        if low is not None and is_fixed and (i not in self.integers or low.offset.q == 1):
            self._values[self.names[i]] = low  # It counts as a constant, also in an exponent.
        elif i not in self.integers and (lows[1] < highs[0] or INF in (-lows[0], highs[1])):
            self._reals.add(i)
        return lows[0], highs[1]

    def _read_constraint(self, text: Any) -> None:
        clauses = self._parser.clauses(text)
        mentions = Counter(self._parser.mentioned)
        new = [self._free.pop(name) for name in mentions if name in self._free]
        if len(clauses) == len(clauses[0]) == 1 and clauses[0][0].relation == "==":
            difference = clauses[0][0].difference
            for i in new:
                if mentions[self.names[i]] == 1 and difference.terms.get(i):
                    return self._define(i, difference)
        self.constraints += map(self._constraint, clauses)
        return None

    def _define(self, variable: int, difference: Sum) -> None:
        """An equation c v + g = 0, for a new real v without bounds, says just that g is defined and v = -g/c.

        So v is replaced by that. This is how a text shares a subformula.
        """
        graph = self.graph
        c = difference.terms.pop(variable)
        node = graph.node(difference.times(-1 / c))
        self._values[self.names[variable]] = Sum(fmpq(0), {node: fmpq(1)})
        self._reals.discard(variable)
        if node in graph.partial:
            self.constraints.append(Constraint(graph.node(Sum(fmpq(0), {node: fmpq(0)})), "<="))

    def _constraint(self, clause: list[Comparison]) -> Constraint:
        """f <= 0 or g <= 0 is min(f, g) <= 0, if f and g are defined everywhere. Other forms are not read."""
        graph, (least, relation) = self.graph, clause[0]
        for other in clause[1:]:
            is_total = graph.partial.isdisjoint([*least.terms, *other.difference.terms])
            if not is_total or other.relation != relation or relation == "==":
                raise Malformed("alternatives must be defined everywhere, and be all < or all <=")
            least = number(0).add(graph.apply("max", [least.times(-1), other.difference.times(-1)]), -1)
        return Constraint(graph.node(least), relation)
