"""The worst error of a polynomial for exp. It is about one rounding error, so doubles cannot measure it."""

import math

import hig_sym

taylor = " + ".join(f"x^{k}/{math.factorial(k)}" for k in range(13))
bounds = {"x": (-0.35, 0.35)}

# Without atol=0, any error below 1e-9 would count as close enough to zero.
print("Absolute error:", hig_sym.maximize(f"abs(exp(x) - ({taylor}))", bounds, atol=0), sep="\n", end="\n\n")
print("Relative error:", hig_sym.maximize(f"abs(({taylor})/exp(x) - 1)", bounds, atol=0), sep="\n")
