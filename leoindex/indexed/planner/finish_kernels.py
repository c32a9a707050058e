"""Finishes a push: its best nodes get what the residuals will still bring, by their lists or their edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.planner.cells import (
    RESIDUAL,
    SETTLED,
    SHARE,
    Wanted,
    Workspace,
    is_allowed,
    scored,
)
from leoindex.indexed.planner.course import Pathways
from leoindex.indexed.planner.lists import listed_inflow, paired_mass, prefetch_lists, stored_value
from leoindex.indexed.planner.push_kernels import rough_mass
from leoindex.jit import kernel, vector_kernel
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.sparse_rows import Rows
from leoindex.numerics.top_k_kernels import offer, sort_kept

PAIRED_SEEDS = 8  # up to which a node on a tree is scored exactly


class Effort(NamedTuple):
    restart: float
    precision: float  # the push's last threshold, over the last wanted score
    budget: int  # edge visits; past it sweeps are cheaper
    by_lists: bool  # whether nodes are finished from their lists
    by_pairs: bool  # whether the stored values from the seeds hold
    own: float  # the shares of a node's residual, of its neighbours', and of all, that end up at it
    near: float
    far: float


@vector_kernel
def _edge_inflow(backward: Rows, cells: np.ndarray, node: int) -> tuple[float, float]:
    """What one more step would bring to `node`, and, if undirected, the chance of being back in two."""
    indptr, indices, weights = backward
    inflow, back = np.float32(0), np.float32(0)
    for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
        other, weight = np.uint32(indices[edge]), weights[edge] if len(weights) else np.float32(1)
        inflow += weight * cells[other, SHARE] * cells[other, RESIDUAL]
        back += weight * cells[other, SHARE] * weight
    return float(np.float64(inflow)), float(np.float64(back * cells[node, SHARE]))


@kernel
def _main_group(address: int, seeds: np.ndarray, masses: np.ndarray) -> tuple[int, float]:
    """The component of the heaviest seed outside a table, and its share of the mass; -1 if it has all."""
    words = r.words(r.open_layout(address))
    group, heaviest, share, alone = -1, 0.0, 0.0, True
    for place in range(len(seeds)):
        if masses[place] > heaviest and words[seeds[place], r.GROUP] >= 0:
            group, heaviest = words[seeds[place], r.GROUP], masses[place]
    for place in range(len(seeds)):
        inside = words[seeds[place], r.GROUP] == group
        share, alone = share + masses[place] * inside, alone and inside
    return (-1, 1.0) if alone else (group, share)


@kernel
def _shortlist(
    pathways: Pathways,
    cells: np.ndarray,
    contenders: np.ndarray,
    wanted: Wanted,
    effort: Effort,
    afar: float,
    bar: float,
) -> tuple[np.ndarray, int]:
    """The likely nodes, best first, and how many they are. Then come a few that would belong only if all of
    their residual stayed, as it nearly does in a dense community."""
    room, spare = (
        min(wanted.k + wanted.k // 4 + 10, len(contenders) + 1),
        min(wanted.k // 12 + 3, len(contenders) + 1),
    )
    keys, nodes, rough = np.empty(room + spare), np.empty(room + spare, np.int64), np.empty(len(contenders))
    size = added = 0
    for place in range(len(contenders)):
        prefetch_item(pathways.target, contenders[min(place + 16, len(contenders) - 1)])
        node = int(np.int64(contenders[place]))
        remote = afar * pathways.target[node]
        remote = min(remote, cells[node, RESIDUAL]) if len(pathways.source) else remote
        key = -scored(wanted, node, rough_mass(cells, node, effort.restart) + 1.5 * effort.far * remote)
        rough[place] = key
        if key < -0.5 * bar and (size < room or key < keys[0]) and is_allowed(wanted, node):
            size = offer(keys[:room], nodes[:room], size, key, node)
    sort_kept(keys, nodes, size)
    last, needed = keys[size - 1] if size else 0.0, keys[min(wanted.k, size) - 1] if size else 0.0
    for place in range(len(contenders) if size else 0):
        node = int(np.int64(contenders[place]))
        key = -scored(wanted, node, cells[node, SETTLED] + cells[node, RESIDUAL])
        if rough[place] > last and key < needed and is_allowed(wanted, node):
            added = offer(keys[size : size + spare], nodes[size : size + spare], added, key, node)
    return nodes[: size + added], size


@kernel
def finish(
    address: int,
    pathways: Pathways,
    space: Workspace,
    count: int,
    seeds: np.ndarray,
    masses: np.ndarray,
    wanted: Wanted,
    effort: Effort,
    bar: float,
    ids: np.ndarray,
    keys: np.ndarray,
) -> tuple[int, int]:
    """Rank into `ids` and `keys`. Returns how many, and how many of them the push alone had passed over."""
    cells, layout, stay = space.cells, r.open_layout(address), 1 - effort.restart
    words, directed = r.words(layout), len(pathways.source) > 0
    group, afar = _main_group(address, seeds, masses)
    left, contenders, ready = 0.0, space.queue, 0  # the queue is idle
    for node in space.touched[:count]:
        residual = cells[np.uint64(node), RESIDUAL]
        left += residual * pathways.source[node] if directed else residual
        contenders[ready] = node
        ready += scored(wanted, node, cells[np.uint64(node), SETTLED] + residual) > 0.3 * bar
    afar *= left
    nodes, likely = _shortlist(pathways, cells, contenders[:ready], wanted, effort, afar * (group < 0), bar)
    size, finished = len(nodes), np.empty(len(nodes))
    by_tree = effort.by_pairs and len(seeds) <= PAIRED_SEEDS
    own_list = effort.by_pairs and len(seeds) == 1 and words[seeds[0], r.GROUP] >= 0
    whole = (pathways.source[seeds[0]] if directed else 1.0) if own_list else 0.0
    k, kept = min(wanted.k, size), 0
    for node in nodes[:size]:
        prefetch_item(pathways.backward.indptr, node)
    for place in range(size):
        if place % 4 == 0 and effort.by_lists:
            prefetch_lists(address, nodes[place + 4 * (place > 0) : min(place + 8, size)])
        elif place + 4 < size and not effort.by_lists:
            prefetch_item(pathways.backward.indices, pathways.backward.indptr[nodes[place + 4]])
        node = nodes[place]
        mass = whole * stored_value(address, seeds[0], node) if own_list else -1.0
        if by_tree and words[node, r.GROUP] >= r.TREE:
            mass = paired_mass(address, seeds, masses, pathways.source, node)
        if not mass > 0:
            mass = np.float64(cells[node, SETTLED])
            remote = afar * pathways.target[node] if group < 0 or words[node, r.GROUP] == group else 0.0
            if effort.by_lists and words[node, r.GROUP] >= 0:
                inflow, covered = listed_inflow(address, cells, node)
                # The residuals off the list are taken to be a little like those on it, and else like all.
                mass += inflow + max(1 - covered, 0.0) * (0.1 * inflow / covered + 0.9 * remote)
            else:
                inflow, back = _edge_inflow(pathways.backward, cells, node)
                returns = 1.0 if directed else 1 / max(1 - stay * stay * back, effort.restart)
                mass += returns * (effort.own * cells[node, RESIDUAL] + effort.near * stay * inflow)
                # A web's popular pages are popular within their site: believe it as far as the push saw it.
                mass += effort.far * (min(remote, inflow) if directed else remote)
            if own_list:
                mass = min(mass, whole * r.floats(layout)[seeds[0], r.FLOOR] * (1 - 1e-9))
        finished[place] = key = -scored(wanted, node, mass)
        if key < 0:
            kept = offer(keys[:k], ids[:k], kept, key, node)
    sort_kept(keys, ids, kept)
    passed_over = 0
    for place in range(k, size if kept else 0):
        passed_over += (finished[place] < 1.002 * keys[kept - 1]) * (1 if place < likely else 3)  # a sample
    return kept, passed_over
