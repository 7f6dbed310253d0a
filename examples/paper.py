"""The HIG paper's two phases on a problem of your own, and a needle that fools its stopping rule."""

import hig_sym
from hig_sym import paper

camel = "(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2"
start = paper.subdivide(camel, {"x": (-3, 3), "y": (-2, 2)}, eps=0.1)
print(start)
print(paper.evolve(start))
print("The baseline GA, from a random population:", paper.genesis(start, population="random").value)

print("\nA needle at x = 0.1 goes down to -0.04. The paper's rule misses it, and the sound stop does not.")
needle, bounds = "x^2 - 0.05*exp(-1e8*(x - 0.1)^2)", {"x": (-1, 1)}
print(paper.evolve(paper.subdivide(needle, bounds, eps=0.1)))
print(hig_sym.minimize(needle, bounds, method="hig"))
