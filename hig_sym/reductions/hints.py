"""A glance at a formula, for the two signs that a rewrite is likely to settle it at once."""

from enum import Enum, auto

from hig_sym.formula.graph import Graph, Node

_AFFINE, _MIXED, _OTHER = range(3)


class Hint(Enum):
    QUADRATIC = auto()  # a sum holds a product of two variables
    RADIAL = auto()  # a curve of several variables, whose minima are whole surfaces


def find_hint(graph: Graph, root: Node) -> Hint | None:
    """This steers only the timing, so it saves a walk and looks at every node up to `root`."""
    n, varies, hint = len(graph.variables), graph.varies, None
    sources, kinds = list(range(root + 1)), [_AFFINE] * (root + 1)
    for node in range(n, root + 1):
        if not varies[node]:
            continue
        op, operands = graph.ops[node], graph.operands[node]
        x, y = operands[0], operands[-1]
        if x == y or not (varies[x] and varies[y]):
            x = x if varies[x] else y
            sources[node] = sources[x]
            kinds[node] = kinds[x] if op in ("add", "sub", "neg", "mul") else _OTHER
            continue
        is_affine = kinds[x] == kinds[y] == _AFFINE
        if sources[x] == sources[y]:
            sources[node] = sources[x]
            if sources[x] >= n:
                return Hint.RADIAL
        if op in ("add", "sub"):
            hint = Hint.QUADRATIC if _MIXED in (kinds[x], kinds[y]) else hint
            kinds[node] = _AFFINE if is_affine else _OTHER
        else:
            kinds[node] = _MIXED if op == "mul" and is_affine and sources[node] == node else _OTHER
    return hint
