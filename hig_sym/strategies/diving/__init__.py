"""Dives for integer points that meet the constraints."""
