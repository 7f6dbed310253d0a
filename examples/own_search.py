"""Build a search of your own from the kernels: here, prove bounds on the area of a region."""

import numba
import numpy as np

import hig_sym


@numba.njit
def count_cells(kernels, edges):
    """Of the cells of a grid: how many lie in the region f <= 0, and how many may touch it."""
    inside = touching = 0
    for i in range(len(edges) - 1):
        for j in range(len(edges) - 1):
            lo, hi = np.array([edges[i], edges[j]]), np.array([edges[i + 1], edges[j + 1]])
            below, above = kernels.interval(lo, hi)
            inside += above <= 0
            touching += below <= 0
    return inside, touching


width = 2.0**-7  # a power of two, so that the edges and the areas are exact
edges = np.arange(-2, 2 + width, width)
for formula in "x^2 + y^2 - 1", "x^4 + y^4 - x*y - 1":
    inside, touching = count_cells(hig_sym.compile(formula), edges)
    print(f"{formula} <= 0 has an area from {inside * width**2} to {touching * width**2}")
