"""The search that each value of the option `method` stands for."""

from hig_sym.formula.model import Model
from hig_sym.solver.hybrid import Hybrid
from hig_sym.solver.options import Options


def new_search(model: Model, options: Options) -> Hybrid:
    return Hybrid(model, options)
