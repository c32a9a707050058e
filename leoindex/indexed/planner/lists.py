"""All that the planner reads of the stored values: lists to merge, lists to finish a push, and tables."""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.pair_kernels import ppr, stored, tabled
from leoindex.indexed.planner.cells import RESIDUAL, SHARE, Wanted, Workspace, clear, is_allowed
from leoindex.jit import borrowing_kernel, inline_kernel, interpreted_if, kernel, vector_kernel
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.top_k_kernels import offer, sort_kept

RESCORED_PAIRS = 256


@borrowing_kernel
def _add(space: Workspace, count: int, node: int, mass: float) -> int:
    value = np.float32(mass)
    if 0 <= node < len(space.cells) and value > 0:
        space.touched[count] = node
        count += space.cells[node, RESIDUAL] == 0
        space.cells[node, RESIDUAL] += value
    return count


@kernel
def prefetch_lists(address: int, nodes: np.ndarray) -> None:
    layout = r.open_layout(address)
    for node in nodes:
        prefetch_item(r.floats(layout), node)
        ids, values = r.near_list(layout, node)
        for slot in range(0, len(ids) + 15, 16):
            prefetch_item(ids, slot)
            prefetch_item(values, slot)
        start, _ = r.edge_span(layout, node)
        prefetch_item(r.edge_targets(layout), start)
        prefetch_item(r.edge_values(layout), start)


@kernel
def merged_top(
    address: int,
    space: Workspace,
    seeds: np.ndarray,
    weights: np.ndarray,
    wanted: Wanted,
    slack: float,
    ids: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Rank by the weighted sum of the seeds' lists. Returns how many, or -1 if what the lists leave out
    could be over `slack` of the last score."""
    layout = r.open_layout(address)
    floats, targets, values = r.floats(layout), r.edge_targets(layout), r.edge_values(layout)
    prefetch_lists(address, seeds)
    count, missing = 0, 0.0
    for place in range(len(seeds)):
        seed, weight = seeds[place], weights[place]
        listed = r.words(layout)[seed, r.GROUP] >= 0
        missing += weight * floats[seed, r.FLOOR] if listed else np.inf
        if listed:
            count = _add(space, count, seed, weight * floats[seed, r.SELF])
            start, stop = r.edge_span(layout, seed)
            for edge in range(start, min(stop, len(values))):
                if targets[edge] != seed:
                    count = _add(space, count, targets[edge], weight * values[edge, 0])
            near, near_values = r.near_list(layout, seed)
            for slot in range(len(near)):
                count = _add(space, count, near[slot], weight * near_values[slot, 0])
    size, k = 0, wanted.k
    rescored = len(seeds) > 1 and len(seeds) * (k + 4) <= RESCORED_PAIRS
    keys, items = scores[: k + 4 * rescored], ids[: k + 4 * rescored]
    for node in space.touched[:count]:
        key = -np.float64(space.cells[node, RESIDUAL])
        if (size < len(keys) or key <= keys[0]) and is_allowed(wanted, node):
            size = offer(keys, items, size, key, node)
    clear(space, count)
    sort_kept(keys, items, size)
    if not missing <= (slack + 2e-7) * max(-keys[k - 1] if size >= k else 0.0, wanted.least):
        return -1
    if rescored:  # a pair value stands in where a list has none
        for node in items[:size]:
            prefetch_item(floats, node)
        for place in range(size):
            node = items[place]
            total = paired_mass(address, seeds, weights, wanted.factors, node)  # which are empty
            offer(keys[: place + 1], items[: place + 1], place, min(-total, keys[place]), node)
        sort_kept(keys, items, size)
    return min(size, k)


@inline_kernel
def stored_value(address: int, seed: int, node: int) -> float:
    """What `seed` stores for `node`, or -1."""
    layout = r.open_layout(address)
    if node == seed:
        return float(np.float64(r.floats(layout)[seed, r.SELF]))
    return stored(address, seed, node, r.FROM)


@inline_kernel
def paired_mass(address: int, seeds: np.ndarray, masses: np.ndarray, kept: np.ndarray, node: int) -> float:
    """By pair values, which are exact on a tree. `kept` is as `Pathways.source`."""
    total = 0.0
    for place in range(len(seeds)):
        value = max(ppr(address, seeds[place], node), 0.0)
        total += masses[place] * value * (kept[seeds[place]] if len(kept) else 1.0)
    return total


@vector_kernel
def listed_inflow(address: int, cells: np.ndarray, node: int) -> tuple[float, float]:
    """On an undirected graph ppr(u, node) / degree[node] = ppr(node, u) / degree[u]. So a node's own list
    tells what the residuals on it will still bring. Returns that, and the share of PPR that is listed."""
    layout = r.open_layout(address)
    targets, values = r.edge_targets(layout), r.edge_values(layout)
    covered = r.floats(layout)[node, r.SELF]
    total = covered * cells[node, RESIDUAL] * cells[node, SHARE]
    start, stop = r.edge_span(layout, node)
    for edge in range(np.uint64(start), np.uint64(min(stop, len(values)))):
        other = np.uint32(targets[edge])
        value = values[edge, 0] if other != node else np.float32(0)
        total += value * cells[other, RESIDUAL] * cells[other, SHARE]
        covered += value
    near, near_values = r.near_list(layout, node)
    for slot in range(len(near)):
        other = np.uint32(near[slot])
        if other < len(cells):
            total += near_values[slot, 0] * cells[other, RESIDUAL] * cells[other, SHARE]
            covered += near_values[slot, 0]
    return float(np.float64(total / cells[node, SHARE])), float(np.float64(covered))


@interpreted_if(lambda address, seeds, *rest: r.only_tables(address) and len(seeds) <= 16)
@kernel
def tabled_scores(
    address: int, seeds: np.ndarray, weights: np.ndarray, outward: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that share a table with a seed, and their exact scores."""
    layout = r.open_layout(address)
    words, members = r.words(layout), r.members(layout)
    low, high = len(members), 0
    for seed in seeds:
        first = max(words[seed, r.FIRST], 0)
        low, high = min(low, first), max(high, min(first + words[seed, r.SIZE], len(members)))
    ids, scores = np.zeros(max(high - low, 0), np.int64), np.zeros(max(high - low, 0))
    for place in range(len(seeds)):
        seed = seeds[place]
        first = max(words[seed, r.FIRST], 0)
        for slot in range(first, min(first + words[seed, r.SIZE], high)):
            node = members[slot]
            if 0 <= node < layout[r.N]:
                value = tabled(layout, seed, node) if outward else tabled(layout, node, seed)
                ids[slot - low] = node
                scores[slot - low] += weights[place] * value
    return ids, scores
