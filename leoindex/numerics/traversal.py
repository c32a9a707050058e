"""Breadth-first search."""

import numpy as np

from leoindex.jit import kernel


@kernel
def hop_counts(indptr: np.ndarray, indices: np.ndarray, sources: np.ndarray, depth: int) -> np.ndarray:
    """Each node's distance from the nearest source, or `depth + 1` if it is farther than `depth`."""
    n = len(indptr) - 1
    hops = np.full(n, depth + 1, np.int32)
    queue = np.empty(n, np.int32)
    head = tail = 0
    for source in sources:
        if hops[source]:
            hops[source], queue[tail] = 0, source
            tail += 1
    while head < tail and hops[queue[head]] < depth:
        node = queue[head]
        head += 1
        for neighbor in indices[indptr[node] : indptr[node + 1]]:
            if hops[neighbor] > depth:
                hops[neighbor], queue[tail] = hops[node] + 1, neighbor
                tail += 1
    return hops


def reachable(indptr: np.ndarray, indices: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Whether a path leads to each node from any of `starts`."""
    n = len(indptr) - 1
    return hop_counts(indptr, indices, starts, n - 1) < n
