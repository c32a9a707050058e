"""How the neighbourhoods of two nodes overlap: the short paths between them, counted in several ways."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import inline_kernel, kernel
from leoindex.numerics.sparse_rows import Rows
from leoindex.numerics.top_k_kernels import offer

HUB = 2048  # no path leads through a node with more edges, and only this many of its edges are read

# What `overlaps` gives for a source u and a target v, where d(z) counts the edges at z.
OVERLAPS = (
    "common",  # the paths u, z, v
    "adamic_adar",  # each weighing 1 / log d(z)
    "allocation",  # each weighing 1 / d(z)
    "walk2",  # the chance that a weighted walk from u is at v after two steps
    "paths3",  # the paths u, z, y, v
    "walk3",
    "cosine",  # summed over v's neighbours y: the cosine between the neighbourhoods of u and y
    "best_cosine",
    "shared_cosine",  # the same sum, over common neighbours only
    "enclosed",  # the largest share of a common neighbour's edges that stay among u and its neighbours
)
_WIDTH = len(OVERLAPS)
_COMMON, _ADAMIC, _ALLOCATION, _WALK, _ADJACENT = range(5)


class Paths(NamedTuple):
    onward: Rows
    backward: Rows  # the same edges and chances, by target
    size: np.ndarray  # d(z): in-edges and out-edges, on average

    @classmethod
    def of(cls, adjacency: Adjacency) -> Paths:
        onward, backward = _rows(adjacency, adjacency, False), _rows(adjacency, adjacency.reverse, True)
        size = np.maximum((np.diff(onward.indptr) + np.diff(backward.indptr)) / 2, 1)
        return cls(onward, backward, size.astype(np.float32))


def _rows(adjacency: Adjacency, rows: Adjacency, incoming: bool) -> Rows:
    owners = rows.sources()
    kept = owners != rows.indices
    chances = rows.weights / adjacency.degree[rows.indices if incoming else owners]
    indptr = np.concatenate([[0], np.cumsum(np.bincount(owners[kept], minlength=rows.n))])
    return Rows(indptr, rows.indices[kept], chances[kept].astype(np.float32))


class Tally(NamedTuple):
    """Work space, all zero between calls."""

    sums: np.ndarray
    touched: np.ndarray

    @classmethod
    def empty(cls, n: int) -> Tally:
        return cls(np.zeros((n, 5), np.float32), np.empty(n + 1, np.int32))


@inline_kernel
def _two_steps(paths: Paths, tally: Tally, source: int) -> int:
    """Sum the paths of two steps from `source`, and return how many nodes they end at."""
    (indptr, indices, chances), (sums, touched) = paths.onward, tally
    count = 0
    for first in range(indptr[source], indptr[source + 1]):
        middle = indices[first]
        sums[middle, _ADJACENT] = 1
        if indptr[middle + 1] - indptr[middle] > HUB:
            continue
        adamic, share = np.float32(1 / np.log(max(paths.size[middle], 2))), np.float32(1) / paths.size[middle]
        for second in range(np.uint64(indptr[middle]), np.uint64(indptr[middle + 1])):
            end = np.uint32(indices[second])
            touched[count] = end
            count += sums[end, _COMMON] == 0
            sums[end, _COMMON] += 1
            sums[end, _ADAMIC] += adamic
            sums[end, _ALLOCATION] += share
            sums[end, _WALK] += chances[first] * chances[second]
    return count


@inline_kernel
def _clear(paths: Paths, tally: Tally, source: int, count: int) -> None:
    for node in tally.touched[:count]:
        for column in range(_ADJACENT):
            tally.sums[node, column] = 0
    for edge in range(paths.onward.indptr[source], paths.onward.indptr[source + 1]):
        tally.sums[paths.onward.indices[edge], _ADJACENT] = 0


@kernel
def two_steps_away(paths: Paths, tally: Tally, sources: np.ndarray, width: int) -> np.ndarray:
    """For each source, the `width` nodes with the most `allocation` that are not its neighbours, then -1."""
    found = np.full((len(sources), width), -1, np.int64)
    keys, places = np.empty(width), np.empty(width, np.int64)
    for row, source in enumerate(sources):
        count, size = _two_steps(paths, tally, source), 0
        for place, node in enumerate(tally.touched[:count]):
            if node != source and not tally.sums[node, _ADJACENT]:
                size = offer(keys, places, size, -tally.sums[node, _ALLOCATION], place)
        for slot in range(size):
            found[row, slot] = tally.touched[places[slot]]
        _clear(paths, tally, source, count)
    return found


@inline_kernel
def _third_step(paths: Paths, sums: np.ndarray, source: int, target: int, out: np.ndarray) -> None:
    indptr, indices, chances = paths.backward
    start, stop = indptr[target], indptr[target + 1]
    stride = 1 + (stop - start - 1) // HUB if stop > start else 1
    three = walk = total = best = shared = enclosed = np.float32(0)
    for edge in range(start, stop, stride):
        last = np.uint32(indices[edge])
        common, adjacent, size = sums[last, _COMMON], sums[last, _ADJACENT], paths.size[last]
        if last != source and common + adjacent > 0:
            cosine = common / np.sqrt(size * paths.size[source])
            three += common
            walk += sums[last, _WALK] * chances[edge]
            total += cosine
            best = max(best, cosine)
            shared += adjacent * cosine
            enclosed = max(enclosed, adjacent * (common + np.float32(2)) / size)
    out[4], out[5], out[6] = three * stride, walk * stride, total * stride
    out[7], out[8], out[9] = best, shared * stride, enclosed


@kernel
def overlaps(paths: Paths, tally: Tally, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """A row of OVERLAPS for each pair. Pairs with the same source should stand together."""
    result = np.empty((len(sources), _WIDTH), np.float32)
    pair = 0
    while pair < len(sources):
        source = sources[pair]
        count = _two_steps(paths, tally, source)
        while pair < len(sources) and sources[pair] == source:
            for column in range(_ADJACENT):
                result[pair, column] = tally.sums[targets[pair], column]
            _third_step(paths, tally.sums, source, targets[pair], result[pair])
            pair += 1
        _clear(paths, tally, source, count)
    return result
