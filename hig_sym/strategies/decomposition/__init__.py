"""Minimize a sum of terms that each hold few variables, at a cost that follows its length.

    objective -> terms -> a forest of bags of variables -> one program for each shape of bag
    tables of cells: bound each entry -> pass minima up and down the trees -> drop entries -> halve the rest

`elimination.py` is that cycle. `docs/design/decomposition.md` says why it is sound.
"""
