"""One way in for formulas, relations and constants, whether they come as text, numbers or SymPy."""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

from hig_sym.errors import InputError, shown
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_ITEMS, MOST_VARIABLES
from hig_sym.formula.literals import FloatMeaning, is_literal, literal_value
from hig_sym.formula.model import Constraint
from hig_sym.formula.names import distinct_names, split_name
from hig_sym.reading.arrays import Array
from hig_sym.reading.expressions import Formula, Row, Translator
from hig_sym.reading.free_names import free_names
from hig_sym.reading.given_arrays import as_array, by_indexed_key
from hig_sym.reading.meaning import settled_formula
from hig_sym.reading.parser import Parser
from hig_sym.reading.tracing.recorded import Recorded

if TYPE_CHECKING:
    from hig_sym.reading.from_sympy import Importer

_INFINITIES = {
    sign + word: -math.inf if sign in ("-", "−") else math.inf
    for sign in ("", "+", "-", "−")
    for word in ("inf", "infinity", "oo", "∞", "np.inf", "math.inf")
}


class Compiled:
    """A formula that is read already, as in `Kernels`. `root` is `typed`, settled without bounds."""

    def __init__(self, graph: Graph, root: Node) -> None:
        self.graph, self.typed, self.root = graph, root, settled_formula(graph, root)
        self.variables = graph.variables
        self.parameters = tuple(graph.parameters)
        self.ready: dict[object, list[Any]] = {}  # what solves have built, and left for the next


def is_sympy(value: object) -> bool:
    """Whether `value` is a SymPy object. Asking does not import SymPy."""
    sympy = sys.modules.get("sympy")
    return isinstance(value, (getattr(sympy, "Basic", ()), getattr(sympy, "MatrixBase", ())))


def is_function(value: object) -> TypeGuard[Callable[..., Any]]:
    return callable(value) and not is_sympy(value)


def is_scipy_constraint(value: object) -> bool:
    """Whether it is a constraint dict, a LinearConstraint, a NonlinearConstraint or a Bounds."""
    return "fun" in value if isinstance(value, dict) else hasattr(value, "lb") and hasattr(value, "ub")


def read_formula(
    objective: object,
    variables: Iterable[object] | int | None = None,
    parameters: Iterable[object] = (),
    floats: FloatMeaning | None = None,
    args: Any = (),
) -> tuple[Graph, Node]:
    """A new graph that holds a formula. Without `variables`, they are as `names_in` finds them."""
    known = declared_parameters(parameters)
    if is_function(objective):
        from hig_sym.reading.tracing.problems import record_formula

        return record_formula(objective, variables, known, floats or "decimal", args)
    if variables is None:
        names = names_in(objective, known)
        if len(names) > MOST_VARIABLES:
            raise InputError(f"The formula has more variables than the limit of {MOST_VARIABLES:,}.")
    else:
        names = distinct_names(as_list(variables, "variables"))
    graph = Graph(names, floats or "decimal")
    add_parameters(graph, known)
    return graph, Reader(graph).formula(objective)


def declared_parameters(parameters: Any) -> list[str]:
    """The name of each number in a list of keys, or in a mapping from keys to values."""
    keys = (
        by_indexed_key(parameters) if isinstance(parameters, Mapping) else as_list(parameters, "parameters")
    )
    return distinct_names(keys, MOST_ITEMS)


def names_in(formula: object, known: Iterable[str] = ()) -> list[str]:
    """The other names in a formula or a relation: a text's in order of appearance, SymPy's sorted.

    The members of an indexed family stay together, in the order of their indices.
    """
    if isinstance(formula, str):
        names = free_names(formula, known)
    elif isinstance(formula, Formula | Row):
        names = (formula.body if isinstance(formula, Row) else formula).variables()
    elif isinstance(formula, Recorded):
        names = sorted(set(formula.names()).difference(known))
    elif is_sympy(formula):
        from hig_sym.reading.from_sympy import free_symbols

        names = free_symbols(formula, known)
    else:
        return []
    parts = {name: split_name(name) for name in names}
    rank = {base: place for place, base in enumerate(dict.fromkeys(base for base, _ in parts.values()))}
    return sorted(names, key=lambda name: (rank[parts[name][0]], parts[name][1]))


def add_parameters(graph: Graph, names: Iterable[str]) -> None:
    variables = set(graph.variables)
    for name in names:
        if name in variables:
            raise InputError(f"{shown(name)} is both a variable and a parameter. Keep one of the two.")
        graph.parameter(name)


