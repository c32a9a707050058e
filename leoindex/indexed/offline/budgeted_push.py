"""PPR near a few nodes within a budget of edge visits. An update asks it whom a change reaches.

It is apart from the exact push, which keeps bounds in double precision: it runs from many nodes, so it works
in single precision and to a budget. Values are not normalized for lost walks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.indexed.offline.near.flow import LEAST
from leoindex.indexed.offline.near.flow import Flow as Flow
from leoindex.indexed.offline.near.flow import budget_for as budget_for
from leoindex.jit import kernel
from leoindex.numerics.arrays import largest_of
from leoindex.numerics.prefetch import prefetch_item

_DUE = 32


class BudgetedPush(NamedTuple):
    """Work space, reusable after `clear`. Touched nodes get consecutive rows, which stay in the cache."""

    row: np.ndarray  # of each node; 0, whose masses are zero, for one that is not touched
    residual: np.ndarray
    settled: np.ndarray
    degree: np.ndarray  # 0 until it is needed
    touched: np.ndarray  # the node of row 1, 2, ...

    @classmethod
    def empty(cls, n: int) -> BudgetedPush:
        residual, settled, degree = np.zeros((3, n + 2), np.float32)
        return cls(np.zeros(n, np.uint32), residual, settled, degree, np.empty(n + 1, np.uint32))


@kernel
def spread(
    flow: Flow, state: BudgetedPush, seeds: np.ndarray, weights: np.ndarray, budget: int
) -> tuple[int, float, int]:
    """Push in passes with a falling threshold, from distinct seeds.

    Returns how many nodes were touched, the far-reaching residual, and how many of those nodes hold a
    notable mass. `state.touched` is reordered so that these come first.
    """
    indptr, indices, values = flow.push
    rows, residual, settled, degree, touched = state
    count, work = len(seeds), np.int64(0)
    for place in range(count):
        touched[place], rows[seeds[place]] = seeds[place], place + 1
        residual[place + 1] = max(weights[place], LEAST)
    threshold = np.float32(largest_of(weights) / 8)
    decay = np.float32(min(max(0.6, (1 - flow.restart) ** 3), 0.99))
    widest = max(2 * budget, 30_000)
    due = np.empty(_DUE, np.uint32)
    while work < budget and threshold > 1e-20:
        place, bar = 0, 2 * threshold
        while place < count and work < 2 * budget:
            # Nodes are picked some at a time, so that the loads of their edges overlap.
            picked = 0
            while place < count and picked < _DUE:
                place += 1
                due[np.uint64(picked)] = place
                picked += residual[np.uint64(place)] > max(bar, threshold * degree[np.uint64(place)])
            for turn in range(picked):
                node = touched[due[turn] - np.uint32(1)]
                degree[due[turn]] = indptr[node + np.uint32(1)] - indptr[node]
                prefetch_item(indices, indptr[node])
                prefetch_item(values, indptr[node])
            for turn in range(picked):
                row = due[turn]
                moving = residual[row]
                # A giant hub keeps its mass: each of its neighbours would otherwise pay for all the others.
                if moving <= threshold * degree[row] or degree[row] > widest or work >= 2 * budget:
                    continue
                node = touched[row - np.uint32(1)]
                start, stop = np.uint64(indptr[node]), np.uint64(indptr[node + np.uint32(1)])
                settled[row] += np.float32(flow.restart) * moving
                residual[row] = LEAST
                work += np.int64(stop - start) + 3
                for edge in range(start, stop):
                    prefetch_item(rows, indices[edge])
                for edge in range(start, stop):
                    other = np.uint32(indices[edge])
                    known = rows[other]
                    touched[np.uint64(count)] = other
                    count += known == 0
                    rows[other] = there = known if known else np.uint32(count)
                    residual[there] = max(residual[there] + moving * values[edge], LEAST)
        threshold *= decay
    far, notable = 0.0, 0
    for place in range(count):
        far += residual[place + 1] * flow.source[touched[place]]
    for place in range(count):
        if residual[place + 1] > 2 * threshold or settled[place + 1] > 0:
            touched[place], touched[notable] = touched[notable], touched[place]
            notable += 1
    return count, far, notable


@kernel
def rough_estimates(flow: Flow, state: BudgetedPush, count: int, far: float) -> np.ndarray:
    """Of the first `count` touched nodes, without reading any edge."""
    result = np.empty(count)
    for place in range(count):
        node = state.touched[place]
        row = state.row[node]
        result[place] = state.settled[row] + flow.tail[0] * state.residual[row] * flow.returns[node]
        result[place] += flow.tail[2] * far * flow.target[node]
    return result


@kernel
def clear(state: BudgetedPush, count: int) -> None:
    for place in range(count):
        state.row[state.touched[place]] = 0
        state.residual[place + 1] = state.settled[place + 1] = state.degree[place + 1] = 0
