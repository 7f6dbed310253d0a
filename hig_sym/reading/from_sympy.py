"""SymPy expressions to the graph, exactly as SymPy hands them over."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import sympy
from sympy.core.function import Application, AppliedUndef

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.alternatives import constraints_of
from hig_sym.formula.conditions import Comparison, as_constraint
from hig_sym.formula.functions import FUNCTIONS, WITH_ORDER, compare, function_named, power
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.limits import MOST_ITEMS, MOST_NESTED_SUMS, MOST_SYMPY_PARTS
from hig_sym.formula.literals import decimal_value
from hig_sym.formula.model import Constraint
from hig_sym.formula.names import indexed_name, key_shape, names_of
from hig_sym.formula.term import Term
from hig_sym.reading.arrays import Algebra, Array, entries_of
from hig_sym.reading.assumptions import note_assumptions
from hig_sym.reading.families import Families
from hig_sym.reading.mistakes import no_bounds, not_single
from hig_sym.reading.sympy_matrices import Matrices, Recipe, is_of_matrices

Expr = Any
Indices = dict[Expr, Node]  # the current values of the indices of the enclosing sums

# SymPy's functions that the language writes in another way.
_REWRITTEN: dict[str, Callable[..., Term]] = {
    "asec": lambda x: (1 / x).then("acos"),
    "acsc": lambda x: (1 / x).then("asin"),
    "acot": lambda x: x.then("equal", 0).then("where", x.pi / 2, (1 / x).then("atan")),
    # For x < 0 SymPy's is complex. The second term leaves those points out.
    "loggamma": lambda x: x.then("lgamma") + 0 * x.then("log"),
    "factorial": lambda x: (x + 1).then("gamma"),
    "trigamma": lambda x: x.then("hurwitz", 2),
    "beta": lambda x, *y: x.then("beta", *y or [x]),
    "frac": lambda x: x - x.then("floor"),
    "Mod": lambda x, y: x - y * (x / y).then("floor"),
    "KroneckerDelta": lambda x, y, *_: x.then("equal", y).then("where", 1, 0),
    "UnevaluatedExpr": lambda x: x,
    "And": lambda *conditions: reduce(lambda x, y: x.then("kleene_and", y), conditions),
    "Or": lambda *conditions: reduce(lambda x, y: x.then("kleene_or", y), conditions),
    "Not": lambda condition: condition.then("opposite"),
    "Implies": lambda x, y: x.then("opposite").then("kleene_or", y),
    "Xor": lambda *conditions: reduce(lambda x, y: x.then("where", y.then("opposite"), y), conditions),
    "ITE": lambda condition, x, y: condition.then("where", x, y),
}
_HIGHER = {name: name for name in ("gamma", "digamma", "polygamma", "besselj", "besseli")} | {
    "LambertW": "lambertw",
    "lowergamma": "gammainc",
    "uppergamma": "gammainc",
}
_INFINITIES = (sympy.oo, -sympy.oo)
_CONSTANTS: dict[Expr, Callable[[Term], Term]] = {
    sympy.pi: lambda one: one.pi,
    sympy.E: lambda one: one.then("exp"),
    sympy.GoldenRatio: lambda one: (1 + one.constant(5).then("sqrt")) / 2,
    sympy.EulerGamma: lambda one: -one.then("digamma"),
    sympy.true: lambda one: one,
    sympy.false: lambda one: one - 1,
}


def free_symbols(expression: Expr, known: Iterable[str] = ()) -> list[str]:
    """The names in an expression or a relation, apart from `known` ones, sorted."""
    graph = Graph(known)
    _NameFinder(graph).read(expression, {})
    return sorted(graph.parameters)


class Importer:
    """Reads any number of expressions into one graph. Symbols are matched by name.

    `values` maps parameters to constants, for those that serve as an index or as the limit of a sum.
    """

    def __init__(self, graph: Graph, values: Mapping[Node, Node] | None = None) -> None:
        self.graph = graph
        self.values = {} if values is None else values
        self.leaves = {name: node for node, name in enumerate(graph.variables)} | graph.parameters
        self.dummies: dict[str, Expr] = {}
        self.symbols: set[tuple[str, Expr]] = set()
        self.parts_left = MOST_SYMPY_PARTS
        self.open_sums = 0

    @cached_property
    def families(self) -> Families:
        return Families(self.graph, self.values)

    def formula(self, expression: Expr) -> Node:
        return _single(self.numbers(expression))

    def numbers(self, expression: Expr) -> Node | Array:
        if isinstance(expression, sympy.Poly):
            expression = expression.as_expr()
        if not isinstance(expression, sympy.Expr | sympy.MatrixBase):
            raise InputError(f"{shown(expression)} is not a number. Give comparisons as constraints.")
        return self.read(expression, {})

    def relations(self, relation: Expr) -> list[Constraint]:
        constraints = []
        for part in relation.args if isinstance(relation, sympy.And) else [relation]:
            if part is sympy.false:
                constraints.append(Constraint(self.graph.one, "<="))
            elif part is sympy.true:
                constraints.append(Constraint(self.graph.zero, "<="))
            elif getattr(part, "is_Relational", False) and not _has_infinite_side(part):
                constraints += self._compared(part.rel_op, self.numbers(part.lhs), self.numbers(part.rhs))
            else:
                constraints += constraints_of(self.graph, self._demand(part))
        return constraints

    def _compared(self, relation: str, left: Node | Array, right: Node | Array) -> list[Constraint]:
        def constraint(x: Node, y: Node) -> Constraint:
            return as_constraint(self.graph, Comparison(relation, x, y))

        return entries_of(self._algebra.each(constraint, left, right))

    @property
    def _algebra(self) -> Algebra:
        return Algebra(self.graph, self._spend)

    def _demand(self, relation: Expr) -> Node:
        """The condition of a constraint. `constraints_of` sees to parts that are undefined."""
        if isinstance(relation, sympy.Implies | sympy.Xor | sympy.Equivalent | sympy.ITE):
            return self._demand(relation.to_nnf(simplify=False))
        if isinstance(relation, sympy.Contains):
            return self._demand(_as_relation(relation))
        if isinstance(relation, sympy.Not):
            return self.graph.apply("opposite", self._demand(*relation.args))
        if isinstance(relation, sympy.And | sympy.Or):
            op = "both" if isinstance(relation, sympy.And) else "either"
            return reduce(lambda x, y: self.graph.apply(op, x, y), map(self._demand, relation.args))
        if not (
            getattr(relation, "is_Relational", False) or relation is sympy.true or relation is sympy.false
        ):
            raise InputError(f"{shown(relation)} is not a constraint. Use <=, >=, <, >, Eq, Ne, And or Or.")
        return self.read(relation, {})

    def read(self, root: Expr, indices: Indices) -> Any:
        # Expressions are told apart by identity, since SymPy hashes and compares them by recursion.
        # Each entry keeps its expression alive, so that no identity is used twice.
        done: dict[int, tuple[Any, Expr]] = {}
        waiting: list[tuple[Expr, Recipe | None]] = [(root, None)]
        while waiting:
            expression, recipe = waiting.pop()
            if recipe:
                parts, join = recipe
                operands = [done[id(part)][0] for part in parts]
                if Array in map(type, operands) and not is_of_matrices(expression):
                    operands = list(map(_single, operands))
                done[id(expression)] = join(*operands), expression
            elif id(expression) not in done:
                self._spend(1)
                recipe = self._recipe(expression, indices)
                waiting.append((expression, recipe))
                waiting += [(part, None) for part in reversed(list(recipe[0]))]
        return done[id(root)][0]

    def _recipe(self, expression: Expr, indices: Indices) -> Recipe:
        if is_of_matrices(expression):
            return Matrices(self._algebra, self._spend, self._entries, self._integer).recipe(expression)
        graph, arguments = self.graph, expression.args
        if expression.is_Add:
            return self._sum(arguments)
        if expression.is_Mul or (expression.is_Pow and _is_reciprocal(expression)):
            return self._product(arguments if expression.is_Mul else [expression])
        if expression.is_Pow:
            return arguments, lambda base, exponent: power(graph, base, exponent)
        if expression.is_Indexed:
            base = expression.base.name
            return expression.indices, lambda *at: self._symbol(
                indexed_name(base, map(self._integer, at)), expression
            )
        if not arguments or isinstance(expression, sympy.Idx):
            return (), lambda: self._atom(expression, indices)
        if isinstance(expression, sympy.Contains):
            return [_as_relation(expression)], lambda node: node
        if expression.is_Relational and _has_infinite_side(expression):
            return self._comparison_with_infinity(expression)
        if expression.is_Relational:
            return arguments, lambda left, right: compare(graph, expression.rel_op, left, right)
        if expression.is_Piecewise:
            return self._piecewise(arguments)
        if isinstance(expression, sympy.Sum | sympy.Product):
            return (), lambda: self._series(expression, expression.limits, indices)
        return self._call(expression)

    def _atom(self, atom: Expr, indices: Indices) -> Node:
        if atom.is_Rational or atom.is_Float:
            return self.graph.number(_exact(self.graph, atom))
        if atom in indices:
            return indices[atom]
        if isinstance(atom, sympy.Dummy):
            if self.dummies.setdefault(atom.name, atom) != atom:
                raise InputError(f"Two different dummy symbols are called {shown(atom.name)}. Rename one.")
            return self._symbol(str(atom), atom)
        if isinstance(atom, sympy.Symbol | sympy.Idx):
            return self._symbol(atom.name, atom)
        if atom in _CONSTANTS:
            return _CONSTANTS[atom](Term(self.graph, self.graph.one)).node
        if atom is sympy.I:
            raise InputError("The formula holds the imaginary unit I. Only real formulas can be optimized.")
        if atom in (sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            raise InputError(
                f"The formula holds {atom}, which is no real number. Look for a division by zero."
            )
        raise InputError(f"SymPy's {shown(atom)} is not supported. Write it with numbers, pi and E.")

    def _comparison_with_infinity(self, relation: Expr) -> Recipe:
        """Any real compares with it as 0 does. The other side must still have a value."""
        graph = self.graph
        finite = [side for side in relation.args if side not in _INFINITIES]
        holds = relation.func(*(side if side in _INFINITIES else 0 for side in relation.args))

        def join(*nodes: Node) -> Node:
            if not any(graph.operands[node] for node in nodes):
                return graph.one if holds else graph.zero
            return compare(graph, ">" if holds else "<", graph.power(nodes[0], graph.zero), graph.zero)

        return finite, join

    def _entries(self, matrix: Expr) -> list[Node]:
        """The nodes of a MatrixSymbol: those of the array with its name."""
        name, shape = matrix.name, key_shape(matrix) or ()
        if name not in self.families:
            return list(map(self._leaf, names_of(matrix, MOST_ITEMS)))
        array = self.families[name].array
        if [n for n in array.shape if n != 1] != [n for n in shape if n != 1]:
            raise InputError(f"{name} is {matrix.rows} by {matrix.cols} in SymPy, but was given as {array}.")
        return array.entries

    def _symbol(self, name: str, symbol: Expr) -> Node:
        if (name, symbol) not in self.symbols:
            self.symbols.add((name, symbol))
            note_assumptions(self.graph, name, symbol)
        return self._leaf(name)

    def _leaf(self, name: str) -> Node:
        if name not in self.leaves:
            raise InputError(no_bounds(name) + did_you_mean(name, self.leaves))
        return self.leaves[name]

    def _sum(self, terms: tuple[Expr, ...]) -> Recipe:
        def join(*nodes: Node) -> Node:
            total = nodes[0]
            for node in nodes[1:]:
                if self.graph.ops[node] == "neg":
                    total = self.graph.apply("sub", total, *self.graph.operands[node])
                else:
                    total = self.graph.apply("add", total, node)
            return total

        return terms, join

    def _product(self, factors: Iterable[Expr]) -> Recipe:
        """SymPy has no quotient, negation or real cube root: find them among the factors."""
        factors = list(factors)
        negative = any(factor is sympy.S.NegativeOne for factor in factors[:1])
        others, radicands = _split_cube_roots(factors[negative:])
        above = [factor for factor in others if not _is_reciprocal(factor)]
        below = [factor for factor in others if _is_reciprocal(factor)]

        def join(*nodes: Node) -> Node:
            graph, given = self.graph, iter(nodes)
            tops = [next(given) for _ in above] + [graph.apply("cbrt", next(given)) for _ in radicands]
            product = reduce(lambda x, y: graph.apply("mul", x, y), tops) if tops else graph.one
            for factor, base in zip(below, given, strict=True):
                product = graph.apply(
                    "div", product, graph.power(base, graph.number(-_exact(graph, factor.exp)))
                )
            return graph.apply("neg", product) if negative else product

        return [*above, *radicands, *(factor.base for factor in below)], join

    def _piecewise(self, pairs: tuple[Expr, ...]) -> Recipe:
        def join(*nodes: Node) -> Node:
            graph, given = self.graph, list(nodes)
            undefined = result = graph.apply("div", graph.zero, graph.zero)
            for pair in reversed(pairs):
                condition = given.pop()
                branch = undefined if pair.expr is sympy.nan else given.pop()
                result = branch if condition == graph.one else graph.apply("where", condition, branch, result)
            return result

        return [part for pair in pairs for part in pair.args if part is not sympy.nan], join

    def _series(self, series: Expr, limits: tuple[Expr, ...], indices: Indices) -> Node:
        if not limits:
            return _single(self.read(series.function, indices))
        self.open_sums += 1
        if self.open_sums > MOST_NESTED_SUMS:
            raise InputError(f"Sums and products are nested deeper than the limit of {MOST_NESTED_SUMS}.")
        index, *ends = limits[-1]  # The last limit is the outermost.
        if any(end.is_infinite for end in ends):
            raise InputError(f"The series over {index} is infinite. Give it finite limits, or call .doit().")
        first, last = (self._integer(self.read(end, indices)) for end in ends)
        if last < first - 1:
            raise InputError(
                f"The limits of {index} are reversed, {first} to {last}. Put the smaller one first."
            )
        self._spend(last - first + 1)
        op, total = ("add", self.graph.zero) if isinstance(series, sympy.Sum) else ("mul", self.graph.one)
        for number in range(first, last + 1):
            term = self._series(series, limits[:-1], indices | {index: self.graph.number(number)})
            total = term if number == first else self.graph.apply(op, total, term)
        self.open_sums -= 1
        return total

    def _call(self, call: Expr) -> Recipe:
        graph, name = self.graph, type(call).__name__
        # A user's Function("sin") only shares the name.
        if (type(call).__module__ or "").startswith("sympy.") and not isinstance(call, AppliedUndef):
            if name in _REWRITTEN:
                return call.args, lambda *nodes: _REWRITTEN[name](*(Term(graph, node) for node in nodes)).node
            if name in _HIGHER:
                if name == "LambertW" and any(call.args[1:]):
                    raise InputError("Only the principal branch of LambertW is supported.")
                return call.args[: FUNCTIONS[_HIGHER[name]].most], lambda *nodes: self._higher(name, *nodes)
            if name == "log" and (x := _within(call.args[0], sympy.Abs, sympy.gamma)) is not None:
                return [x], lambda node: graph.apply("lgamma", node)
            if name in ("re", "im", "conjugate") and call.args[0].is_symbol:  # Variables are real.
                return call.args, lambda node: graph.zero if name == "im" else node
            if (known := function_named(name)) in FUNCTIONS and isinstance(call, Application):
                return call.args, lambda *nodes: FUNCTIONS[known].build(graph, *nodes)
        if isinstance(call, sympy.Derivative | sympy.Integral | sympy.Limit | sympy.Subs):
            raise InputError(f"The formula holds an unevaluated {name}. Call .doit() on it first.")
        raise InputError(
            f"{name} is not supported. Write it with real, elementary functions; try .rewrite()."
        )

    def _higher(self, name: str, first: Node, *others: Node) -> Node:
        graph, ours = self.graph, _HIGHER[name]
        value = Term(
            graph, FUNCTIONS[ours].build(graph, self._order(first) if ours in WITH_ORDER else first, *others)
        )
        if ours == "gammainc":  # SymPy's are not regularized.
            value = (value if name == "lowergamma" else 1 - value) * Term(graph, first).then("gamma")
        return value.node

    def _order(self, node: Node) -> Node:
        return self.graph.substitute([node], self.values)[0]

    def _integer(self, node: Node) -> int:
        if node not in self.graph.numbers:
            [node] = self.graph.substitute([node], self.values)
        value = self.graph.numbers.get(node)
        if not isinstance(value, int):
            raise InputError("An index, or a limit of a Sum or a Product, must be a known integer.")
        return value

    def _spend(self, parts: int) -> None:
        self.parts_left -= parts
        if self.parts_left < 0:
            raise InputError(
                f"With its sums written out, the problem has more than {MOST_SYMPY_PARTS:,} parts."
            )


class _NameFinder(Importer):
    """Takes each unknown name as a new parameter."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.families = Families(graph, {})  # of the known names only

    def _leaf(self, name: str) -> Node:
        return self.leaves[name] if name in self.leaves else self.graph.parameter(name)

    def _order(self, node: Node) -> Node:
        return self.graph.one  # Its value is not known yet, and no name depends on it.


