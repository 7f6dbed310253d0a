"""As a double well is tilted, its global minimizer jumps from one side to the other."""

import hig_sym

results = hig_sym.sweep("(x^2 - 1)^2 + tilt*x", {"x": (-2, 2)}, {"tilt": [-1, -0.5, -0.01, 0.01, 0.5, 1]})
print(results)
