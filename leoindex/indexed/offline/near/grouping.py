"""An order of the nodes in which those that follow each other have much of their surroundings in common."""

from __future__ import annotations

import numpy as np

from leoindex.jit import kernel
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.sparse_rows import Rows

LARGEST = 64  # a cluster of so many nodes joins no other


@kernel
def _clustered(steps: Rows, turns: np.ndarray) -> np.ndarray:
    """In turn, each node takes its cluster to the end of the one that it has most steps to, for its size."""
    indptr, indices, values = steps
    n = len(turns)
    leader, following, last = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    size, volume, pull = np.empty(n, np.int32), np.empty(n, np.float32), np.zeros(n, np.float32)
    order = np.empty(n, np.int32)  # until the end, the clusters that one has steps to
    for node in range(n):
        leader[node], following[node], last[node], size[node] = node, -1, node, 1
        volume[node] = 1 + indptr[node + 1] - indptr[node]
    for node in turns:
        member, count = node if size[node] < LARGEST else -1, 0
        while member >= 0:
            for edge in range(indptr[member], indptr[member + 1]):
                prefetch_item(leader, indices[edge])
            for edge in range(indptr[member], indptr[member + 1]):
                other = indices[edge]
                while leader[other] != other:
                    leader[other] = leader[leader[other]]
                    other = leader[other]
                if other != node and values[edge] > 0:
                    order[count] = other
                    count += pull[other] == 0
                    pull[other] += values[edge]
            member = following[member]
        best, most = np.int32(-1), np.float32(0)
        for other in order[:count]:
            if pull[other] / volume[other] > most:
                best, most = other, pull[other] / volume[other]
            pull[other] = 0
        if best >= 0:
            leader[node], following[last[best]] = best, node
            last[best] = last[node]
            size[best] += size[node]
            volume[best] += volume[node]
    count = 0
    for node in range(n):
        member = node if leader[node] == node else -1
        while member >= 0:
            order[count], member = member, following[member]
            count += 1
    return order


def grouped_order(steps: Rows, seed: int) -> np.ndarray:
    # Ties go at random: in node order, a cluster would roll along a chain and be read again at each step.
    ties = np.random.default_rng(seed).random(len(steps.indptr) - 1)
    return _clustered(steps, np.argsort(np.diff(steps.indptr) + ties))
