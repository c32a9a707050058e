"""Times within one tree, for rankings: a search around the seeds, or two passes over the factor."""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.pair_kernels import sorted_slot
from leoindex.indexed.times_kernels import mean_times
from leoindex.indexed.tree import coordinates as tree
from leoindex.jit import kernel
from leoindex.numerics.arrays import largest_of
from leoindex.numerics.heap import heap_pop, heap_push
from leoindex.numerics.top_k_kernels import offer, sort_kept


@kernel
def _products(
    address: int, ranks: np.ndarray, weights: np.ndarray, side: int, first: int, stop: int
) -> np.ndarray:
    """For each rank of one tree, the weighted sum of its products with the seeds: as their target for side
    0, and else as their source."""
    layout = r.open_layout(address)
    (leads_to, shares), depths, resistances = (
        tree.links(layout),
        tree.depths(layout),
        tree.resistances(layout),
    )
    own, other = min(side, layout[r.DIRECTED]), min(1 - side, layout[r.DIRECTED])
    values, path = np.zeros(stop - first), np.zeros(tree.DEEPEST + 1)
    for seed in range(len(ranks)):
        values[ranks[seed] - first] += weights[seed]
    for rank in range(
        largest_of(ranks), first - 1, -1
    ):  # `path` holds what is owed to the ancestor at each depth
        depth = depths[rank] & tree.DEEPEST
        value, path[depth] = values[rank - first] + path[depth], 0.0
        if value:
            start, end = tree.link_span(layout, rank)
            for link in range(start, end):
                path[leads_to[link] & tree.DEEPEST] += value * shares[link, own]
            values[rank - first] = value * resistances[rank]
    for rank in range(first, stop):
        start, end = tree.link_span(layout, rank)
        value = values[rank - first]
        for link in range(np.uint64(start), np.uint64(max(start, end))):
            value += shares[link, other] * path[np.uint64(leads_to[link] & tree.DEEPEST)]
        values[rank - first] = path[depths[rank] & tree.DEEPEST] = value
    return values


@kernel
def whole_tree(
    address: int, ranking: int, ranks: np.ndarray, weights: np.ndarray, terms: np.ndarray, first: int
) -> np.ndarray:
    """The mean time of each rank of the tree, or NaN where too little of it is left after cancelling.

    `terms` has each one's own term as a source and as a target.
    """
    stop = first + len(terms)
    times, lead, height, size = np.zeros(len(terms)), 0.0, 0.0, 0.0
    for seed in range(len(ranks)):
        source, target = terms[ranks[seed] - first, 0], terms[ranks[seed] - first, 1]
        lead, height = lead + weights[seed] * source, height + weights[seed] * target
        size += weights[seed] * ((ranking != r.TO) * source + (ranking != r.FROM) * abs(target))
    away = _products(address, ranks, weights, 0, first, stop) if ranking != r.TO else times
    apart = ranking == r.TO or (ranking == r.COMMUTE and r.open_layout(address)[r.DIRECTED])
    back = _products(address, ranks, weights, 1, first, stop) if apart else away
    for place in range(len(terms)):
        time, least = 0.0, size
        if ranking != r.TO:
            time, least = time + lead + (terms[place, 1] - away[place]), least + abs(terms[place, 1])
        if ranking != r.FROM:
            time, least = time + terms[place, 0] + (height - back[place]), least + terms[place, 0]
        times[place] = time if time >= tree.DOUBLE * least else np.nan
    if len(ranks) == 1:
        times[ranks[0] - first] = 0
    return times


@kernel
def search_tree(
    address: int, ranking: int, seeds: np.ndarray, weights: np.ndarray, starts: np.ndarray,
    indptr: np.ndarray, indices: np.ndarray, among: np.ndarray, excluded: np.ndarray,
    room: int, slots: np.ndarray, ids: np.ndarray, scores: np.ndarray,
) -> int:  # fmt: skip
    """Best first along edges. Fills `ids` and `scores` and returns how many, or -1 after `room` nodes.

    Every node but a seed has a neighbour that reaches the seeds sooner, so the TO ranking is exact. The
    others have no such guarantee: their search also starts from the ancestors, and goes on for a while.
    """
    layout = r.open_layout(address)
    words, nodes = r.words(layout), np.empty(room, np.int64)
    keys, items = np.empty(room), np.empty(room, np.int32)
    count = scored = queued = kept = 0
    patience = 0 if ranking == r.TO else 16 + len(ids) // 2
    for node in starts:
        if slots[node] < 0 and count < room:
            slots[node], nodes[count] = count, node
            count += 1
    while count < room and patience >= 0:
        times = mean_times(address, ranking, seeds, weights, nodes[scored:count])
        for time in times:
            node = nodes[scored]
            scored += 1
            if time != time:
                room = 0
            elif time < np.inf and words[node, r.GROUP] == words[seeds[0], r.GROUP]:
                queued = heap_push(keys, items, queued, time, node)
                wanted = not len(among) or sorted_slot(among, 0, len(among), node) >= 0
                if wanted and sorted_slot(excluded, 0, len(excluded), node) < 0:
                    kept = offer(scores, ids, kept, time, node)
        if not queued:
            break
        while queued and patience >= 0 and count < min(room, scored + 16):  # a batch is fetched together
            node = items[0]
            if kept == len(ids) and keys[0] > scores[0]:
                if count > scored:
                    break
                patience -= 1
            queued = heap_pop(keys, items, queued)
            for other in indices[indptr[node] : indptr[node + 1]]:
                if slots[other] < 0 and count < room:
                    slots[other], nodes[count] = count, other
                    count += 1
    for node in nodes[:count]:
        slots[node] = -1
    sort_kept(scores, ids, kept)
    return kept if count < room else -1


@kernel
def ancestors(address: int, rank: int) -> np.ndarray:
    """Their ranks."""
    parents = tree.parents(r.open_layout(address))
    found, count = np.empty(min(len(parents), tree.DEEPEST), np.int64), 0
    while 0 <= parents[rank] < rank and count < len(found):
        rank = found[count] = parents[rank]
        count += 1
    return found[:count]
