"""The HIG method of Sotiropoulos, Stavropoulos and Vrahatis, as published, faults included.

    subdivide (phase 1) -> evolve (phase 2), or genesis (the baseline)

Nothing here is a proof. `minimize(..., method="hig")` runs the two phases with a stop that is one.
"""

from hig_sym.paper.baseline import BestFound, genesis
from hig_sym.paper.shrinking import Estimate, evolve
from hig_sym.paper.subdivision import Subdivision, subdivide

__all__ = ["BestFound", "Estimate", "Subdivision", "evolve", "genesis", "subdivide"]
