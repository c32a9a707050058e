"""Times from or to several seeds, for many nodes at once."""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.meeting.kernels import VISIT_UNIT
from leoindex.indexed.pair_kernels import embedded, many, met_product, sorted_slot
from leoindex.jit import interpreted_if, kernel

BATCH = 4096  # pairs looked up together, so that their records can be fetched ahead


@interpreted_if(
    lambda address, _, seeds, weights, ids: r.only_tables(address) and len(seeds) * len(ids) <= 4096
)
@kernel
def mean_times(
    address: int, ranking: int, seeds: np.ndarray, weights: np.ndarray, ids: np.ndarray
) -> np.ndarray:
    """The weighted sum over the seeds for each of `ids`; NaN where it needs the exact solver."""
    totals, size = np.zeros(len(ids)), min(BATCH, len(ids))
    own, others, times = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    places = np.empty(size, np.int64)
    for start in range(0, len(ids), BATCH):
        for seed in range(len(seeds)):
            count = 0
            for place in range(start, min(start + BATCH, len(ids))):
                own[count], others[count], places[count] = seeds[seed], ids[place], place
                count += totals[place] != np.inf
            if count == 0:
                break
            sources, targets = (others, own) if ranking == r.TO else (own, others)
            many(address, ranking == r.COMMUTE, sources[:count], targets[:count], times[:count])
            for pair in range(count):
                time = times[pair]
                totals[places[pair]] = time if time == np.inf else totals[places[pair]] + weights[seed] * time
    return totals


@kernel
def stored_changes(
    address: int, ranking: int, seeds: np.ndarray, weights: np.ndarray, slots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The seeds and the nodes that they store times for, and what those times add to the estimated mean."""
    layout, room = r.open_layout(address), 0
    for seed in seeds:
        start, stop = r.edge_span(layout, seed)
        room += 1 + max(stop - start, 0) + len(r.near_list(layout, seed)[0])
    room, count = min(room, layout[r.N]), 0
    nodes, changes = np.empty(room, np.int64), np.zeros(room)
    for place, seed in enumerate(seeds):
        (start, stop), near = r.edge_span(layout, seed), r.near_list(layout, seed)[0]
        others, size = np.full(1 + max(stop - start, 0) + len(near), seed), 1
        for listed in (r.edge_targets(layout)[start:stop], near):
            for other in listed:
                others[size] = other
                size += 0 <= other < layout[r.N] and other != seed
        times = mean_times(address, ranking, seeds[place : place + 1], np.ones(1), others[:size])
        for at in range(size):
            other, time = others[at], times[at]
            if ranking != r.TO:
                time -= embedded(address, seed, other) - VISIT_UNIT * met_product(layout, seed, other)
            if ranking != r.FROM:
                time -= embedded(address, other, seed) - VISIT_UNIT * met_product(layout, other, seed)
            if slots[other] < 0:
                slots[other], nodes[count] = count, other
                count += 1
            changes[slots[other]] += weights[place] * time
    for node in nodes[:count]:
        slots[node] = -1
    return nodes[:count], changes[:count]


@kernel
def merged(
    pool: np.ndarray, changes: np.ndarray, among: np.ndarray, excluded: np.ndarray, slots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct nodes of `pool` that a ranking may hold, and the sum of each one's `changes`.

    `changes` covers the start of the pool. `among` is empty for all nodes; it and `excluded` are sorted.
    """
    nodes, sums, count = np.empty(len(pool), np.int64), np.zeros(len(pool)), 0
    for place, node in enumerate(pool):
        if slots[node] < 0:
            if sorted_slot(excluded, 0, len(excluded), node) >= 0:
                continue
            if len(among) and sorted_slot(among, 0, len(among), node) < 0:
                continue
            slots[node], nodes[count] = count, node
            count += 1
        if place < len(changes):
            sums[slots[node]] += changes[place]
    for node in nodes[:count]:
        slots[node] = -1
    return nodes[:count], sums[:count]
