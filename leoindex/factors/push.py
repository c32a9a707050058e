"""A push for x = restart * seeds + x @ flow, which is PPR before it is normalized.

It stays apart from the exact methods' push, which runs to a tolerance and overshoots on the way. This one
makes a single pass and leaves no negative residual, so what it has settled is a lower bound at any moment.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.jit import inline_kernel, kernel
from leoindex.numerics.sparse_rows import Rows


class PushState(NamedTuple):
    """A push in progress: x = settled + the solution for the seeds `residual`. Neither is ever negative."""

    settled: np.ndarray
    residual: np.ndarray
    seen: np.ndarray
    touched: np.ndarray  # the nodes seen, in the order met; the caller keeps their count


@inline_kernel
def fan(flow: Rows, node: int) -> int:
    """The cost of pushing a node."""
    return max(flow.indptr[node + 1] - flow.indptr[node], 1)


@kernel
def start_spread(n: int, seeds: np.ndarray, weights: np.ndarray) -> PushState:
    state = PushState(np.zeros(n), np.zeros(n), np.zeros(n, np.bool_), np.empty(n + 1, np.int32))
    for place, node in enumerate(seeds):
        state.residual[node], state.seen[node], state.touched[place] = weights[place], True, node
    return state


@kernel
def spread(
    flow: Rows, restart: float, level: float, forced: int, state: PushState, count: int
) -> tuple[int, int]:
    """One breadth-first pass that pushes the first `forced` nodes, and any with over `level` for each edge.

    Returns the new count of touched nodes, and the edges visited.
    """
    settled, residual, seen, touched = state
    place = visited = 0
    while place < count:
        node = touched[place]
        place += 1
        amount = residual[node]
        if amount <= level * fan(flow, node) and place > forced:
            continue
        residual[node] = 0.0
        settled[node] += restart * amount
        visited += fan(flow, node)
        for edge in range(np.uint64(flow.indptr[node]), np.uint64(flow.indptr[node + 1])):
            other = np.uint32(flow.indices[edge])
            residual[other] += amount * flow.values[edge]
            touched[count] = other
            count += not seen[other]
            seen[other] = True
    return count, visited
