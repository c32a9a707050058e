"""Elimination of nodes from a walk that leaks: the walk as seen only on the nodes that remain.

The matrix is A = diag(W 1 + leak) - W, with W and leak nonnegative. It is kept as that pair, so every
pivot is a sum and nothing is ever subtracted (Grassmann, Taksar and Heyman). Each entry of a solution is
then accurate to rounding, however small it is and however badly A is conditioned.

The build has an elimination of its own, in indexed/offline/times. The two share no code on purpose: this one
is the truth against which an index measures its error.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from leoindex.jit import kernel
from leoindex.numerics.sparse_rows import Rows


class Censored(NamedTuple):
    """The nodes eliminated so far, and the walk on the rest."""

    order: np.ndarray
    pivots: np.ndarray
    outward: Rows  # for each eliminated node in turn, its edges at that moment, over its pivot
    inward: Rows
    rounds: int
    nodes: np.ndarray
    weights: Any  # CSR, with no diagonal
    leak: np.ndarray

    @classmethod
    def of(cls, weights: Any, leak: np.ndarray) -> Censored:
        nothing = Rows(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
        nodes = np.arange(len(leak), dtype=np.int32)
        return cls(nodes[:0], np.empty(0), nothing, nothing, 0, nodes, without_loops(weights), leak)

    def fill(self) -> np.ndarray:
        """The most edges that eliminating each node would add."""
        outgoing = np.diff(self.weights.indptr).astype(np.int64)
        incoming = np.bincount(self.weights.indices, minlength=len(self.nodes))
        return np.asarray(outgoing * incoming - outgoing - incoming)

    def apart(self, fill: np.ndarray, most: float) -> np.ndarray:
        """A mask of nodes that add at most `most` edges each, no two adjacent, the cheapest first."""
        eligible = np.flatnonzero(fill <= most)
        eligible = eligible[np.argsort(fill[eligible], kind="stable")]
        return _unlinked(
            self.weights.indptr.astype(np.int64), self.weights.indices.astype(np.int32), eligible
        )

    def without(self, chosen: np.ndarray) -> Censored:
        gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        leaving, staying = self.weights[gone][:, kept], self.weights[kept]
        pivots = leaving.sum(axis=1) + self.leak[gone]
        divide = diags_array(1 / pivots)
        entering, onward = staying[:, gone], (divide @ leaving).tocsr()
        nodes = self.nodes[kept]
        return Censored(
            np.concatenate([self.order, self.nodes[gone]]),
            np.concatenate([self.pivots, pivots]),
            _extended(self.outward, onward, nodes),
            _extended(self.inward, (divide @ entering.T).tocsr(), nodes),
            self.rounds + 1,
            nodes,
            staying[:, kept] + without_loops(entering @ onward),
            self.leak[kept] + entering @ (self.leak[gone] / pivots),
        )


def _extended(shares: Rows, rows: Any, nodes: np.ndarray) -> Rows:
    indptr = np.concatenate([shares.indptr, shares.indptr[-1] + rows.indptr[1:]])
    indices = np.concatenate([shares.indices, nodes[rows.indices]])
    return Rows(indptr, indices, np.concatenate([shares.values, rows.data]))


def without_loops(weights: Any) -> Any:
    rows = np.repeat(np.arange(weights.shape[0], dtype=np.int32), np.diff(weights.indptr))
    values = np.where(rows == weights.indices, 0.0, weights.data)
    result = csr_array((values, weights.indices.copy(), weights.indptr.copy()), shape=weights.shape)
    result.eliminate_zeros()
    return result


@kernel
def _unlinked(indptr: np.ndarray, indices: np.ndarray, eligible: np.ndarray) -> np.ndarray:
    taken = np.zeros(len(indptr) - 1, np.bool_)
    entered = np.zeros_like(taken)
    for node in eligible:
        free = not entered[node]
        for edge in range(indptr[node], indptr[node + 1]):
            free = free and not taken[indices[edge]]
        if free:
            taken[node] = True
            for edge in range(indptr[node], indptr[node + 1]):
                entered[indices[edge]] = True
    return taken


@kernel
def hand_on(order: np.ndarray, pivots: np.ndarray, shares: Rows, x: np.ndarray) -> None:
    """Forward substitution: carry each eliminated node's right-hand side onto those that outlive it."""
    for step, node in enumerate(order):
        carried = x[node]
        if carried != 0:
            for edge in range(shares.indptr[step], shares.indptr[step + 1]):
                x[shares.indices[edge]] += shares.values[edge] * carried
            x[node] = carried / pivots[step]


@kernel
def fill_back(order: np.ndarray, shares: Rows, x: np.ndarray) -> None:
    """Back substitution, once the remaining nodes hold their solution."""
    for step in range(len(order) - 1, -1, -1):
        total = x[order[step]]
        for edge in range(shares.indptr[step], shares.indptr[step + 1]):
            total += shares.values[edge] * x[shares.indices[edge]]
        x[order[step]] = total
