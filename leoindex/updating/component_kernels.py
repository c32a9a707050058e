"""Weak components in one pass over the edges. SciPy's way would take a fifth of a small update's time."""

from __future__ import annotations

import numpy as np

from leoindex.jit import kernel


@kernel
def weak_components(indptr: np.ndarray, indices: np.ndarray, directed: bool) -> np.ndarray:
    """Numbered in the order of their first nodes, as `Adjacency.component` has them."""
    leader = np.empty(len(indptr) - 1, np.int32)  # never a later node
    for node in range(len(leader)):
        leader[node] = node
    for node in range(len(leader)):
        for edge in range(indptr[node], indptr[node + 1]):
            first, second = np.int32(node), indices[edge]
            if second > first and not directed:
                break
            while leader[first] != leader[second]:  # the later chain is spliced onto the earlier
                if leader[first] < leader[second]:
                    first, second = second, first
                above = leader[first]
                leader[first], first = leader[second], above
    count = 0
    for node in range(len(leader)):
        is_first = leader[node] == node
        leader[node] = count if is_first else leader[leader[node]]
        count += is_first
    return leader
