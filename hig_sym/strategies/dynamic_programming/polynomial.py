"""Read an objective as a polynomial in bits, each of which picks one end of a variable's range."""

import math
from fractions import Fraction

from hig_sym import deadline
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.formula.sums import read_nested_sums
from hig_sym.jit import Floats2D

# Each monomial's coefficient. A monomial is a set of variables, written as the bits of an integer.
Polynomial = dict[int, Rational]
_MOST_PRODUCTS = 200_000


def read_polynomial(model: Model, box: Floats2D) -> Polynomial | None:
    """None unless the minimum over the box is at a corner, for one of two reasons in each variable.

    Either it is an integer with no value between its ends, or the objective is linear in it.
    """
    graph, found, reals, products = model.graph, dict[Node, Polynomial](), 0, 0
    for i, (lo, hi) in enumerate(box.T.tolist()):
        if not -math.inf < lo <= hi < math.inf:
            return None
        ends = [int(end) if end.is_integer() else Fraction(end) for end in (lo, hi)]
        found[i] = {bits: value for bits, value in ((0, ends[0]), (1 << i, ends[1] - ends[0])) if value}
        reals |= (i not in model.integers or ends[1] - ends[0] > 1) << i
    found[graph.one] = {0: 1}
    sums = read_nested_sums(graph, [model.objective], lambda node: graph.ops[node] in ("mul", "square"))
    for node, terms in deadline.watched(list(sums.items())):
        if node in found:
            continue
        if node not in terms:
            pairs = [({0: weight}, found[term]) for term, weight in terms.items()]
        elif graph.ops[node] in ("mul", "square"):
            pairs = [(found[graph.operands[node][0]], found[graph.operands[node][-1]])]
        else:
            return None
        total = found[node] = {}
        for left, right in pairs:
            if (products := products + len(left) * len(right)) > _MOST_PRODUCTS:
                return None
            for first, a in left.items():
                for second, b in right.items():
                    if first & second & reals:
                        return None
                    total[first | second] = total.get(first | second, 0) + a * b  # a bit is its own square
    return {bits: value for bits, value in found[model.objective].items() if value}


def members(bits: int) -> list[int]:
    found = []
    while bits:
        found.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return found
