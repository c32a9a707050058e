"""Whole PPR vectors for a block of nodes, by Gauss-Seidel sweeps.

A sweep only adds, so small entries are accurate relative to their size, also in single precision. Where the
walk is reversible, as on an undirected graph, it may overshoot, and then half as many sweeps do better.
Rows are not normalized: a walk at a node with no way out is lost.
"""

from __future__ import annotations

import numpy as np

from leoindex.jit import kernel, vector_kernel
from leoindex.numerics.prefetch import aligned_zeros, prefetch_rows
from leoindex.numerics.sparse_rows import Rows


@vector_kernel
def sweep(
    steps: Rows,
    block: np.ndarray,
    slot: np.ndarray,
    restart: float,
    reach: float,
    change: float,
    least: float,
) -> float:
    """One pass of x = steps x + restart e, where e is 1 in column slot[row], if that is not negative.

    Entries go `reach` times as far as they should. Returns the share of those above `least` that moved by
    more than `change` times themselves.
    """
    indptr, indices, values = steps
    n, width = block.shape
    total, numbers, moved, large = np.empty(width, block.dtype), np.empty(4, block.dtype), 0, 0
    numbers[0], numbers[1], numbers[2] = change, least, 1e-30  # in the block's own precision
    for row in range(n):
        for c in range(width):
            total[c] = 1e-30  # keeps clear of denormal numbers, which are slow
        if slot[row] >= 0:
            total[slot[row]] = restart
        edge, end, loop = indptr[row], indptr[row + 1], 0.0
        for each in range(np.uint64(edge), np.uint64(end)):
            if indices[each] == row:
                loop = values[each]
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
        numbers[3] = reach / max(1 - loop, restart)
        share, floor, tiny, stride = numbers[0], numbers[1], numbers[2], numbers[3]
        for c in range(width):
            step = stride * (total[c] - block[row, c])
            block[row, c] = max(block[row, c] + step, tiny)
            moved += (abs(step) > share * total[c]) & (total[c] > floor)
            large += total[c] > floor
    return moved / max(large, 1)


def sweeps_needed(restart: float, error: float) -> int:
    """About how many sweeps leave `error` of the mass unspread. A sweep does the work of two steps."""
    return 1 if restart == 1 else int(np.log(error) / np.log1p(-restart) / 1.8) + 4


def _pace(restart: float, reversible: bool) -> tuple[float, float]:
    """A sweep's reach, and about the share of an error that it mends.

    The reach is a little more than is best on a mesh, since most graphs do better with more.
    """
    over = (2 / (1 + np.sqrt(restart * (2 - restart))) - 1) * reversible
    reach = float(1 + over + 0.1 * over * (1 - over))
    return reach, min(restart * reach / (2 - reach), 0.3)


def _unsolved(steps: Rows, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n = len(steps.indptr) - 1
    slot = np.full(n, -1, np.int32)
    slot[nodes] = np.arange(len(nodes))
    return aligned_zeros((n, len(nodes)), steps.values.dtype), slot


def vectors(
    steps: Rows, restart: float, error: float, nodes: np.ndarray, reversible: bool = False
) -> np.ndarray:
    """(n, nodes): PPR from each of the distinct `nodes` with incoming steps, and to each with outgoing."""
    block, slot = _unsolved(steps, nodes)
    reach, mended = _pace(restart, reversible)
    for _ in range(sweeps_needed(restart, error) - 1):
        if sweep(steps, block, slot, restart, reach, 10 * mended * error, 1e-20) < 0.02 and reversible:
            break
    sweep(steps, block, slot, restart, 1.0, 0.0, 0.0)
    return block


def settled_vectors(
    steps: Rows, restart: float, least: float, nodes: np.ndarray, reversible: bool
) -> np.ndarray:
    """As `vectors`, with four digits of every entry above `least`. That is slowest where paths are long."""
    block, slot = _unsolved(steps, nodes)
    reach, mended = _pace(restart, reversible)
    while sweep(steps, block, slot, restart, reach, 1e-4 * mended, least / 1000):
        pass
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
