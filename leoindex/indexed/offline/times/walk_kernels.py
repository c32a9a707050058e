"""Multi-destination walks with a soft cutoff: one walk times its first visit to every node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import inline_kernel, kernel
from leoindex.numerics.alias import alias_tables

LANES = 8  # walks advanced in turn, so that their cache misses overlap


class Walkable(NamedTuple):
    """A graph with a way out of every node. `accept` and `other` are empty if all weights are equal."""

    indptr: np.ndarray
    indices: np.ndarray
    accept: np.ndarray
    other: np.ndarray

    @classmethod
    def of(cls, adjacency: Adjacency) -> Walkable:
        indptr, indices, weights = adjacency.arrays
        if weights.min() == weights.max():
            return cls(indptr, indices, np.empty(0, np.float32), np.empty(0, np.int32))
        return cls(indptr, indices, *alias_tables(indptr, weights))


class Visits(NamedTuple):
    """Summed over walks. With the cutoff as censoring, time / arrivals estimates the mean hitting time."""

    time: np.ndarray  # the steps to each node's first visit, or to the cutoff if there was none
    arrivals: np.ndarray  # the walks that visited it
    steps: int


@inline_kernel
def _splitmix(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _walk(
    graph: Walkable, wanted: np.ndarray, goal: int, limit: int, starts: np.ndarray, seed: np.uint64
) -> tuple[np.ndarray, np.ndarray, int]:
    indptr, indices, accept, other = graph
    n = len(wanted)
    time, count = np.zeros(n), np.zeros(n, np.int64)
    state, steps = seed, 0
    at, left, cutoff = np.empty(LANES, np.uint32), np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for first in range(0, len(starts), LANES):
        lanes = min(LANES, len(starts) - first)
        seen = np.where(wanted, 0, 255).astype(np.uint8)  # one bit a lane
        for lane in range(lanes):
            at[lane], left[lane], cutoff[lane] = starts[first + lane], goal, limit
        running, step = lanes, 0
        while running and step < limit:
            for lane in range(lanes):
                if left[lane] == 0:
                    continue
                node = at[lane]
                if not seen[node] >> lane & 1:
                    seen[node] |= 1 << lane
                    time[node] += step
                    count[node] += 1
                    left[lane] -= 1
                    if left[lane] == 0:
                        cutoff[lane] = step
                        running -= 1
                state += np.uint64(0x9E3779B97F4A7C15)
                bits = _splitmix(state)
                start = np.uint64(indptr[node])
                width = np.uint64(indptr[node + np.uint32(1)]) - start
                edge = start + (((bits >> np.uint64(32)) * width) >> np.uint64(32))
                if len(accept) and np.uint32(bits) * 2.0**-32 >= accept[edge]:
                    edge = start + np.uint64(other[edge])
                at[lane] = indices[edge]
            step += 1
        for lane in range(lanes):
            steps += cutoff[lane]
            for missed in range(n):
                time[missed] += cutoff[lane] * (1 - (seen[missed] >> lane & 1))
    return time, count, steps


def first_visits(graph: Walkable, wanted: np.ndarray, limit: int, task: tuple[np.ndarray, int]) -> Visits:
    """One walk from each start, until it has seen 90% of the `wanted` nodes or made `limit` steps."""
    starts, seed = task
    goal = int(np.ceil(0.9 * wanted.sum()))
    return Visits(*_walk(graph, wanted, goal, limit, starts, np.uint64(seed)))
