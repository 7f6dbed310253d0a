"""Presolve: a smaller and tighter model with the same optimum, found in exact arithmetic.

`table.py` holds the model as rows of terms. `row_rules.py` and `column_rules.py` each change it in ways that
keep the optimum, and `reduced.py` applies them and writes what is left as a model.
"""
