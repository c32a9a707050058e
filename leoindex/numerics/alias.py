"""Walker's alias tables: a weighted step in O(1)."""

import numpy as np

from leoindex.jit import kernel
from leoindex.numerics.arrays import total_of


@kernel
def alias_tables(indptr: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draw a slot of the row uniformly; keep it with probability `accept`, else take slot `other`."""
    accept = np.ones(len(weights), np.float32)
    other = np.zeros(len(weights), np.int32)
    widest = 0
    for node in range(len(indptr) - 1):
        widest = max(widest, indptr[node + 1] - indptr[node])
    share = np.empty(widest)
    light = np.empty(widest, np.int32)
    heavy = np.empty(widest, np.int32)
    for node in range(len(indptr) - 1):
        start = indptr[node]
        count = indptr[node + 1] - start
        total = total_of(weights[start : start + count])
        lights = heavies = 0
        for slot in range(count):
            share[slot] = weights[start + slot] / total * count
            other[start + slot] = slot
            if share[slot] < 1:
                light[lights] = slot
                lights += 1
            else:
                heavy[heavies] = slot
                heavies += 1
        while lights and heavies:
            small, large = light[lights - 1], heavy[heavies - 1]
            accept[start + small] = share[small]
            other[start + small] = large
            share[large] -= 1 - share[small]
            if share[large] < 1:
                light[lights - 1] = large
                heavies -= 1
            else:
                lights -= 1
    return accept, other
