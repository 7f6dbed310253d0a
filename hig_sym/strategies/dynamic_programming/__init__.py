"""Polynomials in variables that take one of two values, minimized by eliminating the variables in turn."""
