"""A graph's edges as compressed rows over node ids 0..n-1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Adjacency:
    """Out-edges, sorted by target within each row, with positive finite weights.

    An undirected edge stands in both of its rows, and a self-loop once. Every array is read-only,
    whether it is in memory or mapped, so that numba compiles each kernel for one set of types.
    """

    indptr: np.ndarray  # int64, n + 1
    indices: np.ndarray  # int32
    weights: np.ndarray  # float64
    directed: bool

    def __post_init__(self) -> None:
        for array in (self.indptr, self.indices, self.weights):
            array.setflags(write=False)

    @classmethod
    def from_matrix(cls, matrix: Any, directed: bool) -> Adjacency:
        """Wrap a SciPy matrix that has no repeats or zeros, and is symmetric unless `directed`."""
        rows = matrix.tocsr().sorted_indices()
        return cls(
            rows.indptr.astype(np.int64),
            rows.indices.astype(np.int32, copy=False),
            rows.data.astype(np.float64, copy=False),
            directed,
        )

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.indptr, self.indices, self.weights

    @cached_property
    def degree(self) -> np.ndarray:
        """Total weight out of each node; 0 where there is no way out."""
        degree = np.zeros(self.n)
        filled = np.flatnonzero(np.diff(self.indptr))
        if len(filled):
            degree[filled] = np.add.reduceat(self.weights, self.indptr[filled])
        degree.setflags(write=False)
        return degree

    @cached_property
    def _transposed(self) -> Adjacency:
        return Adjacency.from_matrix(self.matrix().T, True)

    @property
    def reverse(self) -> Adjacency:
        """In-edges, with the same weights."""
        return self._transposed if self.directed else self

    @cached_property
    def component(self) -> np.ndarray:
        """The weakly connected component of each node."""
        return self._components("weak")

    @cached_property
    def strong_component(self) -> np.ndarray:
        return self._components("strong") if self.directed else self.component

    def _components(self, connection: str) -> np.ndarray:
        from scipy.sparse.csgraph import connected_components

        labels: np.ndarray = connected_components(self.matrix(), connection=connection)[1]
        labels.setflags(write=False)
        return labels

    def neighbors(self, node: int) -> np.ndarray:
        return self.indices[self.indptr[node] : self.indptr[node + 1]]

    def sources(self) -> np.ndarray:
        """The row of each entry of `indices`."""
        return np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.indptr))

    def matrix(self) -> Any:
        """The weights as a SciPy CSR array."""
        from scipy.sparse import csr_array

        narrow = len(self.indices) < 2**31  # SciPy would otherwise widen, and so copy, `indices`
        indptr = self.indptr.astype(np.int32) if narrow else self.indptr
        return csr_array((self.weights, self.indices, indptr), shape=(self.n, self.n))

    def subgraph(self, nodes: np.ndarray) -> Adjacency:
        """The edges among `nodes`, renumbered in the order given."""
        return Adjacency.from_matrix(self.matrix()[nodes][:, nodes], self.directed)

    def __reduce__(self) -> tuple[Any, ...]:
        return Adjacency, (*self.arrays, self.directed)
