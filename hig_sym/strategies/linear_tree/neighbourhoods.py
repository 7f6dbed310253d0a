"""Choose small parts of the whole box in which a short search is likely to find a better point."""

import numpy as np

from hig_sym.bounds.linear.relaxation import Relaxation
from hig_sym.jit import Floats, Floats2D, Ints

_LONGEST_ROW = 12  # a longer one says little about which columns belong together


class Neighbourhoods:
    """Each fixes most integers at the incumbent's values. How many, it learns from how the searches end."""

    def __init__(self, relaxation: Relaxation, integers: Ints, seed: int) -> None:
        self._relaxation, self._integers = relaxation, integers
        self._random = np.random.default_rng(seed)
        self._free_shares, self._kind = [0.3, 0.3], 1

    def next_box(self, whole: Floats2D, incumbent: Floats, relaxed: Floats) -> Floats2D:
        """It frees in turn the integers on which a relaxed solution disagrees (RINS), and a cluster."""
        integers, self._kind = self._integers, 1 - self._kind
        values = np.rint(incumbent[integers])
        distances = self._distances()[integers] if self._kind else -abs(relaxed[integers] - values)
        order = np.argsort(distances + self._random.uniform(0, 0.3, len(integers)))
        fixed = order[2 + int(self._free_shares[self._kind] * len(order)) :]
        box = whole.copy()
        box[:, integers[fixed]] = values[fixed].clip(*whole[:, integers[fixed]])
        return box

    def learn(self, *, was_exhausted: bool) -> None:
        share = self._free_shares[self._kind]
        self._free_shares[self._kind] = min(0.9, share * 1.25 if was_exhausted else share * 0.8)

    def _distances(self) -> Floats:
        """How many rows or definitions lie between each column and one that is drawn at random."""
        relaxation, network = self._relaxation, self._relaxation.network
        columns, relations = (
            np.repeat(relaxation.all_columns, np.diff(network.watch_starts)),
            network.watchers,
        )
        is_short = np.bincount(relations)[relations] <= _LONGEST_ROW
        columns, relations = columns[is_short], relations[is_short]
        is_reached, distances = np.zeros(relaxation.size, bool), np.zeros(relaxation.size)
        is_reached[self._random.choice(self._integers, 1 + self._random.integers(2))] = True
        for _ in range(10):
            distances += ~is_reached
            is_touched = np.bincount(relations, is_reached[columns]) > 0
            is_reached[columns[is_touched[relations]]] = True
        return distances
