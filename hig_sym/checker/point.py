"""The proof that a feasible point exists, which gives an upper bound or a counterexample.

Each coordinate is a formula. Without unknowns, the point is exact, and rational arithmetic decides what is
rational. Otherwise the formulas hold unknowns u0, u1, ..., each within a small interval, and as many
constraints are named as equations. Krawczyk's test shows that these have a root there. All else must hold
on the whole small box, or be a multiple of one of the equations.
"""

from typing import Any

from flint import arb, arb_mat

from . import intervals as iv
from .enclosures import Calculus, Ranges
from .errors import Malformed, Refused, as_index, as_list, as_table, expect
from .graph import Graph, Sum
from .intervals import ZERO, Interval
from .parser import Comparison, Parser, decimal
from .problem import MOST_CHARACTERS, Problem

MOST_UNKNOWNS = 500


def feasible_point(problem: Problem, proof: Any) -> "Point":
    point = Point(problem, proof)
    if outside := point.outside():
        raise Refused(f"the point's {problem.names[outside[0]]} may be out of bounds, or is not whole")
    if broken := point.broken():
        raise Refused(f"the point may break constraint {broken[0]}")
    return point


class Point:
    """A point that is proven to exist, though it need not be feasible."""

    def __init__(self, problem: Problem, proof: Any) -> None:
        as_table(proof, "the point", ("coordinates",), ("unknowns", "equations"))
        unknowns = as_list(proof.get("unknowns", []), "the unknowns")
        equations = as_list(proof.get("equations", []), "the equations", len(unknowns))
        if len(unknowns) > MOST_UNKNOWNS or len(str(proof)) > MOST_CHARACTERS:
            raise Malformed(f"the point is over {MOST_UNKNOWNS} unknowns or {MOST_CHARACTERS} characters")
        self._problem, self._graph = problem, Graph(len(unknowns))
        self._calculus = Calculus(self._graph)
        self._box = {i: _interval(pair) for i, pair in enumerate(unknowns)}
        self._ranges = dict(self._box)
        parser = Parser(self._graph, {f"u{i}": self._graph.value(i) for i in self._box})
        texts = as_list(proof["coordinates"], "the coordinates", len(problem.names))
        self._coordinates = {i: parser.formula(text) for i, text in enumerate(texts)}

        values = self._constraints = self._values([each.node for each in problem.constraints])
        solved = [values[as_index(k, "constraint", len(values))] for k in equations]
        if solved:
            self._prove_root([self._graph.node(each) for each in solved])
        self._zeros = {self._direction(each) for each in solved}

    def broken(self) -> list[int]:
        """The constraints that are not proven to hold."""
        pairs = zip(self._constraints, self._problem.constraints, strict=True)
        return [k for k, (value, each) in enumerate(pairs) if not self._holds(value, each.relation)]

    def meets(self, comparison: Comparison) -> bool:
        """Whether a comparison in the problem's variables is proven to hold at the point."""
        [value] = self._values([self._problem.graph.node(comparison.difference)])
        return self._holds(value, comparison.relation)

    def enclose(self, node: int) -> Interval | None:
        """The range of one of the problem's nodes, or None unless it is proven to be defined."""
        return self._enclose(self._values([node])[0])

    def _values(self, nodes: list[int]) -> list[Sum]:
        return self._graph.adopt(self._problem.graph, nodes, self._coordinates)

    def _enclose(self, value: Sum) -> Interval | None:
        tape = self._calculus.tape(self._graph.node(value))
        ranges = tape.enclose(self._ranges)
        return ranges[tape.roots[0]] if tape.is_regular(ranges, continuous=False) else None

    def _holds(self, value: Sum, relation: str) -> bool:
        values = (ZERO, ZERO) if self._direction(value) in self._zeros else self._enclose(value)
        if values is None or values[1] > ZERO:
            return False
        return bool(values[1] < ZERO if relation == "<" else relation == "<=" or values[0] >= ZERO)

    def _direction(self, value: Sum) -> int:
        """A node that is the same for formulas that are nonzero multiples of each other."""
        leading = next((c for _, c in sorted(value.terms.items()) if c != 0), None)
        return self._graph.node(value if leading is None else value.times(1 / leading))

    def outside(self) -> list[int]:
        """The variables that are not proven to be within their bounds, and whole if they must be."""
        problem, found = self._problem, []
        for i, x in self._coordinates.items():
            is_inside = self._enclose(x) is not None
            for end, sign in zip(problem.ends[i], (1, -1), strict=True):
                if end is not None:
                    [bound] = self._values([problem.graph.node(end)])
                    is_inside = is_inside and self._holds(bound.minus(x).times(sign), "<=")
            if not is_inside or i in problem.integers and (x.terms or x.offset.q != 1):
                found.append(i)
        return found

    def _prove_root(self, equations: list[int]) -> None:
        """Krawczyk's test of F = 0 on the box X, with its middle c and any matrix C.

        By the mean value theorem, u - C F(u) lies in K = c - C F(c) + (I - C F'(X)) (X - c). If K is strictly
        inside X, then C is regular, and by Brouwer's theorem the map has a fixed point, which is a root.
        """
        n, box = len(equations), self._box
        centre: Ranges = {i: (iv.middle(side),) * 2 for i, side in box.items()}
        rows = [self._calculus.slopes(self._ranges, node) for node in equations]
        jacobian: Any = arb_mat([[iv.as_ball(row[i]) if i in row else ZERO for i in box] for row in rows])
        self._calculus.regular_ranges(centre, equations, [])
        residuals = arb_mat([[iv.as_ball(centre[node])] for node in equations])
        steps = arb_mat([[iv.as_ball(iv.subtract(box[i], centre[i]))] for i in box])
        identity = arb_mat([[int(i == j) for j in range(n)] for i in range(n)])
        inverse = jacobian.mid().solve(identity, nonstop=True, algorithm="approx").mid()
        moves = (identity - inverse * jacobian) * steps - inverse * residuals
        for i, (lo, hi) in box.items():
            if not lo < centre[i][0] + moves[i, 0] < hi:
                raise Refused(f"the point's equations may have no root: Krawczyk's test fails for u{i}")


def _interval(pair: Any) -> Interval:
    lo, hi = (arb(decimal(expect(text, str, "an end"))) for text in as_list(pair, "an unknown", 2))
    if not lo < hi:
        raise Refused("an unknown of the point has no room")
    return iv.down(lo), iv.up(hi)
