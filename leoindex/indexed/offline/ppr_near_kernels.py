"""The near field of PPR: each node's value at itself, at its neighbours, and at the best other nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.indexed.gauss_seidel import vectors
from leoindex.indexed.offline.budgeted_push import (
    BudgetedPush,
    Flow,
    budget_for,
    clear,
    estimates,
    rough_estimates,
    spread,
)
from leoindex.jit import inline_kernel, kernel
from leoindex.numerics.top_k_kernels import offer, sort_kept

LOST = 1e-20  # sweeps leave less than this at a node that cannot be reached


class NearPpr(NamedTuple):
    """Of some nodes, not normalized."""

    own: np.ndarray
    edges: np.ndarray
    ids: np.ndarray
    values: np.ndarray
    floors: np.ndarray  # the best value left out
    inward: bool  # then the lists are of who reaches each node, normalized, and with the neighbours in them


@kernel
def _largest(nodes: np.ndarray, values: np.ndarray, skip: np.ndarray, stamp: int, k: int) -> np.ndarray:
    """The places of the k largest values, largest first, among the nodes that `skip` does not stamp."""
    keys, places = np.empty(k), np.empty(k, np.int64)
    size, bar = 0, 0.0
    for place in range(len(nodes)):
        if values[place] > bar and skip[nodes[place]] != stamp:
            size = offer(keys, places, size, -values[place], place)
            bar = -keys[0] if size == k else 0.0
    sort_kept(keys, places, size)
    return places[:size]


@inline_kernel
def _stamp_neighbors(flow: Flow, near: NearPpr, skip: np.ndarray, node: int) -> np.ndarray:
    """Those that get a value of their own, beside the list."""
    neighbors = flow.push.indices[flow.push.indptr[node] : flow.push.indptr[node + (not near.inward)]]
    skip[node] = node
    for other in neighbors:
        skip[other] = node
    return neighbors


@kernel
def _keep(near: NearPpr, row: int, nodes: np.ndarray, values: np.ndarray, skip: np.ndarray, node: int) -> int:
    width = near.ids.shape[1]
    best = _largest(nodes, values, skip, node, width + 1)
    for slot in range(min(width, len(best))):
        near.ids[row, slot], near.values[row, slot] = nodes[best[slot]], values[best[slot]]
    near.floors[row] = values[best[-1]] if len(best) else near.own[row]
    return len(best)


@kernel
def _is_closed(flow: Flow, nodes: np.ndarray, skip: np.ndarray, node: int) -> bool:
    """Whether a walk from `node` never leaves itself, its neighbours (stamped already) and `nodes`."""
    indptr, indices, _ = flow.push
    for other in nodes:
        if other >= 0:
            skip[other] = node
    for group in (nodes, indices[indptr[node] : indptr[node + 1]].copy()):
        for inside in group:
            if inside >= 0:
                for edge in range(indptr[inside], indptr[inside + 1]):
                    if skip[indices[edge]] != node:
                        return False
    return True


@kernel
def _by_spreading(
    flow: Flow,
    state: BudgetedPush,
    base: int,
    sources: np.ndarray,
    hubs: np.ndarray,
    at_hubs: np.ndarray,
    near: NearPpr,
) -> None:
    hub_slot = np.full(len(flow.source), -1, np.int32)
    for slot, hub in enumerate(hubs):
        hub_slot[hub] = slot
    skip = np.full(len(flow.source), -1, np.int32)
    width, offset = near.ids.shape[1], 0
    for row, node in enumerate(sources):
        seed = np.full(1, node)
        count, far, notable = spread(flow, state, seed, np.ones(1), budget_for(flow, seed, base))
        neighbors = _stamp_neighbors(flow, near, skip, node)
        notable = min(count, max(notable, 8 * width + len(neighbors)))
        rough = rough_estimates(flow, state, notable, far)
        if near.inward:
            for place in range(notable):
                rough[place] /= flow.target[state.touched[place]]
        shortlist = state.touched[_largest(state.touched[:notable], rough, skip, node, 3 * width // 2 + 1)]
        shortlist = shortlist[hub_slot[shortlist] < 0]
        nodes = np.concatenate((seed, neighbors.astype(np.int64), shortlist.astype(np.int64), hubs))
        values, ordinary = np.zeros(len(nodes)), np.flatnonzero(hub_slot[nodes] < 0)
        values[ordinary] = estimates(flow, state, far, nodes[ordinary])
        for place, other in enumerate(nodes):
            if near.inward:
                values[place] /= flow.target[other]
            elif hub_slot[other] >= 0 and at_hubs[row, hub_slot[other]] > LOST:
                values[place] = at_hubs[row, hub_slot[other]]
        clear(state, count)
        near.own[row] = values[0]
        for place in range(len(neighbors)):
            near.edges[offset + place] = values[1 + place]
        offset += len(neighbors)
        if _keep(near, row, nodes, values, skip, node) <= width and _is_closed(
            flow, near.ids[row], skip, node
        ):
            near.floors[row] = 0


@kernel
def _from_vectors(flow: Flow, rows: np.ndarray, sources: np.ndarray, near: NearPpr) -> None:
    n = rows.shape[1]
    skip, nodes = np.full(n, -1, np.int32), np.arange(n)
    offset = 0
    for row, node in enumerate(sources):
        values = np.where(rows[row] > LOST, rows[row], 0.0)
        if near.inward:
            for other in range(n):
                values[other] /= flow.target[other]
        near.own[row] = values[node]
        for other in _stamp_neighbors(flow, near, skip, node):
            near.edges[offset] = rows[row, other] * (flow.restart < 1)
            offset += 1
        kept = _keep(near, row, nodes, values, skip, node)
        if kept <= near.ids.shape[1] and _is_closed(flow, near.ids[row], skip, node):
            near.floors[row] = 0


def near_ppr(
    flow: Flow,
    inward: bool,
    width: int,
    budget: int | None,
    hubs: np.ndarray,
    task: tuple[np.ndarray, np.ndarray],
) -> NearPpr:
    """Within `budget` edge visits a node or, if that is None, from whole vectors.

    The task is the nodes, and each one's exact values at `hubs`. Much of a hub's value arrives from
    afar, which spreading can only estimate.
    """
    nodes, at_hubs = task
    flow = flow.reversed() if inward else flow
    count, edges = len(nodes), (flow.push.indptr[nodes + 1] - flow.push.indptr[nodes]).sum()
    ids = np.full((count, width), -1, np.int32)
    near = NearPpr(np.zeros(count), np.zeros(edges), ids, np.zeros((count, width)), np.zeros(count), inward)
    if budget is None:
        rows = vectors(flow.pull, flow.restart, 1e-3, nodes)
        _from_vectors(flow, np.ascontiguousarray(rows.T), nodes, near)
    else:
        _by_spreading(flow, BudgetedPush.empty(len(flow.source)), budget, nodes, hubs, at_hubs, near)
    return near
