"""All rewrites of a graph, in their order."""

from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.reductions.algebra import tighten_sums
from hig_sym.reductions.curves import tighten_curves
from hig_sym.reductions.logarithms import tighten_logarithms


def tighter_forms(model: Model, roots: list[Node], *, curves: bool = True) -> list[Node]:
    """Nodes with the values, domains and derivatives of `roots`, whose enclosures are often much narrower.

    They are for interval programs only. A root that cannot be improved comes back as it is.
    """
    roots = tighten_sums(model.graph, roots)
    roots = tighten_curves(model, roots) if curves else roots
    return tighten_logarithms(model.graph, roots)
