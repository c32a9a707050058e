"""Patches stored PPR: the lists that a change has moved are computed again, as a build computes them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from leoindex.indexed import pair_kernels
from leoindex.indexed import records as r
from leoindex.indexed.offline.budgeted_push import Flow
from leoindex.indexed.offline.column_blocks import solved_vectors
from leoindex.indexed.offline.components import Piece
from leoindex.indexed.offline.ppr import node_arrays
from leoindex.indexed.offline.ppr_near_kernels import NearPpr, near_ppr
from leoindex.indexed.offline.ppr_near_lists import BLOCK, BUDGETS, HUBS, near_budget
from leoindex.indexed.reach_marks import reach_marks
from leoindex.numerics.top_k import smallest
from leoindex.offline.options import Options
from leoindex.offline.runner import Runner, spans
from leoindex.store.part import Part
from leoindex.updating.carried import Carried, edges_of
from leoindex.updating.influence import cut_off, influence
from leoindex.updating.ppr_far import mend_far

# What a list's values may have drifted by, as a share of the best value that it leaves out. The strict one
# holds next to a changed node, and for as many others as make FEW_LISTS.
TOLERANCE, STRICT_TOLERANCE = 1.0, 0.1
FEW_LISTS = 2000  # fewer share the budget of so many, which makes up for the hubs' missing vectors
FEW_VECTORS = 3e7  # vectors times edges that are too cheap to do without


def _due(measure: Carried, flow: Flow, inward: bool) -> np.ndarray:
    """The nodes whose list must be computed again, most moved first. The others' drift is kept."""
    change, name = measure.change, "source_ids" if inward else "near_ids"
    floors = measure.records[:, r.SOURCES_FLOOR if inward else r.FLOOR].astype(float)
    drift = measure.arrays["drift"][:, int(inward)]
    if inward:  # what leaves a changed node differs, and so does what passes the far end of a changed edge
        arriving = np.bincount(change.targets + 1, change.shares, change.new.n + 1)[1:]
        drift += influence(flow, (change.moved + arriving) * measure.embedded, floors)
    else:
        drift += (
            influence(flow.reversed(), change.moved * measure.embedded, floors * flow.source) / flow.source
        )
    edges = change.new if inward else change.new.reverse
    overdue, limits = drift / floors.clip(1e-300), np.full(len(floors), TOLERANCE)
    limits[edges.indices[edges_of(edges, np.flatnonzero(change.touched))]] = STRICT_TOLERANCE
    limits[smallest(-overdue, FEW_LISTS)] = STRICT_TOLERANCE
    due = change.touched | measure.newcomers | (overdue > limits)
    if name in measure.arrays:
        ids, whole = measure.arrays[name], np.flatnonzero((floors == 0) & measure.embedded)
        due |= measure.lost(name)
        due[whole] |= np.append(change.touched, False)[ids[whole]].any(
            axis=1
        )  # these claim to leave out nothing
        if change.new.directed:
            due |= cut_off(change, measure.arrays["reach"], ids, inward)
    nodes = np.flatnonzero(due & measure.embedded)
    nodes = nodes[np.argsort(-drift[nodes], kind="stable")]
    drift[nodes] = 0
    return nodes


