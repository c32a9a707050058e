"""The inverse of diag(W 1 + leak) - W with no subtraction: dense on a core, and its diagonal elsewhere."""

from __future__ import annotations

import numpy as np

from leoindex.jit import kernel
from leoindex.numerics.sparse_rows import Rows


@kernel
def inverse_diagonal(
    order: np.ndarray,
    pivots: np.ndarray,
    outward: Rows,
    inward: Rows,
    place: np.ndarray,
    core: np.ndarray,
) -> np.ndarray:
    """The eliminated nodes' entries on the diagonal of the inverse, from the inverse on the rest.

    This is Takahashi's recurrence. `place` is each node's row in `core`, or -1. It needs entry (k, m)
    wherever m -> k was an edge, and keeps it beside that edge in the row of whichever went first.
    """
    n = len(place)
    step_of, slot = np.full(n, -1), np.full(n, -1)
    for step, node in enumerate(order):
        step_of[node] = step
    diagonal = np.empty(len(order))
    by_outward, by_inward = np.zeros(len(outward.values)), np.zeros(len(inward.values))
    for step in range(len(order) - 1, -1, -1):
        outs = outward.indptr[step], outward.indptr[step + 1]
        ins = inward.indptr[step], inward.indptr[step + 1]
        _gather(inward, by_inward, ins, outward, by_outward, outs, step_of, slot)
        _gather(outward, by_outward, outs, inward, by_inward, ins, step_of, slot)
        for out in range(*outs):
            k = outward.indices[out]
            for into in range(*ins):
                m = inward.indices[into]
                if place[k] >= 0 and place[m] >= 0:
                    entry = core[place[k], place[m]]
                elif k == m:
                    entry = diagonal[step_of[k]]
                else:
                    continue
                by_inward[into] += outward.values[out] * entry
                by_outward[out] += inward.values[into] * entry
        diagonal[step] = 1 / pivots[step]
        for into in range(*ins):
            diagonal[step] += by_inward[into] * inward.values[into]
    return diagonal


@kernel
def _gather(
    near: Rows,
    by_near: np.ndarray,
    near_span: tuple[int, int],
    far: Rows,
    by_far: np.ndarray,
    far_span: tuple[int, int],
    step_of: np.ndarray,
    slot: np.ndarray,
) -> None:
    """Add the entries between a node's two sets of neighbours that the rows of the `near` set keep."""
    for edge in range(*far_span):
        slot[far.indices[edge]] = edge
    for edge in range(*near_span):
        step = step_of[near.indices[edge]]
        if step >= 0:
            for kept in range(far.indptr[step], far.indptr[step + 1]):
                other = slot[far.indices[kept]]
                if other >= 0:
                    by_near[edge] += far.values[other] * by_far[kept]
                    by_far[other] += near.values[edge] * by_far[kept]
    for edge in range(*far_span):
        slot[far.indices[edge]] = -1


def invert(block: np.ndarray, leak: np.ndarray) -> None:
    """Overwrite dense weights, whose diagonal is ignored, with the inverse of A."""
    if len(leak) <= 32:
        small = block.copy()
        _invert_small(small, leak.copy())
        block[:] = small
        return
    half = len(leak) // 2
    first, across, back, second = (
        block[:half, :half],
        block[:half, half:],
        block[half:, :half],
        block[half:, half:],
    )
    invert(first, leak[:half] + across.sum(axis=1))
    across[:] = first @ across
    second += back @ across
    back[:] = back @ first
    invert(second, leak[half:] + back @ leak[:half])
    back[:] = second @ back
    first += across @ back
    across[:] = across @ second


@kernel
def _invert_small(block: np.ndarray, leak: np.ndarray) -> None:
    """Gauss-Jordan, with each pivot summed from what still leaves its node."""
    n = len(leak)
    for node in range(n):
        pivot = leak[node]
        for column in range(node + 1, n):
            pivot += block[node, column]
        block[node, node] = 1.0
        for column in range(n):
            block[node, column] /= pivot
        for row in range(n):
            weight = block[row, node]
            if row != node and weight != 0:
                block[row, node] = 0.0
                leak[row] += weight * (leak[node] / pivot)
                for column in range(n):
                    block[row, column] += weight * block[node, column]
