"""Other forms of a formula, which have its values wherever it is defined and give tighter bounds.

    sums.py           reads a formula as a sum of products
    algebra.py        shared factors, Horner forms and true squares
    curves.py         exact ranges for subformulas that depend on one node, from `turns.py`
    logarithms.py     finite bounds for u log(u)
    epigraph.py       trades the kinks of abs, max and min for constraints
    residuals.py      reads a formula as a sum of squares, which `least_squares.py` searches

The solver imports most of this package only once a search has run long enough to repay it.
"""
