"""Any entry of the core's inverse C in O(1): from the dense inverse, or from a sketch of it.

The sketch gives each core node a colour and a sign, and solves once a colour for the signed sum of its
nodes. With C's low-rank part removed, C[i, j] is then row i of the solution for j's colour, plus
cross-talk from that colour's other nodes. Nodes of one colour are far apart, so it is small, whatever
the size of the core. Each entry is seen twice, from i's side and from j's, which exposes the rare clash.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.indexed.offline.times.core_solver import ROUGH, Core
from leoindex.jit import borrowing_kernel, kernel
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.sparse_rows import Rows
from leoindex.store.scratch import slices

ALONE = 8  # one colour in so many has one node: the best-connected lead most rankings, by narrow margins
NEGLIGIBLE = 2e-3


class Entries(NamedTuple):
    """C is `dense`, or, if that is empty, the sketch plus left right'."""

    dense: np.ndarray
    columns: np.ndarray  # (core, colours): the solutions with C
    rows: np.ndarray  # the solutions with C'
    diagonal: np.ndarray
    color: np.ndarray
    sign: np.ndarray
    alone: int  # colours below this have one node each
    left: np.ndarray
    right: np.ndarray

    @classmethod
    def exact(cls, inverse: np.ndarray) -> Entries:
        none = np.empty((0, 0), np.float32)
        flat = np.empty((len(inverse), 0))
        return cls(inverse, none, none, np.empty(0), np.empty(0, np.int32), np.empty(0), 0, flat, flat)

    def transposed(self) -> Entries:
        dense = np.ascontiguousarray(self.dense.T)
        return self._replace(
            dense=dense, columns=self.rows, rows=self.columns, left=self.right, right=self.left
        )


@borrowing_kernel
def sketched(entries: Entries, i: int, j: int) -> float:
    """C[i, j] less its low-rank part."""
    mine, theirs = entries.color[j], entries.color[i]
    if i == j:
        return float(entries.diagonal[i])
    by_row = entries.sign[i] * entries.rows[j, theirs]
    if theirs < entries.alone:
        return float(by_row)
    # Row j is in the cache and row i is not: a second view is fetched only if the first matters.
    if mine >= entries.alone and abs(by_row) < NEGLIGIBLE * min(entries.diagonal[i], entries.diagonal[j]):
        return float(by_row)
    by_column = entries.sign[j] * entries.columns[i, mine]
    if mine < entries.alone:
        return float(by_column)
    if mine == theirs or by_column * by_row <= 0:
        return 0.0
    # Where the two agree, the column's view is kept: its cross-talk cancels in C[j, j] - C[i, j].
    return float(by_column if abs(by_column) < 1.1 * abs(by_row) else by_row)


@borrowing_kernel
def entry(entries: Entries, i: int, j: int) -> float:
    if len(entries.dense):
        return float(entries.dense[i, j])
    value = sketched(entries, i, j)
    for c in range(entries.left.shape[1]):
        value += entries.left[i, c] * entries.right[j, c]
    return value


@kernel
def _spread_colors(matrix: Rows, order: np.ndarray, colors: int, alone: int) -> np.ndarray:
    """Greedily give each node the colour that is weakest within two steps of it."""
    indptr, indices, values = matrix
    color = np.full(len(order), -1, np.int32)
    color[order[:alone]] = np.arange(alone)
    strength = np.zeros(colors + 1)  # the last one takes the nodes without a colour yet
    cursor = 0
    for node in order[alone:]:
        for via in indices[indptr[node] : indptr[node + 1]]:
            prefetch_item(indices, indptr[via])
            prefetch_item(values, indptr[via])
        strength[:] = 0
        for edge in range(indptr[node], indptr[node + 1]):
            via = indices[edge]
            strength[color[via]] += values[edge]
            if indptr[via + 1] - indptr[via] <= 256:
                for onward in range(indptr[via], indptr[via + 1]):
                    strength[color[indices[onward]]] += values[edge] * values[onward]
        best = alone + cursor
        for _ in range(colors - alone):
            if strength[best] == 0:
                break
            cursor = (cursor + 1) % (colors - alone)
            if strength[alone + cursor] < strength[best]:
                best = alone + cursor
        color[node] = best
        cursor = (cursor + 1) % (colors - alone)
    return color


def color_core(core: Core, colors: int) -> np.ndarray:
    forward, backward = core.scaled(False, True), core.scaled(True, True)
    both = forward._replace(values=forward.values + backward.values) if core.directed else forward
    return _spread_colors(both, np.argsort(-core.root, kind="stable"), colors, colors // ALONE)


def probe(
    core: Core,
    color: np.ndarray,
    sign: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    task: tuple[int, int, bool],
) -> np.ndarray:
    """The solutions for the colours start..stop."""
    start, stop, transpose = task
    members = np.flatnonzero((color >= start) & (color < stop))
    rhs: np.ndarray = np.zeros((core.n, stop - start), core.precision(ROUGH))
    rhs[members, color[members] - start] = sign[members]
    if transpose:
        left, right = right, left
    known = right[members].T @ rhs[members]
    solution = core.solve(rhs, transpose, ROUGH)
    for rows in slices(core.n):
        solution[rows] -= left[rows] @ known
    return np.asarray(solution, np.float32)
