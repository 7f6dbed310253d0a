"""Helpers in a module of their own, with their own imports."""

from math import cos, pi


def ripple(value, depth=10):
    return depth * (1 - cos(2 * pi * value))
