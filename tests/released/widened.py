"""Problems with a whole exponent or with SymPy's And and Or, whose checkpoints a release wrote."""

import sympy

from hig_sym import Problem

x = sympy.Symbol("x")
GUARDED = sympy.Piecewise((1, (x > 0) & (sympy.log(x) < 1)), (-7, True))

# Each with its minimum. The release took these to be undefined at the minimizer.
CHANGED = {
    "odd power": (Problem("x^n", {"x": (-2, 2), "n": (1, 3)}, integers=["n"]), -8),
    "no point": (Problem("(-1)^n*n", {"n": (1, 5)}, integers=["n"]), -5),
    "in a constraint": (Problem("x", {"x": (-2, 2), "y": (2, 2.5)}, subject_to="x^floor(y) <= 1"), -1),
    "guarded": (Problem(GUARDED, {x: (-1, 2)}), -7),
}
UNCHANGED = {
    "base from zero": (Problem("x^n - x", {"x": (0, 2), "n": (1, 2)}, integers=["n"]), -0.25),
    "real exponent": (Problem("x^(n/2) + 1", {"x": (-2, 2), "n": (1, 3)}, integers=["n"]), 1),
    "idle guard": (Problem(GUARDED + x, {x: (1, 2)}), 2),
}
