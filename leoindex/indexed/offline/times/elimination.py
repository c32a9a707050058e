"""Exact elimination of low-degree nodes from a strongly connected graph, leaving a core.

Each round removes an independent set, so that a chain of n nodes is log n levels deep, not n. Pivots
are sums of weights and nothing is subtracted, so weights may span many decades.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import kernel
from leoindex.store.scratch import HEAP, Scratch

SMALL_CORE = 2500  # inverting this takes a fraction of a second, so eliminating further gains nothing
WHOLE = 200  # a graph that shrinks to this many nodes is eliminated to the last one, for accuracy


class TwoWayRows(NamedTuple):
    """Rows with a symmetric pattern and no diagonal, holding the weights of both directions."""

    indptr: np.ndarray
    indices: np.ndarray
    outward: np.ndarray  # row -> column
    inward: np.ndarray  # column -> row

    @classmethod
    def of(cls, adjacency: Adjacency) -> TwoWayRows:
        if adjacency.directed:
            both = adjacency.matrix() + 1j * adjacency.reverse.matrix()
            indptr, indices, outward, inward = both.indptr, both.indices, both.data.real, both.data.imag
        else:
            indptr, indices, outward = adjacency.arrays
        rows = np.repeat(np.arange(adjacency.n, dtype=np.int32), np.diff(indptr))
        keep = rows != indices
        counts = np.diff(indptr) - np.bincount(rows[~keep], minlength=adjacency.n)
        outward = outward[keep]
        inward = inward[keep] if adjacency.directed else outward
        return cls(_offsets(counts), indices[keep].astype(np.int32, copy=False), outward, inward)

    @property
    def n(self) -> int:
        return len(self.indptr) - 1


class Elimination(NamedTuple):
    """Nodes are renumbered: the eliminated ones in their order, then the core."""

    order: np.ndarray  # new number -> node
    factor: TwoWayRows  # each eliminated node's links when it was removed, sorted, in new numbers
    core: TwoWayRows  # numbered from 0


def _offsets(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


@kernel
def _independent_set(indptr: np.ndarray, indices: np.ndarray, eligible: np.ndarray) -> np.ndarray:
    chosen = np.zeros(len(indptr) - 1, np.bool_)
    blocked = np.zeros(len(indptr) - 1, np.bool_)
    for node in eligible:
        if not blocked[node]:
            chosen[node] = True
            for edge in range(indptr[node], indptr[node + 1]):
                blocked[indices[edge]] = True
    return chosen


@kernel
def _schur_complement(
    links: TwoWayRows, chosen: np.ndarray, room: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    indptr, indices, outward, inward = links
    n = len(chosen)
    number = np.empty(n, np.int32)
    pivot = np.zeros(n)
    kept = 0
    for node in range(n):
        number[node] = kept
        if chosen[node]:
            for edge in range(indptr[node], indptr[node + 1]):
                pivot[node] += outward[edge]
        else:
            kept += 1
    new_indptr = np.zeros(kept + 1, np.int64)
    new_indices, new_out, new_in = np.empty(room, np.int32), np.empty(room), np.empty(room)
    place = np.full(n, -1, np.int64)
    size = 0
    for node in range(n):
        if chosen[node]:
            continue
        start = size
        for edge in range(indptr[node], indptr[node + 1]):
            other = indices[edge]
            if not chosen[other]:
                place[other] = size
                new_indices[size], new_out[size], new_in[size] = number[other], outward[edge], inward[edge]
                size += 1
        for edge in range(indptr[node], indptr[node + 1]):
            via = indices[edge]
            if not chosen[via]:
                continue
            forth, back = outward[edge] / pivot[via], inward[edge] / pivot[via]
            for onward in range(indptr[via], indptr[via + 1]):
                other = indices[onward]
                if other == node:
                    continue
                if place[other] < start:
                    place[other] = size
                    new_indices[size], new_out[size], new_in[size] = number[other], 0.0, 0.0
                    size += 1
                new_out[place[other]] += forth * outward[onward]
                new_in[place[other]] += back * inward[onward]
        new_indptr[number[node] + 1] = size
    return new_indptr, new_indices[:size], new_out[:size], new_in[:size]


class _Shrinking:
    """The nodes that are left and their links, and the rounds that removed the others."""

    def __init__(self, adjacency: Adjacency, anchor: int, spare_links: float, scratch: Scratch) -> None:
        self.links, self.nodes = TwoWayRows.of(adjacency), np.arange(adjacency.n, dtype=np.int32)
        self.rounds: list[tuple[np.ndarray, ...]] = []  # removed nodes, link counts, neighbours, weights
        self._anchor, self._scratch, self._random = anchor, scratch, np.random.default_rng(0)
        self._most = 2 * len(self.links.indices) + spare_links

    def shrink(self, widest: int, goal: int) -> None:
        """Remove nodes of at most `widest` links, narrowest first, while many go and over `goal` stay."""
        while (links := self.links).n > goal:
            counts = np.diff(links.indptr)
            narrow = counts <= min(widest, max(2, np.quantile(counts, 0.25, method="higher")))
            eligible = np.flatnonzero(narrow & (self.nodes != self._anchor))
            if len(eligible) <= links.n // 100:
                break
            eligible = eligible[np.argsort(counts[eligible] + self._random.random(len(eligible)))]
            chosen = _independent_set(links.indptr, links.indices, eligible)
            widths = counts[chosen]
            if len(links.indices) + widths @ (widths - 3) > self._most:
                break
            edges = np.repeat(links.indptr[:-1][chosen] - _offsets(widths)[:-1], widths)
            edges += np.arange(len(edges))
            removed = self.nodes[chosen], widths, self.nodes[links.indices[edges]]
            self.rounds.append(self._scratch.kept((*removed, links.outward[edges], links.inward[edges])))
            self.links = TwoWayRows(
                *_schur_complement(links, chosen, len(links.indices) + int(widths @ widths))
            )
            self.nodes = self.nodes[~chosen]


def eliminate(
    adjacency: Adjacency, dense_limit: int, anchor: int, spare_links: float = np.inf, scratch: Scratch = HEAP
) -> Elimination:
    """Eliminate down to a core of at most `dense_limit` nodes if the fill allows, else to a sparse one.

    `anchor` stays in the core. Times are reckoned from there, so it should be a node that walks often visit.
    The links may grow to twice their number, and `spare_links` more.
    """
    state, small = _Shrinking(adjacency, anchor, spare_links, scratch), min(SMALL_CORE, dense_limit)
    state.shrink(12, 1)
    state.links = scratch.kept(state.links)
    sparse, widest = copy(state), 16
    state.rounds = list(state.rounds)
    while state.links.n > small and widest <= 2 * state.links.n:
        # A mesh loses nodes faster than it gains links, and can be taken to any size. An expander cannot.
        fill = len(state.links.indices) / len(sparse.links.indices)
        in_reach = state.links.n < 1.5 * dense_limit
        if fill > (8 if in_reach else 1.1 * sparse.links.n / state.links.n):
            break
        if state.links.n <= dense_limit and widest > 64:
            break
        state.shrink(widest, small)
        widest += widest // 2
    if state.links.n <= min(WHOLE, dense_limit):
        state.shrink(WHOLE, 1)
    state = state if state.links.n <= dense_limit else sparse
    return scratch.kept(_assemble(state))


def _assemble(state: _Shrinking) -> Elimination:
    nothing = tuple(np.empty(0, kind) for kind in (np.int32, np.int64, np.int32, np.float64, np.float64))
    removed, widths, neighbors, outward, inward = map(
        np.concatenate, zip(nothing, *state.rounds, strict=True)
    )
    order = np.concatenate([removed, state.nodes])
    number = np.empty(len(order), np.int32)
    number[order] = np.arange(len(order))
    indices = number[neighbors]
    by_row = np.argsort(np.repeat(np.arange(len(widths)), widths) * len(order) + indices)
    factor = TwoWayRows(_offsets(widths), indices[by_row], outward[by_row], inward[by_row])
    return Elimination(order, factor, state.links)
