"""Exact values from a sample of nodes, by solvers that share no result with the build."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.gauss_seidel import Steps, vectors
from leoindex.indexed.offline.components import Piece
from leoindex.indexed.offline.times.green import Green
from leoindex.indexed.records import LARGEST
from leoindex.numerics.finiteness import Finiteness
from leoindex.offline.runner import Runner, spans
from leoindex.online.index import Index, router_of

SHORTLIST = 14  # candidates for a top 10 whose heights are solved, where the index has no exact ones


class ExactRows(NamedTuple):
    """values[s, i] is the score of nodes[i] in the ranking of nodes[sources[s]]. All are node ids."""

    measure: str
    direction: str
    nodes: np.ndarray
    sources: np.ndarray
    values: np.ndarray
    fair: np.ndarray  # the nodes whose values are exact, and that no model was fitted to
    baseline: np.ndarray  # each node's share of all in-degree


def _sample(
    count: int, samples: int, landmarks: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Sources, and which nodes are not landmarks; every node counts as such if too few are."""
    fair = ~landmarks if (~landmarks).sum() >= 2 else np.ones(count, bool)
    return random.choice(np.flatnonzero(fair), min(samples, int(fair.sum())), replace=False), fair


def _shares(adjacency: Adjacency) -> np.ndarray:
    arrivals = adjacency.reverse.degree
    return np.asarray(arrivals / arrivals.sum())


def _columns(green: Green, task: tuple[np.ndarray, bool]) -> np.ndarray:
    return green.columns(*task, 1e-10).T


def _heights(green: Green, nodes: np.ndarray) -> np.ndarray:
    """On an undirected graph, the error of a height is the square of the solve's."""
    return np.asarray(
        green.columns(nodes, False, 1e-6 if green.directed else 1e-4)[nodes, np.arange(len(nodes))]
    )


def exact_times(
    index: Index, samples: int, random: np.random.Generator, runner: Runner
) -> Iterator[ExactRows]:
    """Hitting time to, hitting time from and commute time, within the largest closed component.

    The last two need every node's height. Unless the index has exact ones, its own stand in, and those
    of the sources and of the nodes that they put near the top of a ranking are solved.
    """
    adjacency, part = router_of(index).edges(), router_of(index).stored.parts["times"]
    closed = Finiteness.of(adjacency).closed
    members = np.flatnonzero(closed == np.bincount(closed[closed >= 0]).argmax())
    if len(members) < 2:
        return
    tabled, table = np.isnan(part.arrays["heights"][members[0]]), part.arrays["table"]
    if tabled and table[np.isfinite(table)].max() > 1e9:
        return  # the solver below would be less accurate than the table that it measures
    runner.observer.begin("Preparing exact solves")
    piece = Piece.whole(adjacency).select(members).localized()
    green = Green(piece.adjacency, 16 * 3000**2)  # a large core is iterated on: few columns are needed
    nodes, shares = piece.nodes[green.order], _shares(piece.adjacency)[green.order]
    sources, fair = _sample(len(nodes), samples, np.isin(nodes, part.arrays["landmarks"]), random)

    def solve(transpose: bool) -> np.ndarray:
        tasks = [(sources[start:stop], transpose) for start, stop in spans(len(sources), 16)]
        return np.vstack(list(runner.map("Measuring hitting times", _columns, (green,), tasks)))

    columns = solve(False)
    rows = solve(True) if adjacency.directed else columns
    own = columns[np.arange(len(sources)), sources]
    to = own[:, None] - columns
    heights, known = part.arrays["heights"][nodes], np.zeros(len(nodes), bool)
    if part.facts["exact_heights"] and np.isfinite(heights).all():
        known[:] = True
        heights += np.median(own - heights[sources])  # each solver rounds the centre of G its own way
    else:
        unsure = ~np.isfinite(heights)
        for row, back in zip(rows, to, strict=True):
            for scores in (heights - row, heights - row + back):
                unsure[np.argpartition(scores, min(SHORTLIST, len(scores) - 1))[:SHORTLIST]] = True
        wanted = np.flatnonzero(unsure)
        tasks = [wanted[start:stop] for start, stop in spans(len(wanted), 16)]
        heights[wanted] = np.concatenate(list(runner.map("Measuring heights", _heights, (green,), tasks)))
        heights[sources], known[sources] = own, True
    known &= heights < LARGEST  # the exact solver answers for the others
    yield ExactRows("hitting", "to", nodes, sources, to, fair, shares)
    away = heights - rows
    yield ExactRows("hitting", "from", nodes, sources, away, fair & known, shares)
    yield ExactRows("commute", "from", nodes, sources, away + to, fair & known, shares)


def exact_ppr(index: Index, samples: int, random: np.random.Generator, runner: Runner) -> ExactRows:
    adjacency, nodes = router_of(index).edges(), np.arange(len(index.nodes))
    landmarks = np.isin(nodes, router_of(index).stored.parts["ppr"].arrays["landmarks"])
    sources, fair = _sample(len(nodes), samples, landmarks, random)
    shared = Steps.of(adjacency, router_of(index).restart, True, np.float64), router_of(index).restart, 1e-7
    tasks = [sources[start:stop] for start, stop in spans(len(sources), 16)]
    values = np.vstack([block.T for block in runner.map("Measuring PPR", vectors, shared, tasks)])
    values[values < 1e-20] = 0
    values /= values.sum(axis=1, keepdims=True)
    return ExactRows("ppr", "from", nodes, sources, values, fair, _shares(adjacency))
