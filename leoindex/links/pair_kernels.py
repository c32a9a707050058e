"""Steps on long lists of node pairs."""

import numpy as np

from leoindex.jit import kernel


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
    kept = np.empty(len(sources), np.int64)
    first = end = 0
    for pair in range(len(sources)):
        if pair and sources[pair] != sources[pair - 1]:
            first = end
        if end - first < k:
            end += 1
        elif scores[pair] <= scores[kept[end - 1]]:
            continue
        place = end - 1
        while place > first and scores[kept[place - 1]] < scores[pair]:
            kept[place] = kept[place - 1]
            place -= 1
        kept[place] = pair
    return kept[:end]
