"""The search for roots, where equalities leave at most one degree of freedom."""
