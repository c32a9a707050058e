"""Builds the part that answers personalized PageRank."""

from __future__ import annotations

from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed import records as r
from leoindex.indexed.budgeted_push import BudgetedPush, Flow, budget_for, clear, spread, terms
from leoindex.indexed.gauss_seidel import Steps, resolve, sweeps_needed, vectors
from leoindex.indexed.offline.arrays import MeasureArrays
from leoindex.indexed.offline.components import Piece, pieces, tabled_nodes
from leoindex.indexed.offline.models import fit_euclidean, fit_products, observed
from leoindex.indexed.offline.ppr_near_kernels import LOST, near_ppr
from leoindex.indexed.offline.sample import Sample
from leoindex.indexed.reach_marks import reach_marks
from leoindex.indexed.tree.offline.pipeline import ppr_forest
from leoindex.indexed.tree.offline.plan import TreePlan
from leoindex.offline.fitting import fitting
from leoindex.offline.options import Options
from leoindex.offline.runner import Runner, spans
from leoindex.store.part import Part

LANDMARKS = 384
HUBS = 128
BLOCK = 64
BUDGETS = 4000, 8000, 16_000, 32_000  # edge visits for the near list of a node with few neighbours
WHOLE_VECTORS = 1.5e9  # nodes times edges up to which whole vectors are affordable


class _Truth(NamedTuple):
    """-log PPR. The vectors are not normalized; `rows` is None where symmetry gives it."""

    landmarks: np.ndarray
    columns: np.ndarray
    rows: np.ndarray | None
    mass: np.ndarray
    degree: np.ndarray
    strong: np.ndarray

    def sample(self, rows: np.ndarray, outward: bool) -> Sample:
        marks = self.landmarks
        if outward:
            values = self.columns[rows] / self.mass[rows, None]
        elif self.rows is None:
            values = self.columns[rows] * self.degree[rows, None] / self.degree[marks]
        else:
            values = self.rows[rows] / self.mass[marks]
        reached = (values > LOST) | (self.strong[rows, None] == self.strong[marks])
        smallest = np.float32(1e-7 / len(self.mass))  # smaller values would use up dimensions for nothing
        return observed(-np.log(np.maximum(values, smallest)), reached.astype(np.float32), rows, marks, 0.35)


def _vectors(
    activity: str, steps: Steps, restart: float, error: float, marks: np.ndarray, runner: Runner
) -> np.ndarray:
    result, blocks = np.empty((len(steps.indptr) - 1, len(marks)), np.float32), spans(len(marks), BLOCK)
    tasks = [marks[start:stop] for start, stop in blocks]
    solved = runner.map(activity, vectors, (steps, restart, error), tasks)
    for (start, stop), block in zip(blocks, solved, strict=True):
        result[:, start:stop] = block
    return result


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
    tops = [np.argpartition(-values, 32)[:32] for values in exact.T]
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


def _add_near(
    arrays: MeasureArrays, piece: Piece, flow: Flow, visits: int, hubs: np.ndarray, runner: Runner
) -> None:
    n, indptr = piece.adjacency.n, piece.adjacency.indptr
    effort = sweeps_needed(flow.restart, 1e-3) / sweeps_needed(0.15, 1e-3)
    whole = n * indptr[-1] * effort <= WHOLE_VECTORS
    batches = spans(n, BLOCK if whole else 1024)
    hubs, budget = (hubs[:0], None) if whole else (hubs, int(visits * min(max(effort, 1), 8)))
    at_hubs = _vectors("Computing the hubs' PPR", flow.push, flow.restart, 1e-3, hubs, runner)
    tasks = [(start, at_hubs[start:stop]) for start, stop in batches]
    results = runner.map("Finding near PPR", near_ppr, (flow, arrays.near_ids.shape[1], budget, hubs), tasks)
    for (start, stop), near in zip(batches, results, strict=True):
        rows, total = np.arange(start, stop), flow.source[start:stop]
        arrays.add_near(piece, rows, near.ids, (near.values / total[:, None])[:, :, None])
        edges = near.edges / np.repeat(total, np.diff(indptr[start : stop + 1]))
        arrays.edge_values[piece.edges[indptr[start] : indptr[stop]], 0] = edges.clip(max=1)
        arrays.records[piece.nodes[rows], r.SELF] = (near.own / total).clip(max=1)
        arrays.records[piece.nodes[rows], r.FLOOR] = near.floors / total * (flow.restart < 1)


def _random(options: Options, group: int) -> np.random.Generator:
    return np.random.default_rng([options.seed, 2, group])


