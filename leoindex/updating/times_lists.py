"""A component's stored hitting times after a change: each is shifted, and some lists are chosen again."""

from __future__ import annotations

import numpy as np

from leoindex.indexed import pair_kernels
from leoindex.indexed import records as r
from leoindex.indexed.local_times import solved_region
from leoindex.numerics.top_k import smallest
from leoindex.offline.runner import spans
from leoindex.updating.carried import Carried, edges_of
from leoindex.updating.low_rank import TimesShift

REGION = 400  # nodes around a node whose list is chosen again, for which the times to it are solved
LOWEST = 128  # the nodes of least height, which are candidates for every list
_TURNS = r.TO, r.FROM, r.COMMUTE, r.TO, r.FROM, r.COMMUTE, r.TO  # as in a build


def _keys(away: np.ndarray, back: np.ndarray) -> np.ndarray:
    """By ranking: FROM, TO and COMMUTE."""
    return np.array([away, back, away + back])


def shift_edges(measure: Carried, shift: TimesShift, nodes: np.ndarray) -> None:
    new, values, heights = measure.change.new, measure.arrays["edge_values"], measure.arrays["heights"]
    edges = edges_of(new, nodes)
    sources, targets, times = (
        new.sources()[edges],
        new.indices[edges],
        shift.scale * values[edges, 0].astype(float),
    )
    times += shift.moved(sources, targets, shift.shared(sources, targets, times))
    column = np.full(new.n, -1)
    column[shift.solved] = np.arange(len(shift.solved))
    known = column[targets] >= 0
    times[known] = heights[targets[known]] - shift.columns[sources[known], column[targets[known]]]
    values[edges, 0] = times.clip(1) * (sources != targets)


def shift_lists(measure: Carried, shift: TimesShift, nodes: np.ndarray) -> None:
    """The lists of nodes that were not solved for. A floor sinks to what may have passed it."""
    arrays, heights, solved = measure.arrays, measure.arrays["heights"], shift.solved
    column = np.full(measure.change.new.n + 1, -1)
    column[solved] = np.arange(len(solved))
    adjacent = measure.change.new.matrix()[solved].T.tocsr()
    signed, came = shift.places[solved] * shift.signs, measure.newcomers[solved]
    for start, stop in spans(len(nodes), 2048):
        rows = nodes[start:stop]
        ids, values = arrays["near_ids"][rows], shift.scale * arrays["near_values"][rows].astype(float)
        own, others = rows[:, None], np.where(ids < 0, rows[:, None], ids)
        least = np.minimum(values[..., r.FROM], values[..., r.TO]).ravel()
        shared = shift.shared(rows.repeat(ids.shape[1]), others.ravel(), least).reshape(ids.shape)
        away, back = shift.moved(own, others, shared), shift.moved(others, own, shared)
        values += np.stack([away, back], axis=2)
        arrays["near_values"][rows] = values.clip(1) * (ids >= 0)[..., None]
        usual = np.partition(_keys(away, back), ids.shape[1] // 2, axis=2)[..., ids.shape[1] // 2]
        floors = shift.scale * measure.records[rows, r.FLOOR : r.FLOOR + 3].T.astype(float) + usual

        # A solved node may pass a floor itself. If stored, it may bring others along as far as it moved.
        green = shift.columns[rows]
        keys = _keys(heights[solved] - green, heights[own] - green)
        kinds, at, which = np.nonzero(keys < floors[..., None])
        stored = adjacent[rows].toarray() > 0
        stored[np.nonzero(column[ids] >= 0)[0], column[ids][column[ids] >= 0]] = True
        ends, shared = (rows[at], solved[which]), (shift.places[rows] @ signed.T)[at, which]
        moves = _keys(shift.moved(*ends, shared), shift.moved(*ends[::-1], shared))[kinds, np.arange(len(at))]
        behind = np.where(stored[at, which] & ~came[which], floors[kinds, at] + moves - usual[kinds, at], 0)
        np.minimum.at(floors, (kinds, at), np.maximum(keys[kinds, at, which], behind))
        measure.records[rows, r.FLOOR : r.FLOOR + 3] = floors.clip(0).T


def _choose(measure: Carried, node: int, others: np.ndarray, back: np.ndarray, whole: bool) -> None:
    """Fill a list from the three rankings in turn. `back` are the times from `others`, which ascend."""
    ids, values, heights = (measure.arrays[name] for name in ("near_ids", "near_values", "heights"))
    apart = ~np.isin(others, np.append(measure.change.new.neighbors(node), node), kind="table") & (back >= 0)
    others, back, width = others[apart], back[apart], ids.shape[1]
    keys = _keys((back + heights[others] - heights[node]).clip(1), back.clip(1))
    best = [smallest(each, width + 1).tolist() for each in keys]
    ranked = [iter(each) for each in best]
    offered = (next(ranked[kind], -1) for _ in range(width) for kind in _TURNS)
    chosen = [place for place in dict.fromkeys(offered) if place >= 0][:width]
    ids[node], values[node] = -1, 0
    ids[node, : len(chosen)], values[node, : len(chosen)] = others[chosen], keys[:2, chosen].T
    for kind, places in enumerate(best):
        left = (keys[kind, place] for place in places if place not in chosen)
        measure.records[node, r.FLOOR + kind] = next(left, np.inf if whole else keys[kind].max(initial=0))


def choose_exactly(measure: Carried, shift: TimesShift, nodes: np.ndarray) -> None:
    """The lists of the nodes that were solved for, from all the `nodes` of their component."""
    for column, node in enumerate(shift.solved):
        _choose(measure, node, nodes, measure.arrays["heights"][node] - shift.columns[nodes, column], True)


def choose_locally(measure: Carried, shift: TimesShift, nodes: np.ndarray, due: np.ndarray) -> None:
    """The lists of `due`, from a solve around each and from what the index gives beyond that."""
    new, heights, ids = measure.change.new, measure.arrays["heights"], measure.arrays["near_ids"]
    layout, slots = measure.layout(measure.arrays, new), np.full(new.n, -1, np.int32)
    lowest = nodes[smallest(heights[nodes], LOWEST)]
    for node in due.tolist():
        around, times, change = solved_region(layout.address, new, node, min(REGION, new.n), slots)
        times[: len(change)] += change
        more = np.append(ids[node][ids[node] >= 0], lowest)
        beyond = np.empty(len(more))
        pair_kernels.many(layout.address, False, more, np.full(len(more), node), beyond)
        others, first = np.unique(np.concatenate([shift.solved, around, more]), return_index=True)
        back = np.concatenate([heights[node] - shift.columns[node], times, beyond])[first]
        _choose(measure, node, others, back, len(others) == len(nodes))
