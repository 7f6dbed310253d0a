"""Formulas as graphs, and everything that is derived from them symbolically.

    Graph -> Model -> derivatives, grades, contraction, tangent planes, sums

Nothing here rounds, and nothing here imports Numba.
"""
