"""The higher transcendental functions, from series with proven remainders. No C library computes them.

Each is enclosed at a point by interval arithmetic, and on an interval by what is known of its shape.
docs/design/special-functions.md has the derivations.
"""
