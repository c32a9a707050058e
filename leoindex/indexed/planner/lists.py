"""What the planner reads of the stored values: lists and trees to finish a push, and tables."""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.pair_kernels import ppr_on_tree, stored, tabled
from leoindex.indexed.planner.cells import RESIDUAL, SHARE
from leoindex.jit import borrowing_kernel, interpreted_if, kernel, lean_kernel, lean_vector_kernel
from leoindex.numerics.prefetch import prefetch_item


@lean_kernel
def prefetch_list(address: int, node: int) -> None:
    layout = r.open_layout(address)
    prefetch_item(r.floats(layout), node)
    ids, values = r.near_list(layout, node)
    for slot in range(0, len(ids) + 15, 16):
        prefetch_item(ids, slot)
        prefetch_item(values, slot)
    start, _ = r.edge_span(layout, node)
    prefetch_item(r.edge_targets(layout), start)
    prefetch_item(r.edge_values(layout), start)


@borrowing_kernel
def stored_value(address: int, seed: int, node: int) -> float:
    """What `seed` stores for `node`, or -1."""
    layout = r.open_layout(address)
    if node == seed:
        return float(np.float64(r.floats(layout)[seed, r.SELF]))
    return stored(address, seed, node, r.FROM)


@borrowing_kernel
def tree_mass(address: int, seeds: np.ndarray, masses: np.ndarray, kept: np.ndarray, node: int) -> float:
    """The exact mass of a node on a tree. `kept` is as `Pathways.source`."""
    words, total = r.words(r.open_layout(address)), 0.0
    for place in range(len(seeds)):
        seed = seeds[place]
        if words[seed, r.GROUP] == words[node, r.GROUP]:
            total += masses[place] * ppr_on_tree(address, seed, node) * (kept[seed] if len(kept) else 1.0)
    return total


@lean_vector_kernel
def listed_inflow(address: int, cells: np.ndarray, node: int) -> tuple[float, float, float]:
    """On an undirected graph ppr(u, node) / degree[node] = ppr(node, u) / degree[u]. So a node's own list
    tells what the residuals on it will still bring. Returns that; what the rest would bring if they
    were like those on the list beyond the edges; and the share of PPR that is not listed."""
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
    outer, outer_share = np.float32(0), np.float32(0)
    for slot in range(len(near)):
        other = np.uint32(near[slot])
        if other < len(cells):
            outer += near_values[slot, 0] * cells[other, RESIDUAL] * cells[other, SHARE]
            outer_share += near_values[slot, 0]
    degree, unlisted = 1.0 / cells[node, SHARE], max(1.0 - covered - outer_share, 0.0)
    return degree * (total + outer), degree * outer * unlisted / (outer_share + 1e-30), unlisted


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
