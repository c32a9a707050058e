"""A ranking from a small push, whose best nodes are then finished from their lists or their edges."""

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
    clear,
    count_allowed,
    is_allowed,
    scored,
)
from leoindex.indexed.planner.course import Pathways
from leoindex.indexed.planner.lists import listed_inflow, paired_mass, prefetch_lists, stored_value
from leoindex.indexed.planner.push_kernels import PUSH_COST, is_closed, push, rough_mass, sow, standing
from leoindex.jit import kernel, vector_kernel
from leoindex.numerics.prefetch import prefetch_item
from leoindex.numerics.sparse_rows import Rows
from leoindex.numerics.top_k_kernels import offer, sort_kept

PAIRED_SEEDS = 8  # up to which a node on a tree is scored exactly
LEAST_WORK = 8000  # edge visits that cost about as much as the call itself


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
def _finish(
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
    room = min(wanted.k + wanted.k // 3 + 12, max(ready, 1))
    rough, nodes, size = np.empty(room), np.empty(room, np.int64), 0
    for place in range(ready):
        prefetch_item(pathways.target, contenders[min(place + 16, ready - 1)])
        node = int(np.int64(contenders[place]))
        remote = afar * pathways.target[node] if group < 0 else 0.0
        remote = min(remote, cells[node, RESIDUAL]) if directed else remote
        key = -scored(wanted, node, rough_mass(cells, node, effort.restart) + 1.5 * effort.far * remote)
        if key < -0.5 * bar and (size < room or key < rough[0]) and is_allowed(wanted, node):
            size = offer(rough, nodes, size, key, node)
    sort_kept(rough, nodes, size)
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
        rough[place] = key = -scored(wanted, node, mass)
        if key < 0:
            kept = offer(keys[:k], ids[:k], kept, key, node)
    sort_kept(keys, ids, kept)
    passed_over = 0
    for place in range(k, size if kept else 0):
        passed_over += rough[place] < 1.002 * keys[kept - 1]
    return kept, passed_over


@kernel
def pushed_top(
    address: int,
    pathways: Pathways,
    space: Workspace,
    seeds: np.ndarray,
    masses: np.ndarray,
    wanted: Wanted,
    effort: Effort,
    ids: np.ndarray,
    keys: np.ndarray,
) -> int:
    """Rank into `ids` and `keys`, which are minus the scores. Returns how many, or -1 if over budget."""
    indptr, least_work = pathways.onward.indptr, 0
    stride = 1 + len(seeds) // 256
    for place in range(0, len(seeds) if len(seeds) > 64 else 0, stride):  # a seed costs some eight pushes
        least_work += 8 * stride * (indptr[seeds[place] + 1] - indptr[seeds[place]] + PUSH_COST)
    k = min(wanted.k, count_allowed(wanted, len(space.cells)))
    if k == 0 or least_work > effort.budget:
        return -1 if k else 0
    count, threshold = len(seeds), sow(space, seeds, masses)
    finest, step = 1e-22 * threshold, 4.0
    precision = effort.precision / (2 if len(seeds) > 16 else 1)  # many seeds' small residuals add up at hubs
    work, found, retries = 0, -1, 0
    while threshold > finest:
        threshold /= step
        count, spent = push(pathways.onward, space, count, effort.restart, threshold, effort.budget - work)
        work += spent + count // 2
        if work >= effort.budget:
            break
        bar = threshold / precision
        if is_closed(space, count):
            k = min(k, standing(space, count, wanted, effort.restart, 0.0))
        over = standing(space, count, wanted, effort.restart, bar)
        if (over >= k or bar <= wanted.least) and (work >= LEAST_WORK or threshold <= finest):
            bar = max(bar, wanted.least)
            found, passed_over = _finish(
                address, pathways, space, count, seeds, masses, wanted, effort, bar, ids, keys
            )
            # Where finishing changes much, scores lie close together and the threshold must be lower.
            if passed_over <= (0.1 if effort.by_lists else 0.06) * k or retries == 3:
                break
            found, retries, step, precision = -1, retries + 1, 2.5, precision / 2.5
        else:
            # Work, and the number of nodes over the bar, both grow about as the threshold falls.
            short = min((k + 1) / (over + 1), bar / max(wanted.least, 1e-300))
            if work * min(short, 8.0) > effort.budget:
                break
            step = min(max(1.1 * short**0.8, 1.25, LEAST_WORK / (work + 1)), 4.0)
    clear(space, count)
    return found
