"""The worst error of a polynomial for exp. It is about one rounding error, so doubles cannot measure it."""

import math

import hig_sym

taylor = "sum(c[k]*x^k, k, 0, 12)"
coefficients = {"c[0..12]": [1 / math.factorial(k) for k in range(13)]}
bounds = {"x": (-0.35, 0.35)}

# A program computes with the doubles themselves, not with the decimals that they print as.
# Without atol=0, any error below 1e-9 would count as close enough to zero.
options = {"parameters": coefficients, "floats": "exact", "atol": 0}
print(
    "Absolute error:", hig_sym.maximize(f"abs(exp(x) - ({taylor}))", bounds, **options), sep="\n", end="\n\n"
)
print("Relative error:", hig_sym.maximize(f"abs(({taylor})/exp(x) - 1)", bounds, **options), sep="\n")
