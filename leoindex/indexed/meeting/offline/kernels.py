"""An incomplete elimination, and the largest entries of its inverse. Nodes go by rank, least visited first.

Every walk has one node of highest rank, so the walks from s to t sum over k to: the chance that a walk
from s comes to k before any node above k, times the visits to k, times the same chance from t backwards.
Nothing is counted twice, and whatever is dropped only makes the sum smaller.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.indexed.meeting.kernels import BUCKET, FLOAT_BITS, STRENGTH_SCALE
from leoindex.jit import inline_kernel, kernel, vector_kernel
from leoindex.numerics.heap import heap_pop, heap_push
from leoindex.numerics.prefetch import prefetch_item, prefetch_row
from leoindex.numerics.sparse_rows import Rows, add_row

EXITS = 128  # the most that a node keeps
NEGLIGIBLE = 1e-5  # a chance that is not followed; up to 100 times this, if the effort would run out
FAINT = 0.03  # a share of the weakest point that a node will keep, below which nothing is added up
_BINS = 256  # eight to a factor of two


class PointSums(NamedTuple):
    """Sums by node, all zero between uses."""

    sums: np.ndarray
    bits: np.ndarray  # the same memory, as integers
    touched: np.ndarray
    bins: np.ndarray

    @classmethod
    def empty(cls, n: int) -> PointSums:
        sums = np.zeros(n, np.float32)
        return cls(sums, sums.view(np.int32), np.empty(n + 1, np.uint32), np.empty(_BINS + 1, np.int64))


@kernel
def _take_largest(tally: PointSums, count: int, ids: np.ndarray, values: np.ndarray) -> int:
    """Empty the tally into the two arrays, largest first to within an eighth, by one counting sort."""
    sums, bits, touched, bins = tally
    top = 0
    for node in touched[:count]:
        top = max(top, bits[node] >> 20)
    for step in range(_BINS + 1):
        bins[step] = 0
    for node in touched[:count]:
        bins[1 + min(top - (bits[node] >> 20), _BINS - 1)] += 1
    for step in range(_BINS):
        bins[step + 1] += bins[step]
    for node in touched[:count]:
        step = min(top - (bits[node] >> 20), _BINS - 1)
        if bins[step] < len(ids):
            ids[bins[step]], values[bins[step]] = node, sums[node]
            bins[step] += 1
        sums[node] = 0
    return min(count, len(ids))


@kernel
def eliminate(
    steps: Rows, tally: PointSums, exits: Rows, visits: np.ndarray, first: int, effort_left: int
) -> tuple[int, int]:
    """From node `first` on: where a walk first comes to a higher node, and its visits to the start by then.

    Returns the node at which `exits` ran out of room, or the number of nodes; and how many chances may yet be
    added up. Where walks spread at once, following every small one would take time quadratic in the graph.
    """
    n, (sums, _, touched, _) = len(visits), tally
    keys, lower = np.empty(n, np.int32), np.empty(n, np.int32)
    negligible, likeliest = NEGLIGIBLE, np.zeros(n, np.float32)
    for node in range(first):
        if exits.indptr[node + 1] > exits.indptr[node]:
            likeliest[node] = exits.values[exits.indptr[node]]
    for node in range(first, n):
        end = exits.indptr[node]
        if end + EXITS > len(exits.indices):
            return node, effort_left
        rows, via, share, waiting, count, returns = steps, np.int64(node), np.float32(1), 0, 0, 0.0
        edges, effort = steps.indptr[node + 1] - steps.indptr[node], 0
        least, floor = negligible / max(1.0, edges / 8) ** 0.5, 0.0
        while True:
            for entry in range(rows.indptr[via], rows.indptr[via + 1]):
                other, chance = rows.indices[entry], share * rows.values[entry]
                if chance < floor:
                    break
                effort += 1
                if other == node:
                    returns += chance
                elif chance > 1e-30:
                    before = sums[other]
                    touched[count], sums[other] = other, before + chance
                    count += before == 0
                    # A lower node waits its turn once its likeliest exit would be followed.
                    if other < node and before * likeliest[other] < least <= sums[other] * likeliest[other]:
                        prefetch_item(exits.indptr, other)
                        waiting = heap_push(keys, lower, waiting, other, other)
            if waiting == 0:
                break
            rows, via, floor = exits, np.int64(lower[0]), least
            waiting = heap_pop(keys, lower, waiting)
            share = sums[via]
            prefetch_item(exits.indices, exits.indptr[lower[0]])
            prefetch_item(exits.values, exits.indptr[lower[0]])
        reached, count = count, 0
        for place in range(reached):
            touched[count] = found = touched[place]
            sums[found] *= found > node
            count += found > node
        stricter, effort_left = effort * (n - node) > effort_left, effort_left - effort
        negligible = min(max(negligible * (1.05 if stricter else 1 / 1.05), NEGLIGIBLE), 100 * NEGLIGIBLE)
        visits[node] = 1 / max(1 - returns, 1e-4)
        kept = _take_largest(tally, count, exits.indices[end : end + EXITS], exits.values[end : end + EXITS])
        for entry in range(end, end + kept):
            exits.values[entry] *= visits[node]
        exits.indptr[node + 1], likeliest[node] = end + kept, exits.values[end] if kept else 0
    return n, effort_left


@kernel
def inherit(exits: Rows, own: np.ndarray, tally: PointSums, ids: np.ndarray, strengths: np.ndarray) -> None:
    """Each node's strongest points, from the top down: itself, at strength `own`, and those of its exits."""
    sums, _, touched, _ = tally
    for node in range(len(own) - 1, -1, -1):
        touched[0], sums[node], count, floor = node, own[node], 1, np.float32(1e-20)
        for entry in range(exits.indptr[node], exits.indptr[node + 1]):
            prefetch_item(ids, exits.indices[entry])
            prefetch_item(strengths, exits.indices[entry])
            floor = max(floor, np.float32(FAINT) * exits.values[entry] * strengths[exits.indices[entry], -1])
        for entry in range(exits.indptr[node], exits.indptr[node + 1]):
            above, chance = np.uint32(exits.indices[entry]), exits.values[entry]
            for slot in range(ids.shape[1]):
                point, strength = np.uint32(ids[above, slot]), chance * strengths[above, slot]
                if strength <= floor:
                    break
                touched[np.uint64(count)] = point
                count += sums[point] == 0
                sums[point] += strength
        _take_largest(tally, count, ids[node], strengths[node])


