"""Calibrates the local push, and stores one component's near PPR."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed import records as r
from leoindex.indexed.gauss_seidel import sweeps_needed, vectors
from leoindex.indexed.offline.arrays import MeasureArrays
from leoindex.indexed.offline.budgeted_push import BudgetedPush, Flow, budget_for, clear, spread, terms
from leoindex.indexed.offline.column_blocks import solved_vectors
from leoindex.indexed.offline.components import Piece
from leoindex.indexed.offline.ppr_near_kernels import LOST, near_ppr
from leoindex.numerics.top_k import smallest
from leoindex.offline.runner import Runner, Tasks, spans

HUBS = 128
BLOCK = 64
BUDGETS = 4000, 8000, 16_000, 32_000  # edge visits for the near list of a node with few neighbours
WHOLE_VECTORS = 1.5e9  # nodes times edges up to which whole vectors are affordable


def _fit_tail(ratios: np.ndarray, restart: float) -> np.ndarray:
    """From rows of `terms` over the truth. Reweighted, so that a few nodes in traps do not bias the rest."""
    least = np.array([restart, 0, 0])  # what a node's own residual brings for certain
    missing, weights = 1 - ratios[:, 0] - ratios[:, 1:] @ least, np.ones(len(ratios))
    for _ in range(4):
        extra = nnls(ratios[:, 1:] * weights[:, None], missing * weights)[0].clip(max=2)
        weights = 1 / np.hypot(1, (ratios[:, 1:] @ extra - missing) / 0.03)
    return np.asarray(least + extra)


def _calibrate(flow: Flow, hubs: np.ndarray, random: np.random.Generator) -> tuple[Flow, int]:
    """The least budget with which spreading matches the largest entries of some exact vectors, and the
    coefficients with which it does so best."""
    n = len(flow.source)
    sources = random.choice(n, min(n, BLOCK), replace=False)
    exact, state = vectors(flow.pull, flow.restart, 1e-4, sources), BudgetedPush.empty(n)
    tops = [smallest(-values, 32) for values in exact.T]
    tops = [best[exact[best, row] > LOST] for row, best in enumerate(tops)]
    for visits in BUDGETS:
        parts = []
        for seed, best in zip(sources[:, None], tops, strict=True):
            count, far, _ = spread(flow, state, seed, np.ones(1), budget_for(flow, seed, visits))
            parts.append(terms(flow, state, far, best))
            clear(state, count)
        ratios = np.vstack([part / exact[tops[row], row, None] for row, part in enumerate(parts)])
        tail = _fit_tail(ratios, flow.restart)
        errors = np.abs(ratios @ np.append(1, tail) - 1) * ~np.isin(np.concatenate(tops), hubs)
        if np.quantile(errors, 0.9) < 0.02:
            break
    return flow._replace(tail=tail), visits


def near_budget(adjacency: Adjacency, restart: float, visits: int) -> int | None:
    """The edge visits for a node's list; None where whole vectors are affordable."""
    effort = sweeps_needed(restart, 1e-3) / sweeps_needed(0.15, 1e-3)
    whole = adjacency.n * len(adjacency.indices) * effort <= WHOLE_VECTORS
    return None if whole else int(visits * min(max(effort, 1), 8))


def add_near_ppr(
    arrays: MeasureArrays, piece: Piece, flow: Flow, visits: int, hubs: np.ndarray, runner: Runner
) -> None:
    n, indptr = piece.adjacency.n, piece.adjacency.indptr
    budget = near_budget(piece.adjacency, flow.restart, visits)
    batches, hubs = (spans(n, BLOCK), hubs[:0]) if budget is None else (spans(n, 1024), hubs)
    at_hubs = solved_vectors("Computing the hubs' PPR", flow.push, flow.restart, 1e-3, hubs, runner)
    tasks = Tasks(lambda span: (np.arange(*span), at_hubs.rows(slice(*span))), batches)
    results = runner.map(
        "Finding near PPR", near_ppr, (flow, False, arrays.near_ids.shape[1], budget, hubs), tasks
    )
    for (start, stop), near in zip(batches, results, strict=True):
        rows, total = np.arange(start, stop), flow.source[start:stop]
        arrays.add_near(piece, rows, near.ids, (near.values / total[:, None])[:, :, None])
        edges = near.edges / np.repeat(total, np.diff(indptr[start : stop + 1]))
        arrays.edge_values[piece.edges[indptr[start] : indptr[stop]], 0] = edges.clip(max=1)
        arrays.records[piece.nodes[rows], r.SELF] = (near.own / total).clip(max=1)
        arrays.records[piece.nodes[rows], r.FLOOR] = near.floors / total * (flow.restart < 1)
    if arrays.shape.sources:
        shared = flow, True, arrays.shape.sources, budget, hubs[:0]
        tasks = Tasks(lambda span: (np.arange(*span), np.empty((span[1] - span[0], 0), np.float32)), batches)
        results = runner.map("Finding who reaches each node", near_ppr, shared, tasks)
        for (start, stop), near in zip(batches, results, strict=True):
            nodes = piece.nodes[start:stop]
            arrays.source_ids[nodes] = np.where(near.ids < 0, -1, piece.nodes[near.ids])
            arrays.source_values[nodes] = near.values.clip(max=1)
            arrays.records[nodes, r.SOURCES_FLOOR] = near.floors * (flow.restart < 1)


def calibrated(
    piece: Piece, extra: dict[str, np.ndarray], restart: float, random: np.random.Generator, runner: Runner
) -> tuple[Flow, int, np.ndarray]:
    """A component's spreading, the budget that it needs, and its hubs."""
    runner.observer.begin("Calibrating local PPR")
    mass, popularity = extra["mass"][piece.nodes], extra["popularity"][piece.nodes]
    flow = Flow.of(piece.adjacency, restart, mass, popularity, np.zeros(3))
    hubs = np.argsort(-popularity, kind="stable")[: min(HUBS, len(mass) // 16)]
    return *_calibrate(flow, hubs, random), hubs
