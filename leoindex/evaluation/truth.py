"""Exact values from a sample of nodes, solved from the graph alone: none is taken from the index."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from leoindex.evaluation.bands import HOPS, hop_bands
from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.gauss_seidel import sweep, sweeps_needed, vectors
from leoindex.indexed.offline.components import TABLE_LIMIT, Piece
from leoindex.indexed.offline.times.core_sketch import Entries
from leoindex.indexed.offline.times.elimination import WHOLE
from leoindex.indexed.offline.times.green import Green
from leoindex.indexed.offline.times.selected_inverse import selected_inverse
from leoindex.numerics.finiteness import Finiteness
from leoindex.numerics.sparse_rows import Rows
from leoindex.offline.runner import Runner, spans
from leoindex.online.index import Index, router_of

LEAST_PPR = 1e-12  # smaller values are not solved to any relative accuracy, and not judged
CORE = 3000  # a larger core is iterated on: few columns are needed
SHORTLIST = 14  # candidates for a top 10 whose heights are solved, where not all of them can be
PARTNERS = 32  # the fewest pairs in a band of hops with both ends solved


class ExactRows(NamedTuple):
    """values[s, i] is the score of nodes[i] in the ranking of nodes[sources[s]]. All are node ids."""

    measure: str
    direction: str
    nodes: np.ndarray
    sources: np.ndarray
    values: np.ndarray
    fair: np.ndarray  # the nodes for random pairs: exact, drawn evenly, and no model was fitted to them
    baseline: np.ndarray  # each node's share of all in-degree
    hops: np.ndarray  # the band of each value's pair
    judged: np.ndarray  # the nodes for bands: exact, and not chosen for their rank
    shortlisted: bool = False  # only the likely top 10 of each ranking is exact


def _sample(
    index: Index, part: str, nodes: np.ndarray, samples: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Sources, and which nodes are not landmarks; every node counts as such if too few are."""
    fair = ~np.isin(nodes, router_of(index).stored.parts[part].arrays.get("landmarks", []))
    fair |= fair.sum() < 2
    return random.choice(np.flatnonzero(fair), min(samples, int(fair.sum())), replace=False), fair


def _shares(adjacency: Adjacency) -> np.ndarray:
    arrivals = adjacency.reverse.degree
    return np.asarray(arrivals / arrivals.sum())


def _blocks(nodes: np.ndarray, size: int = 16) -> list[np.ndarray]:
    return [nodes[start:stop] for start, stop in spans(len(nodes), size)]


def _stacked(blocks: Iterator[np.ndarray], rows: int, columns: int) -> np.ndarray:
    """As `np.vstack`, in half the memory."""
    whole = np.empty((rows, columns))
    for (start, stop), block in zip(spans(rows, 16), blocks, strict=True):
        whole[start:stop] = block
    return whole


def _hops(adjacency: Adjacency, sources: np.ndarray, runner: Runner) -> np.ndarray:
    return np.vstack(list(runner.map("Measuring distances", hop_bands, (adjacency,), _blocks(sources, 32))))


def _solver(adjacency: Adjacency, core: int) -> Green:
    """A dense inverse loses digits where weights span many decades, so then every node is eliminated."""
    if adjacency.weights.max() > 1e8 * adjacency.weights.min():
        green = Green(adjacency, 16 * min(core, WHOLE) ** 2)
        if green.core.inverse is not None:
            return green
    return Green(adjacency, 16 * core**2)


def _columns(green: Green, transpose: bool, nodes: np.ndarray) -> np.ndarray:
    return green.columns(nodes, transpose, 1e-10 if green.directed else 1e-8).T


