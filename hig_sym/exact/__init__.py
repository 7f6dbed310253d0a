"""What doubles cannot decide, settled with exact rationals and Arb's ball arithmetic.

Apart from `doubles.py`, importing a module here imports python-flint, so callers import it late.
"""
