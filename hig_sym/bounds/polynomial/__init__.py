"""Exact proofs that a polynomial is never negative on a region, even where it is zero along a curve."""
