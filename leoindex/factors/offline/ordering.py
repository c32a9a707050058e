"""Node orders for a sparse factorization, and partitions into blocks."""

from __future__ import annotations

from typing import Any

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import kernel
from leoindex.numerics.heap import heap_pop, heap_push

ORDERS = ("degree", "paper", "dissection", "random")

_SMALLEST_PART = 8  # asked for smaller parts, METIS finds some empty and prints about it


def metis() -> Any:
    """The pymetis module, or None: some platforms have no wheel of it."""
    try:
        import pymetis
    except ImportError:
        return None
    return pymetis


def orders() -> tuple[str, ...]:
    """Those of `ORDERS` that can be had here."""
    return tuple(name for name in ORDERS if name != "dissection" or metis())


def metis_note() -> str:
    return "" if metis() else "; built without METIS, as pymetis is not installed"


def symmetric_links(matrix: Any) -> Any:
    """matrix + its transpose, less the diagonal."""
    from scipy.sparse import tril, triu

    off_diagonal = triu(matrix, 1, "csr") + tril(matrix, -1, "csr")
    return (off_diagonal + off_diagonal.T).tocsr()


def link_counts(adjacency: Adjacency) -> np.ndarray:
    """The edges at each node, in and out."""
    return np.diff(adjacency.indptr) + np.bincount(adjacency.indices, minlength=adjacency.n)


def order_nodes(adjacency: Adjacency, name: str) -> np.ndarray:
    """The nodes in one of `ORDERS`."""
    if name == "degree":
        return np.argsort(link_counts(adjacency), kind="stable")
    if name == "random":
        return np.random.default_rng(0).permutation(adjacency.n)
    links = symmetric_links(adjacency.matrix())
    indptr, indices = links.indptr.astype(np.int64), links.indices.astype(np.int64)
    if name == "paper" or not len(indices):
        return _fewest_remaining(indptr, indices)
    pymetis = metis()
    return np.asarray(pymetis.nested_dissection(pymetis.CSRAdjacency(indptr, indices))[0], np.int64)


@kernel
def _fewest_remaining(indptr: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Fujiwara's Algorithm 1: take the node with the fewest edges to those left; on a tie, the busiest."""
    n = len(indptr) - 1
    key = (indptr[1:] - indptr[:-1]) * (n - 1.0)  # n for each edge that remains, less 1 for each edge
    keys, items, size = np.empty(n + len(indices)), np.empty(n + len(indices), np.int32), 0
    for node in range(n):
        size = heap_push(keys, items, size, key[node], node)
    order, taken, count = np.empty(n, np.int64), np.zeros(n, np.bool_), 0
    while count < n:
        node = items[0]
        size = heap_pop(keys, items, size)
        if taken[node]:
            continue
        order[count], taken[node] = node, True
        count += 1
        for other in indices[indptr[node] : indptr[node + 1]]:
            if not taken[other]:
                key[other] -= n
                size = heap_push(keys, items, size, key[other], other)
    return order


def partition(flow: Any, largest: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """An order of the nodes, and the bounds in it of blocks of at most `largest` that little flow leaves.

    METIS bisects recursively, so blocks that are close in the order are close in the graph too.
    """
    n = flow.shape[0]
    links = symmetric_links(flow)
    parts = min(int(np.ceil(1.03 * n / largest)), n // _SMALLEST_PART)
    part = np.zeros(n, np.int64)
    if n > largest and parts > 1 and links.nnz:
        if not (pymetis := metis()):
            return _merged_blocks(links, largest)
        graph = pymetis.CSRAdjacency(links.indptr.astype(np.int64), links.indices.astype(np.int64))
        weights = 1 + np.rint(links.data * (100 / links.data.max())).astype(np.int64)
        options = pymetis.Options(seed=seed % 2**31)
        part[:] = pymetis.part_graph(parts, graph, eweights=weights, recursive=True, options=options)[1]
    order = np.argsort(part, kind="stable")
    place = np.arange(n) - np.searchsorted(part[order], part[order])
    return order, np.append(np.flatnonzero(place % largest == 0), n)


def _merged_blocks(links: Any, largest: int) -> tuple[np.ndarray, np.ndarray]:
    """`partition` without METIS: merge along the heaviest links, then pack neighbours into blocks."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pairs = links.tocoo()
    heaviest = np.argsort(-pairs.data, kind="stable")
    group = _merge(
        pairs.row[heaviest].astype(np.int64), pairs.col[heaviest].astype(np.int64), largest, links.shape[0]
    )
    place = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))[group]
    bounds, end = [0], 0
    for size in np.unique(place, return_counts=True)[1].tolist():
        if end + size - bounds[-1] > largest:
            bounds.append(end)
        end += size
    return np.argsort(place, kind="stable"), np.array([*bounds, end])


@kernel
def _merge(tails: np.ndarray, heads: np.ndarray, largest: int, n: int) -> np.ndarray:
    """A leader for each node, after joining the groups at each link's ends while they stay small enough."""
    leader, following, size = np.arange(n), np.arange(n), np.ones(n, np.int64)  # a group is a ring
    for link in range(len(tails)):
        big, small = leader[tails[link]], leader[heads[link]]
        if big != small and size[big] + size[small] <= largest:
            if size[big] < size[small]:
                big, small = small, big
            node = small
            for _ in range(size[small]):
                leader[node], node = big, following[node]
            following[big], following[small] = following[small], following[big]
            size[big] += size[small]
    return leader
