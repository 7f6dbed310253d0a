"""The search that each value of the option `method` stands for."""

from hig_sym.formula.model import Model
from hig_sym.reading.options import Options
from hig_sym.solver.hybrid import Hybrid
from hig_sym.solver.two_phases import TwoPhases


def new_search(model: Model, options: Options) -> Hybrid:
    return (TwoPhases if options.method == "hig" else Hybrid)(model, options)
