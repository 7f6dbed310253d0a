"""How this package uses Numba: decorators, array annotations, vectors of numbers and the disk cache.

Jitted code never allocates. Python makes the arrays, and passes them to an `entry` in named tuples.
"""

from hig_sym.jit import environment  # noqa: F401 (first, since it watches over the other imports)
from hig_sym.jit.annotations import Flags, Floats, Floats2D, Floats3D, Ints, Ints2D, records
from hig_sym.jit.functions import entry, inline, jit

__all__ = ["Flags", "Floats", "Floats2D", "Floats3D", "Ints", "Ints2D", "entry", "inline", "jit", "records"]
