"""Pickles name a class by its module, so a module that held a public class stays importable."""

import sys

from hig_sym.reading import problem

sys.modules["hig_sym.solver.problem"] = problem
