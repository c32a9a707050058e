"""Steps on long lists of node pairs."""

import numpy as np

from leoindex.jit import kernel
from leoindex.numerics.top_k_kernels import offer, sort_kept


@kernel
def has_edge(indptr: np.ndarray, indices: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    found = np.empty(len(sources), np.bool_)
    for pair in range(len(sources)):
        row = indices[indptr[sources[pair]] : indptr[sources[pair] + 1]]
        at = np.searchsorted(row, targets[pair])
        found[pair] = at < len(row) and row[at] == targets[pair]
    return found


@kernel
def best_of_each(sources: np.ndarray, scores: np.ndarray, k: int) -> np.ndarray:
    """The places of the k highest scores in each run of equal sources, best first. Ties go by place."""
    k = min(k, len(sources))
    kept, keys, places = np.empty(len(sources), np.int64), np.empty(k), np.empty(k, np.int64)
    size = end = 0
    for pair in range(len(sources)):
        size = offer(keys, places, size, -scores[pair], pair)
        if pair + 1 == len(sources) or sources[pair + 1] != sources[pair]:
            sort_kept(keys, places, size)
            for rank in range(size):
                kept[end + rank] = places[rank]
            size, end = 0, end + size
    return kept[:end]
