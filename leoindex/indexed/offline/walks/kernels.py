"""Multi-destination walks: one walk times its first visit to every node, or counts its visits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import borrowing_kernel, kernel
from leoindex.numerics.alias import alias_tables

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
LANES = 8  # walks advanced in turn, so that their cache misses overlap


class Walkable(NamedTuple):
    """`accept` and `other` are empty if all weights are equal."""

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
    cut: int  # the walks that met their limit before the cutoff


@borrowing_kernel
def _splitmix(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@borrowing_kernel
def _step(graph: Walkable, node: np.uint32, state: np.uint64) -> np.uint32:
    """From a node that has a way out."""
    bits, start = _splitmix(state), np.uint64(graph.indptr[node])
    width = np.uint64(graph.indptr[node + np.uint32(1)]) - start
    edge = start + (((bits >> np.uint64(32)) * width) >> np.uint64(32))
    if len(graph.accept) and np.uint32(bits) * 2.0**-32 >= graph.accept[edge]:
        edge = start + np.uint64(graph.other[edge])
    return np.uint32(graph.indices[edge])


@kernel
def _walk(
    graph: Walkable, wanted: np.ndarray, goal: int, limit: int, starts: np.ndarray, seed: np.uint64
) -> tuple[np.ndarray, np.ndarray, int, int]:
    n = len(wanted)
    time, count = np.zeros(n), np.zeros(n, np.int64)
    state, steps, cut = seed, 0, 0
    at, left, cutoff = np.empty(LANES, np.uint32), np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for first in range(0, len(starts), LANES):
        lanes = min(LANES, len(starts) - first)
        seen = np.empty(len(wanted), np.uint8)  # one bit a lane
        for place in range(len(wanted)):
            seen[place] = 0 if wanted[place] else 255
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
                state += _GOLDEN
                at[lane] = _step(graph, node, state)
            step += 1
        cut += running
        for lane in range(lanes):
            steps += cutoff[lane]
            for missed in range(n):
                time[missed] += cutoff[lane] * (1 - (seen[missed] >> lane & 1))
    return time, count, steps, cut


def first_visits(graph: Walkable, wanted: np.ndarray, limit: int, task: tuple[np.ndarray, int]) -> Visits:
    """One walk from each start, until it has seen 90% of the `wanted` nodes or made `limit` steps."""
    starts, seed = task
    goal = int(np.ceil(0.9 * wanted.sum()))
    return Visits(*_walk(graph, wanted, goal, limit, starts, np.uint64(seed)))


@kernel
def times_to_landmarks(
    graph: Walkable, marks: np.ndarray, beyond: np.ndarray, length: int, task: tuple[np.ndarray, int]
) -> tuple[np.ndarray, np.ndarray]:
    """The summed times from each node to each landmark, and how many walks each sum holds.

    What follows a walk's first visit to a node is a walk from that node, so one long walk serves them all.
    A landmark that it does not come to again is taken to lie `beyond` its end.
    """
    (starts, seed), n = task, len(graph.indptr) - 1
    total, walks = np.zeros((n, len(marks)), np.float32), np.zeros(n, np.int64)
    slot, first, trail = np.full(n, -1, np.int32), np.empty(n, np.int64), np.empty(length, np.uint32)
    for column in range(len(marks)):
        slot[marks[column]] = column
    state, arrival = np.uint64(seed), np.empty(len(marks))
    for start in starts:
        node = np.uint32(start)
        first[:] = -1
        for step in range(length):
            trail[step] = node
            if first[node] < 0 and 2 * step < length:
                first[node] = step
            state += _GOLDEN
            node = _step(graph, node, state)
        for column in range(len(marks)):
            arrival[column] = length + beyond[column]
        for step in range(length - 1, -1, -1):
            node = trail[step]
            if slot[node] >= 0:
                arrival[slot[node]] = step
            if first[node] == step:
                walks[node] += 1
                for column in range(len(marks)):
                    total[node, column] += arrival[column] - step
    return total, walks


@kernel
def restarting_walks(
    graph: Walkable, survival: np.ndarray, starts: np.ndarray, weights: np.ndarray, walks: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean visits to each node, summed over the starts by weight, and each start's mean visits in all.

    A walk goes on from a node with the chance `survival`. Where that exceeds 1, the walk counts for more.
    """
    visits, lengths, state = np.zeros(len(survival)), np.zeros(len(starts)), np.uint64(seed)
    for place in range(len(starts)):
        for _ in range(walks):
            node, worth = np.uint32(starts[place]), 1.0
            while True:
                visits[node] += weights[place] * worth / walks
                lengths[place] += worth / walks
                worth *= survival[node]
                state += _GOLDEN
                if worth < 1 and (_splitmix(state) >> np.uint64(11)) * 2.0**-53 >= worth:
                    break
                state += _GOLDEN
                node, worth = _step(graph, node, state), max(worth, 1.0)
    return visits, lengths
