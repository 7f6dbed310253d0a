"""Find odd cycles of products that a solution breaks, as shortest paths (Barahona and Mahjoub)."""

from typing import NamedTuple

import numpy as np

from hig_sym.jit import Flags, Floats, Floats2D, Ints, Ints2D, entry


class Factors(NamedTuple):
    """A graph with a node for each factor within [0, 1], and an edge for each product of two."""

    starts: Ints  # by column
    edges: Ints2D  # [edge, neighbour or product or the product's column]
    # The search doubles each node, for paths with an even or an odd number of marked edges.
    distances: Floats
    came_by: Ints2D  # [doubled node, the one before or the product]
    queue: Ints
    is_queued: Flags
    cycle: Ints2D  # [step, product or whether it is marked]


def factors_of(products: Ints2D, whole: Floats2D) -> Factors:
    n, is_unit = whole.shape[1], (whole[0] >= 0) & (whole[1] <= 1) & (whole[0] < whole[1])
    result, left, right = products.T
    chosen = np.flatnonzero(is_unit[left] & is_unit[right] & (left != right))
    ends = [
        np.column_stack([a, b, np.arange(len(a)), result])[chosen] for a, b in ((left, right), (right, left))
    ]
    edges = np.concatenate(ends)
    edges = edges[np.argsort(edges[:, 0], kind="stable")].astype(np.int32)
    starts = np.searchsorted(edges[:, 0], np.arange(n + 1)).astype(np.int32)
    came_by, cycle = np.zeros((2, 2 * n, 2), np.int32)
    queue = np.zeros(2 * n, np.int32)
    return Factors(starts, edges[:, 1:].copy(), np.zeros(2 * n), came_by, queue, np.zeros(2 * n, bool), cycle)


@entry
def find_cycle(factors: Factors, x: Floats, start: int) -> tuple[int, int]:
    """Write the most violated cycle through `start`. Returns its length, or 0, and the work."""
    distances, queue = factors.distances, factors.queue
    for node in range(len(distances)):
        distances[node], factors.is_queued[node] = 0.98, False
    distances[2 * start], queue[0], first, waiting, work = 0.0, 2 * start, 0, 1, len(distances)
    while waiting:
        node, first, waiting = queue[first], (first + 1) % len(queue), waiting - 1
        factors.is_queued[node] = False
        if not distances[node] < distances[2 * start + 1]:
            continue
        for edge in factors.edges[factors.starts[node // 2] : factors.starts[node // 2 + 1]]:
            differ, work = min(max(x[node // 2] + x[edge[0]] - 2 * x[edge[2]], 0.0), 1.0), work + 8
            for marked in range(2):
                # The small toll on each edge prefers short cycles.
                other, distance = (
                    2 * edge[0] + (node + marked) % 2,
                    distances[node] + abs(marked - differ) + 2e-3,
                )
                if distance < distances[other] - 1e-4:
                    distances[other], factors.came_by[other, 0], factors.came_by[other, 1] = (
                        distance,
                        node,
                        edge[1],
                    )
                    if not factors.is_queued[other]:
                        factors.is_queued[other] = True
                        queue[(first + waiting) % len(queue)], waiting = other, waiting + 1
    node, length = 2 * start + 1, 0
    while distances[2 * start + 1] < 0.98 and node != 2 * start and length < len(factors.cycle):
        before = factors.came_by[node, 0]
        factors.cycle[length, 0], factors.cycle[length, 1] = factors.came_by[node, 1], (node + before) % 2
        node, length = before, length + 1
    return length, work
