"""Compile a formula once, then evaluate it and minimize it for any value of its parameter."""

import numpy as np

import hig_sym

kernels = hig_sym.compile("a*x^2 + sin(x)", ["x"], parameters=["a"])

print("values:", kernels.point(np.linspace(-2, 2, 5)[:, None], parameters={"a": 0.1}))
print("on [-2, 2]: from {} to {}".format(*kernels.interval([-2], [2], parameters={"a": 0.1})))

for a in (0.01, 0.1, 1):
    result = hig_sym.minimize(kernels, {"x": (-5, 5)}, parameters={"a": a})
    print(f"a = {a}: the minimum is {result.fun:.6f} at x = {result.point['x']:.6f}")
