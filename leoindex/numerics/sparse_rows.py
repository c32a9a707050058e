"""The one type of sparse matrix that kernels take, and its products."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import inline_kernel, inline_vector_kernel, kernel, vector_kernel


class Rows(NamedTuple):
    """A sparse matrix by rows. Entries past `indptr[-1]` are spare room."""

    indptr: np.ndarray  # int64
    indices: np.ndarray  # int32
    values: np.ndarray  # float64 or float32

    @classmethod
    def of(cls, matrix: Any) -> Rows:
        """The rows of a SciPy matrix."""
        rows = matrix.tocsr().sorted_indices()
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data.astype(np.float64))

    @classmethod
    def steps(
        cls, adjacency: Adjacency, restart: float, incoming: bool = False, kind: type = np.float64
    ) -> Rows:
        """(1 - restart) times the walk's transition matrix or, if `incoming`, its transpose. Read-only."""
        edges = adjacency.reverse if incoming else adjacency
        degree = adjacency.degree[edges.indices if incoming else edges.sources()]
        values: np.ndarray = ((1.0 - restart) * (edges.weights / degree)).astype(kind, copy=False)
        values.setflags(write=False)
        return cls(edges.indptr, edges.indices, values)

    def matrix(self, width: int) -> Any:
        """The rows as a SciPy CSR array."""
        from scipy.sparse import csr_array

        return csr_array((self.values, self.indices, self.indptr), shape=(len(self.indptr) - 1, width))

    def named(self, name: str) -> dict[str, np.ndarray]:
        """The arrays under the names that they have in an index."""
        return {f"{name}_{field}": array for field, array in self._asdict().items()}


@inline_vector_kernel
def row_dot(rows: Rows, row: int, vector: np.ndarray) -> float:
    total = 0.0
    for entry in range(np.uint64(rows.indptr[row]), np.uint64(rows.indptr[row + 1])):
        total += rows.values[entry] * vector[np.uint32(rows.indices[entry])]
    return total


@inline_kernel
def add_row(rows: Rows, row: int, scale: float, out: np.ndarray) -> None:
    for entry in range(np.uint64(rows.indptr[row]), np.uint64(rows.indptr[row + 1])):
        out[np.uint32(rows.indices[entry])] += scale * rows.values[entry]


@vector_kernel
def times(rows: Rows, vector: np.ndarray) -> np.ndarray:
    """rows @ vector."""
    out = np.empty(len(rows.indptr) - 1)
    for row in range(len(out)):
        out[row] = row_dot(rows, row, vector)
    return out


@kernel
def combine(rows: Rows, weights: np.ndarray, width: int) -> np.ndarray:
    """weights @ rows, reading only the rows whose weight is not 0."""
    out = np.zeros(width)
    for row in range(len(weights)):
        if weights[row] != 0.0:
            add_row(rows, row, weights[row], out)
    return out


@inline_kernel
def rows_dot(left: Rows, first: int, right: Rows, second: int) -> float:
    """The inner product of two rows whose indices ascend, by a merge with no branch to mispredict."""
    i, i_end = np.uint64(left.indptr[first]), np.uint64(left.indptr[first + 1])
    j, j_end = np.uint64(right.indptr[second]), np.uint64(right.indptr[second + 1])
    total = 0.0
    while i < i_end and j < j_end:
        a, b = left.indices[i], right.indices[j]
        total += left.values[i] * right.values[j] * (a == b)
        i += np.uint64(a <= b)
        j += np.uint64(b <= a)
    return total


@kernel
def pair_dot(
    left_indptr: np.ndarray,
    left_indices: np.ndarray,
    left_values: np.ndarray,
    right_indptr: np.ndarray,
    right_indices: np.ndarray,
    right_values: np.ndarray,
    first: int,
    second: int,
) -> float:
    """`rows_dot` for one call from Python, where bare arrays are cheaper to pass than `Rows`."""
    left = Rows(left_indptr, left_indices, left_values)
    return rows_dot(left, first, Rows(right_indptr, right_indices, right_values), second)


@kernel
def pair_dots(left: Rows, firsts: np.ndarray, right: Rows, seconds: np.ndarray) -> np.ndarray:
    out = np.empty(len(firsts))
    for pair in range(len(out)):
        out[pair] = rows_dot(left, firsts[pair], right, seconds[pair])
    return out
