"""A branch and bound on quadratic Taylor models, for long smooth formulas in a few variables."""
