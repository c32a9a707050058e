"""Over-relaxed Gauss-Seidel sweeps, on a block of one query or of `lanes.WIDTH`. It holds mass / degree."""

from __future__ import annotations

from typing import Any

import numpy as np

from leoindex.indexed.planner.lanes import add_scaled, flushed, load, magnitude, store, zero
from leoindex.jit import borrowing_kernel, kernel
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.sparse_rows import Rows

AHEAD = 32  # edges between asking for a neighbour's lanes and using them
RUN = 2048  # terms added in a row: a longer sum in single precision would lose its small ones


@kernel
def renumbered(rows: Rows, order: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows in the given order, with spare room for looking ahead."""
    indptr, indices = np.zeros(len(order) + 1, np.int64), np.zeros(len(rows.indices) + AHEAD, np.int32)
    weights, filled = np.empty(len(rows.values), np.float32), 0
    for row in range(len(order)):
        for edge in range(rows.indptr[order[row]], rows.indptr[order[row] + 1]):
            indices[filled] = position[rows.indices[edge]]
            if len(weights):
                weights[filled] = rows.values[edge]
            filled += 1
        indptr[row + 1] = filled
    return indptr, indices, weights


@borrowing_kernel
def _gathered(rows: Rows, block: np.ndarray, edge: np.uint64, stop: np.uint64) -> Any:
    """The weighted sum of the block's rows at some edges."""
    _, indices, weights = rows
    one, unit, even, odd = np.uint64(1), np.float32(1), zero(block), zero(block)
    while edge + one < stop:
        if block.ndim == 2:
            prefetch_item(block, indices[edge + np.uint64(AHEAD)])
            prefetch_item(block, indices[edge + np.uint64(AHEAD + 1)])
        first, second = load(block, np.uint32(indices[edge])), load(block, np.uint32(indices[edge + one]))
        if len(weights):
            even, odd = add_scaled(even, weights[edge], first), add_scaled(odd, weights[edge + one], second)
        else:
            even, odd = add_scaled(even, unit, first), add_scaled(odd, unit, second)
        edge += np.uint64(2)
    if edge < stop:
        if block.ndim == 2:
            prefetch_item(block, indices[edge + np.uint64(AHEAD)])
        odd = add_scaled(odd, weights[edge] if len(weights) else unit, load(block, np.uint32(indices[edge])))
    return add_scaled(even, unit, odd)


@kernel
def sweep(
    rows: Rows,
    share: np.ndarray,
    worth: np.ndarray,
    start: np.ndarray,
    block: np.ndarray,
    stay: float,
    relaxation: float,
    sums: np.ndarray,
) -> None:
    """One pass of block = share * stay * (start + rows @ block).

    The two rows of `sums` get the size of the change and the new total, with nodes weighed by `worth`.
    """
    one, run, n = np.uint64(1), np.uint64(RUN), np.uint64(len(share))
    unit, gain, loss = np.float32(1), np.float32(stay * relaxation), np.float32(-relaxation)
    store(sums, 0, zero(block))
    store(sums, 1, zero(block))
    for first in range(np.uint64(0), n, run):
        change, total = zero(block), zero(block)
        for row in range(first, min(first + run, n)):
            inflow, edge, stop = (
                load(start, row),
                np.uint64(rows.indptr[row]),
                np.uint64(rows.indptr[row + one]),
            )
            while edge + run < stop:
                inflow, edge = add_scaled(inflow, unit, _gathered(rows, block, edge, edge + run)), edge + run
            inflow, old = add_scaled(inflow, unit, _gathered(rows, block, edge, stop)), load(block, row)
            step = add_scaled(add_scaled(zero(block), loss, old), gain * share[row], inflow)
            new = flushed(add_scaled(old, unit, step))
            store(block, row, new)
            change, total = (
                add_scaled(change, worth[row], magnitude(step)),
                add_scaled(total, worth[row], new),
            )
        store(sums, 0, add_scaled(load(sums, 0), unit, change))
        store(sums, 1, add_scaled(load(sums, 1), unit, total))


@kernel
def next_values(
    rows: Rows,
    share: np.ndarray,
    start: np.ndarray,
    block: np.ndarray,
    stay: float,
    lane: int,
    chosen: np.ndarray,
) -> np.ndarray:
    """What one more plain step would give some rows of one lane."""
    indptr, indices, weights = rows
    values = np.empty(len(chosen))
    for place, row in enumerate(chosen):
        total = np.float64(start[row, lane])
        for edge in range(indptr[row], indptr[row + 1]):
            total += block[np.uint32(indices[edge]), lane] * (
                weights[edge] if len(weights) else np.float32(1)
            )
        values[place] = stay * share[row] * total
    return values


@kernel
def unpack(block: np.ndarray, position: np.ndarray, unit: np.ndarray, out: np.ndarray) -> None:
    """out[lane, node] = unit[node] * block[position[node], lane], or 0 where a sweep overshot."""
    for first in range(0, len(position), 256):  # so many rows stay in the cache for all lanes
        last = min(first + 256, len(position))
        for lane in range(len(out)):
            for node in range(np.uint64(first), np.uint64(last)):
                out[lane, node] = unit[node] * max(block[np.uint32(position[node]), lane], np.float32(0))