def _within(expression: Expr, *calls: Any) -> Expr | None:
    """x, if the expression is these functions of x, from the outermost in."""
    for call in calls:
        if not isinstance(expression, call):
            return None
        expression = expression.args[0]
    return expression


def _single(value: Node | Array) -> Node:
    if len(entries_of(value)) != 1:
        raise InputError(not_single(value))
    return entries_of(value)[0]


def _exact(graph: Graph, number: Expr) -> int | Fraction:
    """A Float of 53 bits is a double. As a decimal, any other means its own printed digits."""
    if number.is_Float and not (number._prec == 53 and 0 < abs(float(number)) < math.inf):
        printed = decimal_value(str(number))  # This refuses a size that is past the limits.
        number = sympy.Rational(number)
        if graph.floats == "decimal":
            graph.has_shortened_floats |= printed != Fraction(number.p, number.q)
            return printed
    value = graph.exact(float(number) if number.is_Float else Fraction(number.p, number.q))
    assert isinstance(value, int | Fraction)
    return value


def _has_infinite_side(relation: Expr) -> bool:
    return any(side in _INFINITIES for side in relation.args)


def _as_relation(membership: Expr) -> Expr:
    element, members = membership.args
    if not hasattr(members, "as_relational"):
        raise InputError(f"The set {shown(members)} is not supported. Write it with comparisons.")
    return members.as_relational(element)


def _is_reciprocal(factor: Expr) -> bool:
    """Whether it is x^-p, which has the same domain as 1/x^p."""
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0)


def _split_cube_roots(factors: list[Expr]) -> tuple[list[Expr], list[Expr]]:
    """Take out each pair sign(x) * Abs(x)^(1/3). Returns the other factors, and each x."""
    others, radicands = list(factors), []
    for factor in factors:
        if factor.is_Pow and isinstance(factor.base, sympy.Abs) and factor.exp == sympy.Rational(1, 3):
            partner = sympy.sign(*factor.base.args, evaluate=False)
            if partner in others:
                others.remove(partner)
                others.remove(factor)
                radicands += factor.base.args
    return others, radicands
