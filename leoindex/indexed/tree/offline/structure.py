"""The elimination tree of an order, and the pattern of its factor."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import kernel


def links_of(adjacency: Adjacency) -> Adjacency:
    """The edges in both directions, without weights or self-loops."""
    apart = adjacency.sources() != adjacency.indices
    return links_between(adjacency.sources()[apart], adjacency.indices[apart], adjacency.n)


def links_between(sources: np.ndarray, targets: np.ndarray, n: int) -> Adjacency:
    from scipy.sparse import csr_array

    pattern: Any = csr_array((np.ones(len(sources), bool), (sources, targets)), shape=(n, n))
    return Adjacency.from_matrix(pattern + pattern.T, False)


@kernel
def _parents(indptr: np.ndarray, indices: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each node adopts the roots of the trees that its eliminated neighbours are in."""
    parent, top = np.full(len(order), -1, np.int32), np.full(len(order), -1, np.int32)
    for node in order:
        top[node] = node
        for edge in range(indptr[node], indptr[node + 1]):
            other = indices[edge]
            while top[other] >= 0 and top[other] != node:
                above, top[other] = top[other], node
                if above == other:
                    parent[other] = node
                other = above
    return parent


@kernel
def _preorder(parent: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size, rank = np.ones(len(order), np.int32), np.zeros(len(order), np.int32)
    free, depth = np.ones(len(order), np.int32), np.zeros(len(order), np.int32)
    for node in order[:-1]:
        size[parent[node]] += size[node]
    for place in range(len(order) - 2, -1, -1):
        node = order[place]
        above = parent[node]
        rank[node], depth[node] = free[above], depth[above] + 1
        free[node] = rank[node] + 1
        free[above] += size[node]
    return rank, depth


class TreeShape(NamedTuple):
    """By rank, which is preorder. Nodes are eliminated from the last rank to the first."""

    nodes: np.ndarray
    parents: np.ndarray  # ranks; -1 for a root
    depths: np.ndarray

    @classmethod
    def of(cls, links: Adjacency, order: np.ndarray) -> TreeShape:
        """Of a connected graph whose nodes are eliminated in `order`."""
        parent = _parents(links.indptr, links.indices, order)
        rank, depth = _preorder(parent, order)
        nodes = np.argsort(rank)
        return cls(nodes, np.where(parent < 0, np.int32(-1), rank[parent])[nodes], depth[nodes])


@kernel
def _fill(
    indptr: np.ndarray, indices: np.ndarray, parents: np.ndarray, ends: np.ndarray, found: np.ndarray
) -> None:
    """A rank is linked from all on the paths up to it from its neighbours below. Given no room, counts."""
    seen = np.full(len(parents), -1, np.int32)
    for rank in range(len(parents)):
        for edge in range(indptr[rank], indptr[rank + 1]):
            below = indices[edge]
            while below > rank and seen[below] != rank:
                seen[below] = rank
                if len(found):
                    found[ends[below]] = rank
                ends[below] += 1
                below = parents[below]


def factor_pattern(links: Adjacency, parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ancestors, root first, that each rank is linked to when it is eliminated. `links` go by rank."""
    starts = np.zeros(links.n + 1, np.int64)
    _fill(links.indptr, links.indices, parents, starts[1:], np.empty(0, np.int32))
    starts = np.cumsum(starts)
    found = np.empty(starts[-1], np.int32)
    _fill(links.indptr, links.indices, parents, starts[:-1].copy(), found)
    return starts, found