def as_list(items: Any, what: str) -> list[Any]:
    """A list of the items. One text, SymPy object or constraint is a list of one."""
    if type(items) is tuple and len(items) <= MOST_ITEMS:
        return list(items)
    is_constraint = what in ("subject_to", "given") and (callable(items) or is_scipy_constraint(items))
    if isinstance(items, str) or is_sympy(items) or is_constraint:
        return [items]
    try:
        each = iter(() if items is None else items)
    except TypeError:
        raise InputError(f"{what} must be a list, not {shown(items)}.") from None
    listed = list(itertools.islice(each, MOST_ITEMS + 1))
    if len(listed) > MOST_ITEMS:
        raise InputError(f"{what} has more items than the limit of {MOST_ITEMS:,}. Does it end?")
    return listed


class Entry(NamedTuple):
    """One entry of a formula that gave an array."""

    node: Node
    formula: object

    def __repr__(self) -> str:
        return f"an entry of {self.formula}"


class Reader:
    """Reads into one graph, whose variables and parameters are all declared.

    `values` maps each parameter to its exact, constant value, as far as those are known.
    """

    def __init__(self, graph: Graph, values: Mapping[Node, Node] | None = None) -> None:
        self.graph = graph
        self.values = {} if values is None else values
        self._parser = Parser(graph, self.values)
        self._importer: Importer | None = None

    def formula(self, formula: object) -> Node:
        if isinstance(formula, str):
            return self._parser.formula(formula)
        if is_sympy(formula):
            return self._sympy().formula(formula)
        if isinstance(formula, Formula):
            return self._translator.formula(formula)
        if isinstance(formula, Recorded):
            return formula.formula(self.graph)
        value = self.graph.exact(formula)
        if value is None or isinstance(value, float):
            raise InputError(
                f"{shown(formula)} is not a formula. Give text such as 'x*sin(x)', SymPy or a function."
            )
        return self.graph.number(value)

    def relations(self, relation: object) -> list[Constraint]:
        if isinstance(relation, str):
            return self._parser.relations(relation)
        if is_sympy(relation):
            return self._sympy().relations(relation)
        if isinstance(relation, Row):
            return self._translator.relations(relation)
        if isinstance(relation, Recorded):
            return relation.relations(self.graph)
        hint = " In SymPy, write Eq(a, b) for a == b." if isinstance(relation, bool) else ""
        raise InputError(
            f"{shown(relation)} is not a constraint. Give text such as 'x + y <= 3', or SymPy's form.{hint}"
        )

    def array(self, value: Any) -> Any:
        """An array, or a formula for one, as an `Array` of items for `constant`. Anything else stays."""
        if not isinstance(value, str):
            return as_array(value)
        if is_literal(value) or value.replace(" ", "").lower() in _INFINITIES:
            return value
        found = self._parser.numbers(value)
        return (
            Array(found.shape, [Entry(node, value) for node in found.entries])
            if type(found) is Array
            else value
        )

    def constant(self, value: Any) -> Node | float:
        """A node without variables or parameters; or a float, which is an infinity."""
        if isinstance(value, str):
            if is_literal(value):
                return self.graph.number(literal_value(value))
            if infinity := _INFINITIES.get(value.replace(" ", "").lower()):
                return infinity
        elif is_sympy(value):
            if getattr(value, "is_Number", False) and value.is_infinite:
                return float(value)
        elif not isinstance(value, Entry):
            number = self.graph.exact(value)
            if number is None or number != number:
                raise InputError(
                    f"{shown(value)} is not a number. Give a number, or a formula such as 'pi/2'."
                )
            return number if isinstance(number, float) else self.graph.number(number)
        node = value.node if isinstance(value, Entry) else self.formula(value)
        if node in self.graph.numbers:
            return node
        [node] = self.graph.substitute([node], self.values)
        if any(self.graph.ops[part] in ("variable", "parameter") for part in self.graph.reachable([node])):
            raise InputError(
                f"{shown(value)} is not a constant. To tie variables together, use a constraint."
            )
        return settled_formula(self.graph, node) if is_sympy(value) else node

    def note_symbols(self, keys: Iterable[object]) -> None:
        """Note the assumptions of SymPy's symbols, which may have simplified them out of the formulas."""
        for key in keys:
            if type(key) is not str and is_sympy(key) and not getattr(key, "is_Matrix", False):
                from hig_sym.reading.assumptions import note_assumptions

                note_assumptions(self.graph, str(key), key)

    @cached_property
    def _translator(self) -> Translator:
        return Translator(self.graph, self.formula)

    def _sympy(self) -> "Importer":
        if self._importer is None:
            from hig_sym.reading.from_sympy import Importer

            self._importer = Importer(self.graph, self.values)
        return self._importer
