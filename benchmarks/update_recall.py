"""Recall@10 of an index at chosen nodes, against vectors that are solved in blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import leoindex
from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.gauss_seidel import vectors
from leoindex.indexed.offline.components import Piece
from leoindex.indexed.offline.times.green import Green
from leoindex.numerics.sparse_rows import Rows
from leoindex.numerics.top_k import smallest
from leoindex.offline.runner import spans
from leoindex.online.index import router_of

TIMES = ("hitting", "from"), ("hitting", "to"), ("commute", "from")
SHORTLIST = 16  # of a ranking that needs the far ends' heights: so many are solved, and the index's answers


def _answers(index: leoindex.Index, ids: np.ndarray, measure: Any, direction: Any) -> list[np.ndarray]:
    labels = router_of(index).labels
    rankings = (index.top_k(node, 10, measure=measure, direction=direction) for node in labels.take(ids))
    return [labels.ids(list(ranking.nodes)) for ranking in rankings]


def _recall(keys: np.ndarray, node: int, answer: np.ndarray) -> float:
    """Smaller keys are closer, and inf is out of reach. Ties count as right."""
    keys = np.where(np.arange(len(keys)) == node, np.inf, keys)
    best = keys[smallest(keys, 10)]
    best = best[best < np.inf]
    return (keys[answer] <= best[-1] + 1e-6 * abs(best[-1])).sum() / len(best) if len(best) else np.nan


def _ppr(index: leoindex.Index, ids: np.ndarray) -> Iterator[list[float]]:
    router = router_of(index)
    rows = vectors(Rows.steps(router.edges(), router.restart, True), router.restart, 1e-6, ids).T
    keys = (np.where(row > 1e-20, -row, np.inf) for row in rows)
    yield list(map(_recall, keys, ids, _answers(index, ids, "ppr", "from")))


def _directed_times(index: leoindex.Index, ids: np.ndarray) -> Iterator[list[float]]:
    """By the exact method, node by node: for small graphs."""
    for measure, direction in TIMES:
        query: dict[str, Any] = {"measure": measure, "direction": direction, "method": "exact"}
        keys = (np.asarray(index.scores(node, **query)) for node in router_of(index).labels.take(ids))
        yield list(map(_recall, keys, ids, _answers(index, ids, measure, direction)))


def _times(index: leoindex.Index, ids: np.ndarray) -> Iterator[list[float]]:
    """Undirected, at those of `ids` that are in the largest component."""
    edges: Adjacency = router_of(index).edges()
    inside = edges.component == np.bincount(edges.component).argmax()
    piece = Piece.whole(edges).select(np.flatnonzero(inside)).localized()
    green, place = Green(piece.adjacency, 16 * 3000**2), np.zeros(edges.n, np.int64)
    place[piece.nodes[green.order]] = np.arange(green.n)
    sources = ids[inside[ids]]
    columns = green.columns(place[sources], tol=1e-8).T
    rows = np.where(inside, columns.take(place, axis=1), -np.inf)
    own = rows[np.arange(len(sources)), sources]
    answers = [_answers(index, sources, *ranking) for ranking in TIMES]

    stored = router_of(index).stored.parts["times"].arrays["heights"]
    guesses = np.where(np.isfinite(stored), stored, 0)
    likely = [smallest(guesses - turns * row, SHORTLIST) for row in rows for turns in (1, 2)]
    wanted, heights = np.unique(np.concatenate([*likely, *answers[0], *answers[2]])), np.full(edges.n, np.inf)
    for start, stop in spans(len(wanted), 32):  # a height's error is the square of its solve's
        some = place[wanted[start:stop]]
        heights[wanted[start:stop]] = green.columns(some, tol=1e-4)[some, np.arange(len(some))]
    back = own[:, None] - rows
    for keys, found in zip((heights - rows, back, heights - rows + back), answers, strict=True):
        recalls = np.full(len(ids), np.nan)
        recalls[inside[ids]] = list(map(_recall, keys, sources, found))
        yield recalls.tolist()


def near_and_far(index: leoindex.Index, ends: Iterable[Any], first_new: int, samples: int) -> dict[str, str]:
    """By kind of node: recall of PPR, then of hitting time from and to it, and of commute time."""
    router, random = router_of(index), np.random.default_rng(1)
    ids = np.unique(router.labels.ids(list(ends)))
    groups = {
        "changed": ids[ids < first_new],
        "new": ids[ids >= first_new],
        "neighbouring": np.setdiff1d(router.edges().matrix()[ids].indices, ids),
        "random": np.arange(len(index.nodes)),
    }
    groups = {name: random.permutation(group)[:samples] for name, group in groups.items()}
    chosen = np.unique(np.concatenate(list(groups.values())))
    measures = {"ppr": _ppr, "times": _directed_times if router.graph.directed else _times}
    found = [row for name, of in measures.items() if name in index.info["sizes"] for row in of(index, chosen)]
    by_group = {name: np.array(found)[:, chosen.searchsorted(group)] for name, group in groups.items()}
    return {
        name: " / ".join(f"{np.nanmean(row):.3f}" if np.isfinite(row).any() else "-" for row in rows)
        for name, rows in by_group.items()
    }
