"""The global minimum of a formula with many local ones."""

import hig_sym

result = hig_sym.minimize("x*sin(x) + (y - 1)^2", {"x": (-10, 10), "y": (0, "pi")})
print(result)
print(f"{result.lower} <= minimum <= {result.upper}")

# A local optimizer's answer can be checked: the message says how good it was.
print(hig_sym.minimize("x*sin(x)", {"x": (0, 10)}, x0=[4.913]).message)
