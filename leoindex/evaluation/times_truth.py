"""Exact hitting and commute times from a sample of nodes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from leoindex.evaluation.bands import HOPS
from leoindex.evaluation.truth import ExactRows, arrival_shares, blocks_of, hops_from, row_table, sampled
from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.offline.components import TABLE_LIMIT, local_piece
from leoindex.indexed.offline.times.core_sketch import Entries
from leoindex.indexed.offline.times.elimination import WHOLE
from leoindex.indexed.offline.times.green import Green
from leoindex.indexed.offline.times.selected_inverse import selected_inverse
from leoindex.numerics.finiteness import Finiteness
from leoindex.offline.runner import Runner
from leoindex.online.index import Index, router_of
from leoindex.store.scratch import Scratch

CORE = 3000  # a larger core is iterated on: few columns are needed
SHORTLIST = 14  # candidates for a top 10 whose heights are solved, where not all of them can be
SOLVED = 10 * 2**20  # the most entries in a task's columns; a solve takes about 30 bytes for each
PARTNERS = 32  # the fewest pairs in a band of hops with both ends solved


def _solver(adjacency: Adjacency, core: int, scratch: Scratch) -> Green:
    """A dense inverse loses digits where weights span many decades, so then every node is eliminated."""
    if adjacency.weights.max() > 1e8 * adjacency.weights.min():
        green = Green(adjacency, 16 * min(core, WHOLE) ** 2, scratch)
        if green.core.inverse is not None:
            return green
    return Green(adjacency, 16 * core**2, scratch)


def _columns(green: Green, transpose: bool, nodes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(green.columns(nodes, transpose, 1e-10 if green.directed else 1e-8).T)


def _hide_rounding(times: np.ndarray, source: int, heights: np.ndarray | float) -> None:
    """NaN in place of the times that rounding hides, being differences of terms as large as `heights`."""
    if np.max(heights) > 1e12:
        times[times < 1e-12 * heights], times[source] = np.nan, 0


def _heights(green: Green, nodes: np.ndarray) -> np.ndarray:
    """On an undirected graph, the error of a height is the square of the solve's."""
    return np.asarray(
        green.columns(nodes, False, 1e-7 if green.directed else 1e-4)[nodes, np.arange(len(nodes))]
    )


def _partners(hops: np.ndarray, sources: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Far ends for the bands that pairs of sources leave thin. Each costs a rough solve, for its height."""
    partners: list[int] = []
    for band in range(len(HOPS) + 1):
        missing = max(PARTNERS, len(sources) // 2) - (hops[:, sources] == band).sum() // 2
        choices = (np.flatnonzero(row == band) for row in hops[: max(0, missing)])
        partners += [random.choice(nodes) for nodes in choices if len(nodes)]
    return np.array(partners, np.int64)


def _shortlist(guesses: np.ndarray, rows: np.ndarray, to: np.ndarray) -> np.ndarray:
    """The nodes that would lead a ranking from a source, or by commute time, were the heights as guessed."""
    last, chosen = min(SHORTLIST, len(guesses) - 1), []
    for row, back in zip(rows, to, strict=True):
        chosen += [
            np.argpartition(keys, last)[:SHORTLIST].copy() for keys in (guesses - row, guesses - row + back)
        ]
    return np.concatenate(chosen)


def exact_times(
    index: Index, samples: int, random: np.random.Generator, runner: Runner, core: int = CORE
) -> Iterator[ExactRows]:
    """Hitting time to, hitting time from and commute time, within the largest closed component.

    The last two need the far end's height. All heights are solved if elimination leaves at most `core`
    nodes. Otherwise a few are, and the index's own serve to guess which nodes may lead a ranking.
    """
    adjacency = router_of(index).edges()
    closed = Finiteness.of(adjacency).closed
    members = np.flatnonzero(closed == np.bincount(closed[closed >= 0]).argmax())
    if len(members) < 2:
        return
    runner.observer.begin("Preparing exact solves")
    piece = local_piece(adjacency, members, runner)
    green = runner.call(_solver, piece.adjacency, core, runner.scratch)
    nodes, shares = piece.nodes[green.order], arrival_shares(piece.adjacency)[green.order]
    sources, fair = sampled(index, "times", nodes, samples, random)
    heights = None
    if green.core.inverse is not None:
        heights = green.heights(selected_inverse(green.factor, Entries.exact(green.core.inverse), green.n)[0])
        if len(nodes) <= TABLE_LIMIT and heights.max() > 1e9:
            return  # this solver subtracts, and would be less accurate than the table that it measures

    size = 1 << min(max(SOLVED // len(nodes), 1), 16).bit_length() - 1

    def solve(transpose: bool) -> np.ndarray:
        return row_table("Measuring hitting times", _columns, (green, transpose), sources, size, runner)

    def distances(edges: Adjacency) -> np.ndarray:
        return row_table("Measuring distances", hops_from, (edges, green.order), sources, 32, runner)

    columns, hops = solve(False), distances(piece.adjacency)
    own = columns[np.arange(len(sources)), sources]
    to, every = runner.scratch.zeros(columns.shape), np.ones(len(nodes), bool)
    for row, source in enumerate(sources):
        _hide_rounding(np.subtract(own[row], columns[row], out=to[row]), source, own[row])
    rows = solve(True) if adjacency.directed else columns
    hops_to = distances(piece.adjacency.reverse) if adjacency.directed else hops
    yield ExactRows("hitting", "to", nodes, sources, to, fair, shares, hops_to, every)

    judged, shortlisted = every, heights is None
    if heights is None:
        stored = router_of(index).heights()
        heights = 1 / green.stationary
        if stored is not None:
            heights = np.where(np.isfinite(stored[0][nodes]), stored[0][nodes], heights)
        partners = _partners(hops, sources, random)
        wanted = np.setdiff1d(np.append(_shortlist(heights, rows, to), partners), sources)
        solved = runner.map("Measuring heights", _heights, (green,), blocks_of(wanted, 2 * size))
        heights[wanted], heights[sources] = np.concatenate([np.empty(0), *solved]), own
        fair = np.isin(np.arange(len(nodes)), sources)
        judged = fair | np.isin(np.arange(len(nodes)), partners)
    away, commute = np.subtract(heights, rows, out=rows), runner.scratch.zeros(rows.shape)
    for row, source in enumerate(sources):
        _hide_rounding(np.add(away[row], to[row], out=commute[row]), source, own[row])
        for values in away, commute:
            _hide_rounding(values[row], source, heights)
    for name, values in ("hitting", away), ("commute", commute):
        yield ExactRows(name, "from", nodes, sources, values, fair, shares, hops, judged, shortlisted)
