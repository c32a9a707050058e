"""Breadth-first search from up to 64 nodes at once, a bit for each."""

import numpy as np

from leoindex.jit import kernel


@kernel
def mark_levels(
    indptr: np.ndarray, indices: np.ndarray, sources: np.ndarray, marks: np.ndarray, out: np.ndarray
) -> None:
    """out[node, s] = marks[hops from sources[s] to node], where there is such a mark."""
    n = len(indptr) - 1
    seen, front, arriving = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    queue, following, count = np.empty(n, np.int64), np.empty(n, np.int64), len(sources)
    for place in range(count):
        following[place] = sources[place]
        seen[sources[place]] = arriving[sources[place]] = 1 << place
    for mark in marks:
        queue, following, front, arriving, size, count = following, queue, arriving, front, count, 0
        for node in queue[:size]:
            bits, front[node] = front[node], 0
            for first in range(0, len(sources), 8):  # on a long graph, few searches arrive together
                if bits >> first & 255:
                    for place in range(first, first + 8):
                        if bits >> place & 1:
                            out[node, place] = mark
            for other in indices[indptr[node] : indptr[node + 1]]:
                new = bits & ~seen[other]
                if new:
                    if not arriving[other]:
                        following[count] = other
                        count += 1
                    arriving[other] |= new
                    seen[other] |= new
