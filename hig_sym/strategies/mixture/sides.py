"""The sizes and the middles of a box's sides, which may be infinite."""

import numpy as np

_INFINITE_SIZE = 4.0


def sizes_of(lo: np.ndarray, hi: np.ndarray) -> np.ndarray:
    """Widths that are relative far from zero, and always finite."""
    return np.minimum(np.arcsinh(hi) - np.arcsinh(lo), _INFINITE_SIZE)


def middles(lo: np.ndarray, hi: np.ndarray) -> np.ndarray:
    """Finite places at which to split: a wide side by magnitude, and an infinite one a little way out."""
    below, above = np.arcsinh(lo), np.arcsinh(hi)
    start = np.where(lo > -np.inf, below, np.minimum(above, 0) * 2 - 2)
    end = np.where(hi < np.inf, above, np.maximum(below, 0) * 2 + 2)
    middle = np.where((hi - lo > 100) & (above - below > 3), np.sinh(start / 2 + end / 2), lo / 2 + hi / 2)
    middle = np.where((lo > 0) & (hi > 2 * lo) & (hi < np.inf), np.sqrt(lo) * np.sqrt(hi), middle)
    return np.clip(np.nan_to_num(middle), lo, hi)
