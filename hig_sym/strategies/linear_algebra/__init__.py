"""Conflicts, rays and lattices of the linear constraints, in exact arithmetic."""
