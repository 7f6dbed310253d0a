"""Other forms of a model, which have its optimum and give tighter bounds.

algebra.py        shared factors, Horner forms and true squares
curves.py         exact ranges for subformulas that depend on one node, from `turns.py`
logarithms.py     finite bounds for u log(u)
epigraph.py       trades the kinks of abs, max and min for constraints
"""
