"""Interval branch and bound, on batches of boxes.

    store -> split -> contract -> first-order bounds -> linear relaxation -> second-order bound -> store

`loop.py` is that cycle, and `box_search.py` its face towards Python. A point leaves the search only if it is
infeasible, or worse than the incumbent, or worse than another feasible point.
"""