def _calibrated(
    piece: Piece, extra: dict[str, np.ndarray], restart: float, random: np.random.Generator, runner: Runner
) -> tuple[Flow, int, np.ndarray]:
    """A component's spreading, the budget that it needs, and its hubs."""
    runner.observer.begin("Calibrating local PPR")
    mass, popularity = extra["mass"][piece.nodes], extra["popularity"][piece.nodes]
    flow = Flow.of(piece.adjacency, restart, mass, popularity, np.zeros(3))
    hubs = np.argsort(-popularity, kind="stable")[: min(HUBS, len(mass) // 16)]
    return *_calibrate(flow, hubs, random), hubs


def _embed(
    arrays: MeasureArrays,
    piece: Piece,
    group: int,
    extra: dict[str, np.ndarray],
    options: Options,
    runner: Runner,
) -> np.ndarray:
    """One weak component. Returns the coefficients of its spreading."""
    adjacency, restart = piece.adjacency, options.restart
    random = _random(options, group)
    flow, visits, hubs = _calibrated(piece, extra, restart, random, runner)
    mass, popularity, outgoing, incoming = flow.source, flow.target, flow.push, flow.pull
    arrays.records[piece.nodes, r.SELF], arrays.records[piece.nodes, r.FLOOR] = restart / mass, 1
    if options.near:
        _add_near(arrays, piece, flow, visits, hubs, runner)

    # A landmark that walks cannot both enter and leave tells nothing of one direction.
    useful = (np.diff(outgoing.indptr) > 0) & (np.diff(incoming.indptr) > 0)
    marks = np.argsort(random.random(adjacency.n) - useful)[: options.landmarks or LANDMARKS]
    marks = random.permutation(marks)
    solve = partial(
        _vectors, "Computing the landmarks' PPR", restart=restart, error=0.01, marks=marks, runner=runner
    )
    columns = solve(outgoing)
    rows = solve(incoming) if adjacency.directed else None
    degree = (adjacency.degree / adjacency.degree.max()).clip(1e-30).astype(np.float32)
    truth = _Truth(marks, columns, rows, mass.astype(np.float32), degree, adjacency.strong_component)
    embedding = fit_products(truth, -np.log(popularity.clip(1e-30)), options.dim, random, runner)
    if options.model != "leo-sq":
        embedding = fit_euclidean(embedding, truth, options.model == "leo", runner)
    arrays.add_embedding(piece.nodes, group, embedding, marks)
    return flow.tail


def _node_arrays(adjacency: Adjacency, restart: float) -> dict[str, np.ndarray]:
    """The share of each node's walks that are never lost, and where walks tend to end in each component."""
    component, mass = adjacency.component, np.ones(adjacency.n)
    popularity = adjacency.reverse.degree
    if adjacency.directed:
        mass = resolve(Steps.of(adjacency, restart, False, np.float64), restart, mass)
        arrivals = np.diff(adjacency.reverse.indptr).astype(float)
        popularity = resolve(Steps.of(adjacency, restart, True, np.float64), restart, arrivals)
    else:
        mass[adjacency.degree == 0] = restart
    totals = np.bincount(component, popularity)[component]
    return {"mass": mass, "popularity": popularity / np.where(totals > 0, totals, 1)}


def build_ppr(adjacency: Adjacency, options: Options, runner: Runner, trees: TreePlan | None = None) -> Part:
    component, choice = adjacency.component, (trees or TreePlan(adjacency, options, runner.observer)).ppr
    tabled = tabled_nodes(component, options.near)
    embedded = ~tabled & ~choice.holds(adjacency.n)
    arrays = MeasureArrays(adjacency, options, True, bool(embedded.any()))
    arrays.words[:, r.STRONG] = adjacency.strong_component
    runner.observer.begin("Tabulating small components")
    arrays.add_tables(component, tabled, options.restart)
    extra = _node_arrays(adjacency, options.restart)
    with fitting(runner.observer) if embedded.any() else nullcontext():
        parts = enumerate(pieces(adjacency, component, embedded))
        tails = [_embed(arrays, piece, group, extra, options, runner) for group, piece in parts]
    if len(choice.nodes):
        forest = ppr_forest(adjacency, choice, options.restart, extra["mass"], runner)
        arrays.add_forest(forest)
        if not tails:  # spreading still serves the queries that have many seeds
            nodes = forest.piece.nodes[: choice.first]
            piece = Piece.whole(adjacency).select(nodes).localized()
            tails = [_calibrated(piece, extra, options.restart, _random(options, 0), runner)[0].tail]
    if adjacency.directed:
        extra["reach"] = reach_marks(adjacency)
    facts = {"tail": tails[0].tolist() if tails else [0.0, 0.0, 0.0], "tree": choice.facts(embedded)}
    return arrays.finish(extra, facts)
