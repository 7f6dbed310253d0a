"""What doubles cannot decide, settled with exact rationals and Arb's ball arithmetic.

Importing any module here imports python-flint, so callers import it late.
"""
