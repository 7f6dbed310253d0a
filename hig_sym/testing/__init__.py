"""Property tests of inclusion, to run on your own formulas and your own machine.

`check_inclusion` compares kernels with Arb's ball arithmetic. `formulas`, `boxes` and `points` are
Hypothesis strategies for tests of your own.
"""

from hig_sym.testing.inclusion import check_inclusion
from hig_sym.testing.strategies import boxes, formulas, points

__all__ = ["boxes", "check_inclusion", "formulas", "points"]