@inline_kernel
def _put(row: np.ndarray, filled: np.ndarray, point: int, strength: float, bits: int) -> None:
    """Add a point to a node's words, if its bucket has room."""
    (tag, bucket), shift = divmod(point, len(filled)), FLOAT_BITS - bits
    # Past some millions of nodes the least visited have no number, and serve as no one's point.
    if filled[bucket] < BUCKET and tag + 1 < 1 << 32 - bits and strength >= 2.0**-31:
        raw = int(np.float32(strength / STRENGTH_SCALE).view(np.int32))
        code = min((raw + (1 << shift - 1)) >> shift, (1 << bits) - 1)
        row[BUCKET * bucket + filled[bucket]] = (tag + 1) << bits | code
        filled[bucket] += 1


@kernel
def pack(
    ids: np.ndarray,
    strengths: np.ndarray,
    wanted: np.ndarray,
    bits: int,
    ranks: np.ndarray,
    words: np.ndarray,
) -> None:
    """Write each node's `wanted` points to its row of `words`. Points are numbered from the top rank down."""
    filled = np.empty(words.shape[1] // BUCKET, np.int64)
    for place in range(len(ids)):
        for bucket in range(len(filled)):
            filled[bucket] = 0
        row, node = words[place], ranks[place]
        for slot in range(ids.shape[1]):
            if wanted[ids[node, slot]]:
                _put(row, filled, len(ids) - 1 - ids[node, slot], strengths[node, slot], bits)


@kernel
def mend(
    steps: Rows, nodes: np.ndarray, own_ids: np.ndarray, own: np.ndarray, tally: PointSums, bits: int,
    words: np.ndarray, side: int,
) -> None:  # fmt: skip
    """Give each of `nodes` in turn its own point and, of those above it, the mix that its steps lead to.

    `steps` has a row for each of `nodes`. The points are packed, and go by their numbers.
    """
    sums, _, touched, _ = tally
    width, shift = words.shape[2], FLOAT_BITS - bits
    ids, strengths = np.empty(width * 5 // 4, np.int32), np.empty(width * 5 // 4, np.float32)
    filled = np.empty(width // BUCKET, np.int64)
    for row, node in enumerate(nodes):
        count, last = 0, own_ids[row]
        for entry in range(steps.indptr[row], steps.indptr[row + 1]):
            prefetch_row(words, steps.indices[min(entry + 2, len(steps.indices) - 1)])
            theirs, chance = words[steps.indices[entry], side], steps.values[entry] * STRENGTH_SCALE
            for slot in range(width):  # which points count cannot be foreseen, so there is no branch
                word = theirs[np.uint64(slot)]
                point = ((word >> bits) - 1) * len(filled) + slot // BUCKET
                strength = chance * np.int32((word & (1 << bits) - 1) << shift).view(np.float32)
                counts = (point >= 0) & (point < last) & (strength > 1e-20)
                touched[np.uint64(count)] = place = np.uint32(point * counts)
                count += counts & (sums[place] == 0)
                sums[place] += strength * counts
        mine = words[node, side]
        for slot in range(width):
            mine[slot] = filled[slot // BUCKET] = 0
        _put(mine, filled, own_ids[row], own[row], bits)
        for slot in range(_take_largest(tally, count, ids, strengths)):
            _put(mine, filled, int(np.int64(ids[slot])), strengths[slot], bits)


@kernel
def add_products(ids: np.ndarray, strengths: np.ndarray, by_point: Rows, out: np.ndarray) -> None:
    for row in range(len(ids)):
        for slot in range(ids.shape[1]):
            if strengths[row, slot] > 0:
                add_row(by_point, ids[row, slot], strengths[row, slot], out[row])


@vector_kernel
def exchange(words: np.ndarray, bits: int, by_node: np.ndarray, by_point: np.ndarray, gather: bool) -> None:
    """With S the packed strengths: by_node += S by_point if `gather`, else by_point += S' by_node."""
    buckets, shift = words.shape[1] // BUCKET, FLOAT_BITS - bits
    for node in range(len(words)):
        ahead = words[min(node + 1, len(words) - 1)]
        for slot in range(words.shape[1]):
            prefetch_item(by_point, ((ahead[slot] >> bits) - 1) * buckets + slot // BUCKET)
            word = words[node, slot]
            if word >> bits:
                point = ((word >> bits) - 1) * buckets + slot // BUCKET
                strength = STRENGTH_SCALE * np.int32((word & (1 << bits) - 1) << shift).view(np.float32)
                if gather:
                    for c in range(by_node.shape[1]):
                        by_node[np.uint64(node), c] += strength * by_point[np.uint64(point), c]
                else:
                    for c in range(by_node.shape[1]):
                        by_point[np.uint64(point), c] += strength * by_node[np.uint64(node), c]