def _lists(
    measure: Carried, flow: Flow, nodes: np.ndarray, inward: bool, runner: Runner
) -> Iterator[tuple[np.ndarray, np.ndarray, NearPpr]]:
    """For each batch: its nodes, the places of their edges, and their lists."""
    new, hubs = measure.change.new, np.empty(0, np.int64)
    budget = near_budget(new, flow.restart, measure.old.facts.get("visits", BUDGETS[1]))
    if len(nodes) * len(new.indices) <= FEW_VECTORS:
        budget = None
    elif budget and len(nodes) < FEW_LISTS:
        budget *= min(FEW_LISTS // len(nodes), 8)
    piece, many = Piece.whole(new), budget and len(nodes) * budget >= HUBS * len(new.indices)
    if many:  # then it pays to put neighbours together in memory, and to solve for the hubs
        piece = piece.localized()
        totals = flow.source[piece.nodes], flow.target[piece.nodes]
        flow, nodes = (
            Flow.of(piece.adjacency, flow.restart, *totals, flow.tail),
            np.argsort(piece.nodes)[nodes],
        )
    if budget and not inward and (many or HUBS * len(new.indices) <= FEW_VECTORS):
        hubs = np.argsort(-flow.target * measure.embedded[piece.nodes], kind="stable")[:HUBS]
    at_hubs = solved_vectors("Computing the hubs' PPR", flow.push, flow.restart, 1e-3, hubs, runner)
    nodes, width = np.sort(nodes), measure.arrays["source_ids" if inward else "near_ids"].shape[1]
    batches = [nodes[start:stop] for start, stop in spans(len(nodes), 1024 if budget else BLOCK)]
    tasks = [(batch, at_hubs.rows(batch)) for batch in batches]
    results = runner.map("Finding near PPR", near_ppr, (flow, inward, width, budget, hubs), tasks)
    for batch, near in zip(batches, results, strict=True):
        ids = np.where(near.ids < 0, -1, piece.nodes[near.ids])
        yield piece.nodes[batch], piece.edges[edges_of(piece.adjacency, batch)], near._replace(ids=ids)


def _refresh_lists(measure: Carried, flow: Flow, due: np.ndarray, runner: Runner) -> None:
    arrays, new = measure.arrays, measure.change.new
    counts = np.diff(new.indptr)
    for nodes, edges, near in _lists(measure, flow, due, False, runner):
        total = flow.source[nodes]
        arrays["near_ids"][nodes], arrays["near_values"][nodes, :, 0] = near.ids, near.values / total[:, None]
        arrays["edge_values"][edges, 0] = (near.edges / total.repeat(counts[nodes])).clip(max=1)
        measure.records[nodes, r.SELF] = (near.own / total).clip(max=1)
        measure.records[nodes, r.FLOOR] = near.floors / total * (flow.restart < 1)


def _refresh_sources(measure: Carried, flow: Flow, due: np.ndarray, runner: Runner) -> None:
    for nodes, _, near in _lists(measure, flow, due, True, runner):
        measure.arrays["source_ids"][nodes] = near.ids
        measure.arrays["source_values"][nodes] = near.values.clip(max=1)
        measure.records[nodes, r.SOURCES_FLOOR] = near.floors * (flow.restart < 1)


def _reconcile_sources(measure: Carried, outward: np.ndarray, inward: np.ndarray) -> None:
    """As in a build, a list of who reaches a node holds what pair queries give."""
    ids, fresh = measure.arrays["source_ids"], np.zeros(measure.change.new.n + 1, bool)
    fresh[outward] = True
    stale = fresh[ids]
    stale[inward] = ids[inward] >= 0
    targets, slots = (np.array(each) for each in np.nonzero(stale))
    layout, values = measure.layout(measure.arrays, measure.change.new), np.empty(len(targets))
    pair_kernels.many(layout.address, False, ids[targets, slots].astype(np.int64), targets, values)
    measure.arrays["source_values"][targets, slots] = np.abs(values)
    measure.written[targets] = True


def patch_ppr(measure: Carried, options: Options, runner: Runner) -> tuple[Part, str]:
    """Also says what was done."""
    change, old, arrays = measure.change, measure.old, measure.arrays
    new, everyone = change.new, np.arange(change.new.n)
    measure.retabulate(options.restart)
    arrays |= node_arrays(new, options, runner)
    arrays["drift"] = change.carried(
        old.arrays.get("drift", np.zeros((change.old.n, 1 + new.directed), np.float32))
    )
    if new.directed:
        arrays["reach"] = reach_marks(new)
        arrays["reach"].setflags(write=False)  # the type that its kernel is compiled for
    measure.set(everyone, r.STRONG, measure.steady(new.strong_component, r.STRONG))
    runner.observer.begin("Finding whose PPR has moved")
    flow = Flow.of(
        new, options.restart, arrays["mass"], arrays["popularity"], np.array(old.facts["tail"], float)
    )
    outward = _due(measure, flow, False)
    inward = _due(measure, flow, True) if new.directed else outward[:0]
    _refresh_lists(measure, flow, outward, runner)
    if "source_ids" in arrays:
        _refresh_sources(measure, flow, inward, runner)
    runner.observer.begin("Mending the embedding and the meeting points")
    mend_far(measure, flow, outward, inward)
    listed = np.union1d(outward, inward)
    measure.refilter(np.flatnonzero(measure.embedded) if change.renumbers else listed)
    if "source_ids" in arrays:
        _reconcile_sources(measure, outward, inward)
    return measure.finish(), f"the lists of {len(listed):,} of {new.n:,} nodes were computed again"
