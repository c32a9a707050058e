"""How far an index is from exact values, beside a baseline that knows only degrees."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from leoindex.checks import whole
from leoindex.evaluation.truth import ExactRows, exact_ppr, exact_times
from leoindex.indexed.times import IndexedTimesEngine
from leoindex.offline.options import Options
from leoindex.offline.runner import Observer, Runner
from leoindex.online.index import Index, router_of

TIE = 1e-7  # exact scores this close, relatively, are tied
PAIRS = 200_000


class Pairs(NamedTuple):
    exact: np.ndarray
    indexed: np.ndarray
    baseline: np.ndarray


def exact_rows(index: Index, samples: int, seed: int, runner: Runner) -> Iterator[ExactRows]:
    random = np.random.default_rng([seed, 3])
    if "times" in router_of(index).stored.parts:
        yield from exact_times(index, samples, random, runner)
    if "ppr" in router_of(index).stored.parts:
        yield exact_ppr(index, samples, random, runner)


def _degree_only(rows: ExactRows, source: Any, other: Any) -> np.ndarray:
    there, back = rows.baseline[other], rows.baseline[source]
    if rows.measure == "ppr":
        return np.asarray(there)
    if rows.measure == "commute":
        return np.asarray(1 / there + 1 / back)
    return np.asarray(1 / there if rows.direction == "from" else 1 / back + 0 * there)


def _ends(rows: ExactRows, source: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    u, v = rows.nodes[source], rows.nodes[other]
    return (u, v) if rows.direction == "from" else (v, u)


def _stored(index: Index, rows: ExactRows, source: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The pairs that are not handed to the exact solver. Those cost a solve each, and show nothing."""
    if isinstance(engine := router_of(index).engine("index", rows.measure), IndexedTimesEngine):
        return engine.stores(*_ends(rows, source, other), rows.measure)
    return np.ones(len(source), bool)