def _legible(times: np.ndarray, sources: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """NaN in place of the times that rounding hides, being differences of terms as large as `heights`."""
    if heights.max() > 1e12:
        times = np.where(times < 1e-12 * heights, np.nan, times)
        times[np.arange(len(sources)), sources] = 0
    return times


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
        chosen += [np.argpartition(keys, last)[:SHORTLIST] for keys in (guesses - row, guesses - row + back)]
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
    piece = Piece.whole(adjacency).select(members).localized()
    green = _solver(piece.adjacency, core)
    nodes, shares = piece.nodes[green.order], _shares(piece.adjacency)[green.order]
    sources, fair = _sample(index, "times", nodes, samples, random)
    heights = None
    if green.core.inverse is not None:
        heights = green.heights(selected_inverse(green.factor, Entries.exact(green.core.inverse), green.n)[0])
        if len(nodes) <= TABLE_LIMIT and heights.max() > 1e9:
            return  # this solver subtracts, and would be less accurate than the table that it measures

    def solve(transpose: bool) -> np.ndarray:
        blocks = runner.map("Measuring hitting times", _columns, (green, transpose), _blocks(sources))
        return _stacked(blocks, len(sources), len(nodes))

    def distances(edges: Adjacency) -> np.ndarray:
        return _hops(edges, green.order[sources], runner).take(green.order, axis=1)

    columns, hops = solve(False), distances(piece.adjacency)
    rows = solve(True) if adjacency.directed else columns
    own = columns[np.arange(len(sources)), sources]
    to, every = own[:, None] - columns, np.ones(len(nodes), bool)
    hops_to = distances(piece.adjacency.reverse) if adjacency.directed else hops
    yield ExactRows(
        "hitting", "to", nodes, sources, _legible(to, sources, own[:, None]), fair, shares, hops_to, every
    )

    judged, shortlisted = every, heights is None
    if heights is None:
        stored = router_of(index).heights()
        heights = 1 / green.stationary
        if stored is not None:
            heights = np.where(np.isfinite(stored[0][nodes]), stored[0][nodes], heights)
        partners = _partners(hops, sources, random)
        wanted = np.setdiff1d(np.append(_shortlist(heights, rows, to), partners), sources)
        solved = runner.map("Measuring heights", _heights, (green,), _blocks(wanted))
        heights[wanted], heights[sources] = np.concatenate([np.empty(0), *solved]), own
        fair = np.isin(np.arange(len(nodes)), sources)
        judged = fair | np.isin(np.arange(len(nodes)), partners)
    away = np.subtract(heights, rows, out=rows)
    for name in "hitting", "commute":
        values = away if name == "hitting" else _legible(away + to, sources, own[:, None])
        values = _legible(values, sources, heights)
        yield ExactRows(name, "from", nodes, sources, values, fair, shares, hops, judged, shortlisted)


def _ppr(steps: Rows, restart: float, nodes: np.ndarray) -> np.ndarray:
    """Sweeps go on until the far values have settled too, which takes longest where paths are long."""
    block = vectors(steps, restart, 1e-5, nodes)
    slot = np.full(len(block), -1, np.int32)
    slot[nodes] = np.arange(len(nodes))
    floor = LEAST_PPR * block.sum(axis=0)
    while True:
        bar = 1.001 * block + 0.001 * floor
        for _ in range(sweeps_needed(restart, 0.1)):  # these leave about a tenth of what they add
            sweep(steps, block, slot, restart)
        if not (block > bar).any():
            block[block < 1e-20] = 0
            return np.asarray((block / block.sum(axis=0)).T)


def exact_ppr(index: Index, samples: int, random: np.random.Generator, runner: Runner) -> ExactRows:
    adjacency, restart = router_of(index).edges(), router_of(index).restart
    nodes = np.arange(adjacency.n)
    sources, fair = _sample(index, "ppr", nodes, samples, random)
    shared = Rows.steps(adjacency, restart, True), restart
    values = _stacked(runner.map("Measuring PPR", _ppr, shared, _blocks(sources)), len(sources), len(nodes))
    hops, every = _hops(adjacency, sources, runner), np.ones(len(nodes), bool)
    return ExactRows("ppr", "from", nodes, sources, values, fair, _shares(adjacency), hops, every)
