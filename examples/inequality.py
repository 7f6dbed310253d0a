"""Prove inequalities, also where the two sides touch, and find a counterexample to a false one."""

import hig_sym

print(hig_sym.prove("sin(x) <= x", {"x": (0, 10)}))
print(hig_sym.prove("x^2 + y^2 >= 2*x*y", {"x": (-5, 5), "y": (-5, 5)}))
print(hig_sym.prove("exp(x) >= 1 + x + x^2/2", {"x": (-1, 1)}))
