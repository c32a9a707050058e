"""Builds the part that answers hitting time, commute time and resistance."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed import records as r
from leoindex.indexed.hanging_trees import find_branches
from leoindex.indexed.offline.arrays import Embedding, MeasureArrays
from leoindex.indexed.offline.components import Piece, TimesGroups, pieces
from leoindex.indexed.offline.memory_budget import Budget
from leoindex.indexed.offline.models import fit_euclidean, observed, refine_products
from leoindex.indexed.offline.sample import Sample
from leoindex.indexed.offline.times.green import Green
from leoindex.indexed.offline.times.near_lists import add_near_times
from leoindex.indexed.offline.times.selected_inverse import selected_inverse
from leoindex.indexed.offline.times.solve_tasks import (
    GreenColumns,
    core_entries,
    landmark_columns,
    spectral_layout,
    typical,
)
from leoindex.indexed.offline.times.walk_heights import expected_steps, walked_heights
from leoindex.indexed.tree.offline.pipeline import times_forest
from leoindex.indexed.tree.offline.plan import TreePlan
from leoindex.numerics.finiteness import Finiteness
from leoindex.offline.fitting import fitting
from leoindex.offline.options import Options
from leoindex.offline.runner import Runner
from leoindex.store.part import Part

LANDMARKS = 96


class _Truth(NamedTuple):
    landmarks: np.ndarray
    heights: np.ndarray
    columns: GreenColumns  # G[:, landmarks]
    rows: GreenColumns  # G[landmarks, :] transposed

    def sample(self, rows: np.ndarray, outward: bool) -> Sample:
        if outward:
            times = self.heights[self.landmarks] - self.columns.middle - self.columns.offsets[rows]
        else:
            times = self.heights[rows, None] - self.rows.middle - self.rows.offsets[rows]
        return observed(times, 1 / times.clip(1e-6), rows, self.landmarks, 0.03)


def _choose_truth(green: Green, options: Options, colors: int) -> tuple[str, str]:
    """The method for the heights, and why."""
    core = green.core
    if core.n == 1:
        solve, how = 0.0, "every node can be eliminated, which gives exact heights"
    elif core.inverse is not None:
        solve, how = 0.0, f"elimination leaves a core of {core.n:,} nodes, whose inverse gives exact heights"
    else:
        solve = colors * len(core.links.indices) * 1e-8
        how = f"elimination leaves a core of {core.n:,} nodes, too many to invert; {colors:,} probes solve it"
    walks = expected_steps(green) / 1e8
    if options.truth != "auto":
        return options.truth, f"as asked; {how}" if options.truth == "solve" else "as asked"
    # Walks err by about 3%, several times as much as probes, and the near field needs the probes anyway.
    if options.near == 0 and 5 * walks < solve:
        return "walks", f"they need about {walks:.0f} s, and probing the core about {solve:.0f} s"
    return "solve", f"{how}; walks would add about {max(walks, 1):.0f} s and err by 3%"


def _centred(heights: np.ndarray, x: np.ndarray, y: np.ndarray) -> Embedding:
    """heights[j] - x[i] . y[j], with the origin moved among the nodes so that single precision holds it."""
    source, target = typical(x), typical(y)
    moved = x - source
    return Embedding(-moved @ target, heights - y @ source, moved, moved if y is x else y - target)


def _embed(
    arrays: MeasureArrays, piece: Piece, group: int, options: Options, budget: Budget, runner: Runner
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """One closed component: its nodes, their heights, and how those were found."""
    random = np.random.default_rng([options.seed, 1, group])
    runner.observer.begin("Eliminating nodes and inverting the core")
    with threadpool_limits(options.threads):
        green = Green(piece.adjacency, budget.core)
    piece = piece.select(green.order.astype(np.int64))
    colors = budget.colors(green.core.n)
    method, reason = _choose_truth(green, options, colors)
    exact = method == "solve" and green.core.inverse is not None
    facts: dict[str, Any] = {"truth": method, "reason": reason, "exact_heights": exact}

    # Times go in a unit near their typical size, so that single precision suits any graph.
    unit = float(1 / np.median(green.stationary))
    x, y = spectral_layout(green, options.dim, random, runner)
    x /= unit**0.5
    y /= unit**0.5 if y is not x else 1
    if method == "solve" or options.near:
        entries = core_entries(green.core, colors, random, runner)
        runner.observer.begin("Computing heights and edge times")
        selected = selected_inverse(green.factor, entries, green.n)
        heights = green.heights(selected[0])
        if options.near:
            layout = _centred(heights / unit, x, y)
            add_near_times(arrays, piece, green, entries, selected, layout, runner)
        del entries, selected

    marks = random.choice(green.n, min(options.landmarks or LANDMARKS, green.n), replace=False)
    columns = landmark_columns(green, marks, False, unit, runner)
    rows = landmark_columns(green, marks, True, unit, runner) if green.directed else columns
    if method == "walks":
        heights, walked = walked_heights(piece.adjacency, green, marks, rows, unit, random, runner)
        facts |= walked
    scaled = (heights / unit).clip(max=1e15)
    truth, start = _Truth(marks, scaled, columns, rows), _centred(scaled, x, y)
    if options.model == "leo-sq":
        fitted, stretch = refine_products(start, scaled, truth, runner), unit**0.5
    else:
        fitted, stretch = fit_euclidean(start, truth, options.model == "leo", runner), unit
    in_height = np.where(scaled < 1e15, fitted.in_height.astype(float) * unit, heights)
    out_height, x, y = fitted.out_height.astype(float) * unit, fitted.x.astype(float), fitted.y.astype(float)
    arrays.add_embedding(
        piece.nodes, group, Embedding(out_height, in_height, x * stretch, y * stretch), marks
    )
    return piece.nodes, heights, facts


def _mark_gaps(arrays: MeasureArrays, finite: Finiteness, whole: np.ndarray) -> None:
    """Sets the floors of rankings that hold nodes outside the group, so that those go to the exact solver."""
    starts, ends = np.sort(finite.enter), np.sort(finite.leave)
    upstream = np.searchsorted(starts, finite.leave) - np.searchsorted(starts, finite.enter)
    downstream = np.searchsorted(starts, finite.enter, "right") - np.searchsorted(ends, finite.enter, "right")
    own = np.searchsorted(starts, finite.enter, "right") - np.searchsorted(starts, finite.enter)
    arrays.records[arrays.words[:, r.GROUP] == r.UNGROUPED, r.FLOOR : r.FLOOR + 3] = np.inf
    arrays.records[(upstream > own) & ~whole, r.FLOOR + r.TO] = 0
    arrays.records[(downstream > own) & ~whole, r.FLOOR + r.FROM] = 0


def build_times(
    adjacency: Adjacency,
    finite: Finiteness,
    options: Options,
    budget: Budget,
    runner: Runner,
    trees: TreePlan | None = None,
) -> Part:
    choice = (trees or TreePlan(adjacency, options, runner.observer)).times
    whole, closed, tabled = TimesGroups.of(adjacency, finite.closed, options.near)
    embedded = (closed >= 0) & ~tabled & ~choice.holds(adjacency.n)
    arrays = MeasureArrays(adjacency, options, False, bool(embedded.any()))
    arrays.words[:, r.ENTER], arrays.words[:, r.LEAVE] = finite.enter, finite.leave
    runner.observer.begin("Tabulating small components")
    arrays.add_tables(np.where(whole, -1 - adjacency.component, closed), tabled)

    heights, reports = np.full(adjacency.n, np.nan), []
    with fitting(runner.observer) if embedded.any() else nullcontext():
        for group, piece in enumerate(pieces(adjacency, closed, embedded)):
            nodes, values, report = _embed(arrays, piece, group, options, budget, runner)
            heights[nodes] = values
            reports.append(report)
    reason = "every closed component is small enough for a table"
    if len(choice.nodes):
        forest = times_forest(adjacency, choice, runner)
        arrays.add_forest(forest)
        heights[choice.nodes], reason = forest.heights, "the separator tree gives exact heights"
    _mark_gaps(arrays, finite, whole)
    facts: dict[str, Any] = reports[0] if reports else {"truth": "solve", "reason": reason}
    facts["tree"] = choice.facts(embedded)
    facts["exact_heights"] = all(report["exact_heights"] for report in reports)
    extra = {"heights": heights}
    if not adjacency.directed:
        extra["volume"] = np.bincount(adjacency.component, adjacency.degree)[adjacency.component]
        if arrays.near_ids.shape[1]:
            roots, arrays.branches = find_branches(*adjacency.arrays, adjacency.degree, extra["volume"])
            arrays.words[:, r.ROOT] = roots
    return arrays.finish(extra, facts)
