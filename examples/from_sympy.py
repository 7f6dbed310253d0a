"""A SymPy expression and a SymPy constraint: the can that holds 330 ml with the least metal."""

import sympy

import hig_sym

r, h = sympy.symbols("r h")
area, volume = 2 * sympy.pi * r * (r + h), sympy.pi * r**2 * h

print(hig_sym.minimize(area, {r: (1, 10), h: (1, 20)}, subject_to=[volume >= 330]))
