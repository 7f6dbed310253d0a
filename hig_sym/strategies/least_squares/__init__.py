"""A branch and bound for sums of squares."""
