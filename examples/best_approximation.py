"""The best polynomial and the best rational approximation of exp on [-1, 1], with proofs."""

import hig_sym

polynomial = hig_sym.minimax(
    "abs(exp(t) - sum(c[i]*t^i, i, 0, 8))", {"c[0..8]": (-2, 2)}, over={"t": (-1, 1)}, atol=0
)
print(polynomial)

ratio = "(p[0] + p[1]*t + p[2]*t^2)/(1 + q[1]*t + q[2]*t^2)"
bounds = {"p[0..2]": (-2, 2), "q[1..2]": (-2, 2)}
rational = hig_sym.minimax(f"abs(exp(t) - {ratio})", bounds, over={"t": (-1, 1)}, atol=0)
print(rational)
