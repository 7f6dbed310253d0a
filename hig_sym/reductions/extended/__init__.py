"""A model's extended formulation: linear rows over columns, each of which is one simple function of others.

It is exact. Every feasible point extends to real values of all columns that meet their definitions and the
rows, and the objective's row is at most the objective there.
"""
