"""Proofs from linear rows over the columns of an extended formulation. All of them round outward.

A *point* here is a feasible point of the model whose objective is at most the cutoff, extended to all
columns. A box is an array [lower or upper end, column]. Nothing here removes a point from a box, and every
row holds at every point that meets the row's conditions.
"""
