"""Formulas as graphs, and everything that is derived from them symbolically.

    text or SymPy -> Graph -> Model -> derivatives, grades, contraction, rewrites

Nothing here rounds, and nothing here imports Numba.
"""
