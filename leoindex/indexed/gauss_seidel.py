"""Whole PPR vectors for a block of nodes, by Gauss-Seidel sweeps.

A sweep only adds, so small entries are accurate relative to their size, also in single precision.
Rows are not normalized: a walk at a node with no way out is lost.
"""

from __future__ import annotations

import numpy as np

from leoindex.jit import kernel, vector_kernel
from leoindex.numerics.prefetch import aligned_zeros, prefetch_rows
from leoindex.numerics.sparse_rows import Rows


@vector_kernel
def sweep(steps: Rows, block: np.ndarray, slot: np.ndarray, restart: float) -> None:
    """One pass of x = steps x + restart e, where e is 1 in column slot[row], if that is not negative."""
    indptr, indices, values = steps
    n, width = block.shape
    total = np.empty(width, block.dtype)
    for row in range(n):
        for c in range(width):
            total[c] = 1e-30  # keeps clear of denormal numbers, which are slow
        if slot[row] >= 0:
            total[slot[row]] = restart
        edge, end = indptr[row], indptr[row + 1]
        while edge + 4 <= end:
            prefetch_rows(block, indices, edge, edge + 4)
            i, j = np.uint32(indices[edge]), np.uint32(indices[edge + 1])
            k, m = np.uint32(indices[edge + 2]), np.uint32(indices[edge + 3])
            wi, wj, wk, wm = values[edge], values[edge + 1], values[edge + 2], values[edge + 3]
            for c in range(width):
                total[c] += wi * block[i, c] + wj * block[j, c] + wk * block[k, c] + wm * block[m, c]
            edge += 4
        prefetch_rows(block, indices, edge, end)
        for rest in range(edge, end):
            i, wi = np.uint32(indices[rest]), values[rest]
            for c in range(width):
                total[c] += wi * block[i, c]
        for c in range(width):
            block[row, c] = total[c]


def sweeps_needed(restart: float, error: float) -> int:
    """About how many sweeps leave `error` of the mass unspread. A sweep does the work of two steps."""
    return 1 if restart == 1 else int(np.log(error) / np.log1p(-restart) / 1.8) + 4


def vectors(steps: Rows, restart: float, error: float, nodes: np.ndarray) -> np.ndarray:
    """(n, nodes): PPR from each of the distinct `nodes` with incoming steps, and to each with outgoing."""
    n = len(steps.indptr) - 1
    block = aligned_zeros((n, len(nodes)), steps.values.dtype)
    slot = np.full(n, -1, np.int32)
    slot[nodes] = np.arange(len(nodes))
    for _ in range(sweeps_needed(restart, error)):
        sweep(steps, block, slot, restart)
    return block


@kernel
def resolve(steps: Rows, restart: float, start: np.ndarray) -> np.ndarray:
    """x = steps x + restart start, to about ten digits."""
    indptr, indices, values = steps
    x = start.copy()
    for _ in range(int(30 / restart) + 1):
        change = 0.0
        for row in range(len(x)):
            total = restart * start[row]
            for edge in range(indptr[row], indptr[row + 1]):
                total += values[edge] * x[indices[edge]]
            change = max(change, abs(total - x[row]) - 1e-11 * total)
            x[row] = total
        if change <= 0:
            break
    return x
