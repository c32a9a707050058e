"""The Green's function G of a strongly connected graph: hitting(i, j) = G[j, j] - G[i, j].

G is N centred on the stationary distribution, where N is the generalized inverse of the stationary
flow's Laplacian that elimination gives: G[i, j] = N[i, j] - lead[i] - lag[j] + stationary . lead.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from leoindex.errors import InputError
from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.offline.times.core_solver import Core, balance
from leoindex.indexed.offline.times.elimination import Elimination, TwoWayRows, eliminate
from leoindex.jit import vector_kernel
from leoindex.store.scratch import HEAP, Scratch

DENSE_LIMIT = 15_000  # the largest core worth inverting: 3e12 operations, 1.8 GB
LINK_BYTES = 40  # of a link, before a round of elimination and after


class Factor(NamedTuple):
    """Where a walk goes next from each eliminated node, among the nodes that outlive it."""

    indptr: np.ndarray
    indices: np.ndarray
    onward: np.ndarray  # probabilities
    backward: np.ndarray  # the same for the time-reversed walk
    pivot: np.ndarray  # the stationary flow through those links

    def transposed(self) -> Factor:
        return self._replace(onward=self.backward, backward=self.onward)


@vector_kernel
def _forward(indptr: np.ndarray, indices: np.ndarray, shares: np.ndarray, block: np.ndarray) -> None:
    for node in range(len(indptr) - 1):
        for edge in range(indptr[node], indptr[node + 1]):
            other, share = indices[edge], shares[edge]
            for c in range(block.shape[1]):
                block[other, c] += share * block[node, c]


@vector_kernel
def _backward(indptr: np.ndarray, indices: np.ndarray, shares: np.ndarray, block: np.ndarray) -> None:
    for node in range(len(indptr) - 2, -1, -1):
        for edge in range(indptr[node], indptr[node + 1]):
            other, share = indices[edge], shares[edge]
            for c in range(block.shape[1]):
                block[node, c] += share * block[other, c]


def dense_limit(memory: int, directed: bool) -> int:
    """The largest core whose inverse leaves half of `memory` free. Without symmetry it takes longer."""
    return max(1, min(DENSE_LIMIT * 2 // 3 if directed else DENSE_LIMIT, int((memory / 16) ** 0.5)))


def _pivots(links: TwoWayRows) -> tuple[np.ndarray, np.ndarray]:
    """The row of each link, and each row's total weight."""
    rows = np.repeat(np.arange(links.n), np.diff(links.indptr))
    return rows, np.bincount(rows, links.outward, links.n)


def _stationary(adjacency: Adjacency, elimination: Elimination, limit: int) -> np.ndarray:
    order, links, core = elimination
    scale = np.ones(adjacency.n)
    if adjacency.directed:
        rows, pivot = _pivots(links)
        scale[: links.n], scale[links.n :] = 0, balance(core, core.n <= limit)
        _backward(links.indptr, links.indices, links.inward / pivot[rows], scale[:, None])
    flow = scale * adjacency.degree[order]
    return np.asarray(flow / flow.sum())


class Green:
    """Solves with G. Nodes go by elimination number throughout: `order[number]` is the node."""

    def __init__(
        self, adjacency: Adjacency, memory: int, scratch: Scratch = HEAP,
        probing_steps: Callable[[int, int, bool], int] | None = None,
    ) -> None:  # fmt: skip
        """A core that `memory` allows is inverted, unless its solves end within `probing_steps`."""
        limit, room = dense_limit(memory, adjacency.directed), (max(memory / LINK_BYTES, 2**21), scratch)
        elimination = eliminate(adjacency, limit, int(adjacency.reverse.degree.argmax()), *room)
        self.stationary = _stationary(adjacency, elimination, limit)
        if self.stationary[elimination.factor.n :].max() < 1e-3 * self.stationary.max():
            elimination = eliminate(adjacency, limit, elimination.order[self.stationary.argmax()], *room)
            self.stationary = _stationary(adjacency, elimination, limit)
        self.order, links, core = elimination
        self.n, self.eliminated, self.directed = adjacency.n, links.n, adjacency.directed
        self.number = np.argsort(self.order).astype(np.int32)
        (rows, pivot), dense = _pivots(links), core.n <= limit
        scale = self.stationary / adjacency.degree[self.order]
        if not self.stationary.min() > 1e-290:
            raise InputError(
                "some hitting times in this graph exceed 1e290 steps, too many for double precision; "
                "build with --measures ppr, or use truncated hitting time"
            )
        onward = links.outward / pivot[rows]
        pivot = pivot * scale[: links.n]
        backward = links.inward * scale[links.indices] / pivot[rows] if self.directed else onward
        self.factor = scratch.kept(Factor(links.indptr, links.indices, onward, backward, pivot))

        outward = core.outward * np.repeat(scale[links.n :], np.diff(core.indptr))
        inward = core.inward * scale[links.n :][core.indices] if self.directed else outward
        (self.lead, inflow), (self.lag, outflow) = self._drain(False), self._drain(True)
        balanced = TwoWayRows(core.indptr, core.indices, outward, inward)
        self.core = Core(balanced, inflow, outflow, self.directed, scratch)
        steps = probing_steps(core.n, len(core.indices), self.directed) if probing_steps else 0
        if dense and not self.core.converges(steps):
            self.core.invert()

    def _drain(self, transpose: bool) -> tuple[np.ndarray, np.ndarray]:
        """The expected steps from each node into the core, and the stationary mass carried onto it."""
        block = self.stationary[:, None].copy()
        factor = self._descend(block, transpose)
        mass = block[self.eliminated :, 0].copy()
        block[self.eliminated :] = 0
        _backward(factor.indptr, factor.indices, factor.onward, block)
        return block[:, 0], mass

    def _descend(self, block: np.ndarray, transpose: bool) -> Factor:
        factor = self.factor.transposed() if transpose else self.factor
        _forward(factor.indptr, factor.indices, factor.backward, block)
        block[: self.eliminated] /= factor.pivot[:, None]
        return factor

    def solve(self, block: np.ndarray, transpose: bool = False, tol: float = 1e-9) -> np.ndarray:
        """G block, or G' block."""
        x = np.outer(self.stationary, -block.sum(axis=0))
        x += block
        factor = self._descend(x, transpose)
        x[self.eliminated :] = self.core.solve(x[self.eliminated :], transpose, tol)
        _backward(factor.indptr, factor.indices, factor.onward, x)
        x -= self.stationary @ x
        return x

    def columns(self, nodes: np.ndarray, transpose: bool = False, tol: float = 1e-9) -> np.ndarray:
        """G[:, nodes], or G[nodes, :] transposed."""
        block = np.zeros((self.n, len(nodes)))
        block[nodes, np.arange(len(nodes))] = 1
        return self.solve(block, transpose, tol)

    def heights(self, diagonal: np.ndarray) -> np.ndarray:
        """G's diagonal from N's: the mean hitting time to each node from the stationary distribution."""
        return np.asarray(diagonal - self.lead - self.lag + self.stationary @ self.lead)
