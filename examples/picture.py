"""Draw Levy's function No. 5, with its global minimizer and the bounds closing in. This needs Matplotlib."""

import hig_sym

levy = """sum(i*cos((i - 1)*x + i), i, 1, 5) * sum(i*cos((i + 1)*y + i), i, 1, 5)
    + (x + 1.42513)^2 + (y + 0.80032)^2"""
problem = hig_sym.Problem(levy, {"x": (-10, 10), "y": (-10, 10)}, name="Levy No. 5")

result = hig_sym.solve(problem)
print(result)
result.plot().savefig("landscape.png", dpi=90)