def _ranks_unaided(index: Index, rows: ExactRows, source: int, k: int) -> bool:
    others = np.arange(0, len(rows.nodes), 1 + len(rows.nodes) // 256)
    if _stored(index, rows, np.full(len(others), source), others).all():
        return True
    label = index.nodes[rows.nodes[source]]
    return router_of(index).shortcuts[rows.measure, rows.direction].one(label, k, False) is not None


def _compare(index: Index, rows: ExactRows, row: np.ndarray, other: np.ndarray, exact: np.ndarray) -> Pairs:
    kept = _stored(index, rows, rows.sources[row], other)
    source, other = rows.sources[row[kept]], other[kept]
    indexed = index.pairs(
        *map(router_of(index).labels.take, _ends(rows, source, other)), measure=rows.measure
    )
    return Pairs(exact[kept], indexed, _degree_only(rows, source, other))


def random_pairs(index: Index, rows: ExactRows) -> Pairs:
    """Pairs of distinct nodes that are not landmarks; for PPR, those above 1e-9."""
    random, fair = np.random.default_rng(0), np.flatnonzero(rows.fair)
    count = min(PAIRS, 2 * len(fair) * len(rows.sources))
    row, other = random.integers(len(rows.sources), size=count), random.choice(fair, count)
    keep = (rows.sources[row] != other) & (rows.values[row, other] > 1e-9)
    return _compare(index, rows, row[keep], other[keep], rows.values[row[keep], other[keep]])


def adjacent_pairs(index: Index, rows: ExactRows) -> Pairs:
    """The edges into the sources, of `rows` of hitting time to them."""
    place = np.full(len(index.nodes), -1)
    place[rows.nodes] = np.arange(len(rows.nodes))
    lists = [place[router_of(index).edges().reverse.neighbors(node)] for node in rows.nodes[rows.sources]]
    row, other = np.repeat(np.arange(len(lists)), list(map(len, lists))), np.concatenate(lists)
    keep = (other >= 0) & (other != rows.sources[row])
    return _compare(index, rows, row[keep], other[keep], rows.values[row[keep], other[keep]])


def rankings(index: Index, rows: ExactRows, k: int) -> tuple[float, float, Pairs] | None:
    """Recall at k of the index and of the baseline, ties counted as right, and the scores returned."""
    place = np.full(len(index.nodes), -1)
    place[rows.nodes] = np.arange(len(rows.nodes))
    sign, ppr = (-1, True) if rows.measure == "ppr" else (1, False)
    among = (
        None
        if rows.direction == "from" or not router_of(index).graph.directed or len(rows.nodes) == len(place)
        else router_of(index).labels.take(rows.nodes)
    )
    by_degree = np.argsort(-rows.baseline, kind="stable")[: k + 1]
    hits, scored = [], []
    for source, values in zip(rows.sources, rows.values, strict=True):
        keys = sign * values
        keys[source] = np.inf
        wanted = min(k, int((keys < (0 if ppr else np.inf)).sum()))
        if wanted == 0 or not _ranks_unaided(index, rows, source, wanted):
            continue
        bar = np.partition(keys, wanted - 1)[wanted - 1]
        right = keys <= bar + TIE * abs(bar)
        label = index.nodes[rows.nodes[source]]
        top = index.top_k(label, wanted, measure=rows.measure, direction=rows.direction, among=among)
        found = place[router_of(index).labels.ids(top.nodes)]
        hits.append(
            [right[found].sum() / wanted, right[by_degree[by_degree != source][:wanted]].sum() / wanted]
        )
        scored.append([values[found], top.scores, _degree_only(rows, source, found)])
    if not hits:
        return None
    recall, baseline = np.mean(hits, axis=0)
    return float(recall), float(baseline), Pairs(*np.hstack(scored))


def relative_errors(pairs: Pairs) -> np.ndarray:
    """Of the index, then of the baseline."""
    return np.asarray(np.abs(np.array(pairs[1:]) - pairs.exact) / pairs.exact.clip(1e-30))


def _figures(index: Index, rows: ExactRows) -> Iterator[tuple[str, Any]]:
    name = f"hitting_{rows.direction}" if rows.measure == "hitting" else rows.measure
    if ranked := rankings(index, rows, 10):
        yield f"{name}_recall", ranked[:2]
        if name == "ppr":
            yield "ppr_top_error", np.quantile(relative_errors(ranked[2]), 0.9, axis=1)
    if name == "hitting_to" and len((pairs := adjacent_pairs(index, rows)).exact):
        yield "adjacent_error", np.quantile(relative_errors(pairs), 0.9, axis=1)
    if name == "hitting_from" or len((pairs := random_pairs(index, rows)).exact) == 0:
        return
    if name == "ppr":
        ratios = np.array(pairs[1:]).clip(1e-300) / pairs.exact
        yield "ppr_factor", np.exp(np.median(np.abs(np.log(ratios)), axis=1))
    else:
        yield f"{rows.measure}_error", np.quantile(relative_errors(pairs), 0.9, axis=1)


def measure(index: Index, truths: Iterator[ExactRows] | list[ExactRows]) -> dict[str, Any]:
    """Each figure as {"index": ..., "degree_only": ...}, and the number of sampled nodes."""
    result: dict[str, Any] = {}
    for rows in truths:
        result["samples"] = max(result.get("samples", 0), len(rows.sources))
        for name, (own, baseline) in _figures(index, rows):
            result[name] = {"index": min(float(own), 1e300), "degree_only": min(float(baseline), 1e300)}
    return result


def evaluate(
    index: Index, *, samples: int = 200, seed: int = 1, observer: Observer | None = None
) -> dict[str, Any]:
    """Measure an index again, from `samples` random nodes."""
    runner = Runner(Options().threads, observer)
    with threadpool_limits(1):
        return measure(index, exact_rows(index, whole("samples", samples, 2), whole("seed", seed, 0), runner))
