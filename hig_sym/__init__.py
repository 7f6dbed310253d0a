"""A global optimizer that proves its answer. What this file does not list is private."""

from hig_sym import jit  # noqa: F401 (first, since it sees to the floating-point mode of the other imports)

# isort: split
from hig_sym import _moved  # noqa: F401
from hig_sym.errors import InputError
from hig_sym.jobs.enclose import enclose
from hig_sym.jobs.fit import fit
from hig_sym.jobs.minimax import minimax
from hig_sym.jobs.mle import mle
from hig_sym.jobs.prove import prove
from hig_sym.jobs.roots import roots
from hig_sym.jobs.scipy_method import scipy_method
from hig_sym.jobs.solve import solve
from hig_sym.jobs.sweep import sweep
from hig_sym.jobs.verify import verify
from hig_sym.kernels.kernels import Kernels, compile
from hig_sym.reading.problem import Problem
from hig_sym.reading.problem_file import load
from hig_sym.solver.api import maximize, minimize
from hig_sym.solver.result import Result, Status

__all__ = [
    "InputError",
    "Kernels",
    "Problem",
    "Result",
    "Status",
    "compile",
    "enclose",
    "fit",
    "load",
    "maximize",
    "minimax",
    "minimize",
    "mle",
    "prove",
    "roots",
    "scipy_method",
    "solve",
    "sweep",
    "verify",
]
