"""How far an index is from exact values, beside a baseline that knows only degrees."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from leoindex.checks import whole
from leoindex.evaluation.pairs import (
    Pairs,
    adjacent_pairs,
    are_stored,
    banded_pairs,
    degree_only,
    random_pairs,
)
from leoindex.evaluation.times_truth import CORE, exact_times
from leoindex.evaluation.truth import ExactRows, exact_ppr
from leoindex.indexed.engine import IndexedEngine
from leoindex.offline.options import Options
from leoindex.offline.runner import Observer, Runner
from leoindex.online.index import Index, router_of

TIE = 1e-7  # exact scores this close, relatively, are tied


def exact_rows(
    index: Index, samples: int, seed: int, runner: Runner, core: int = CORE
) -> Iterator[ExactRows]:
    random = np.random.default_rng([seed, 3])
    if "times" in router_of(index).stored.parts:
        yield from exact_times(index, samples, random, runner, core)
    if "ppr" in router_of(index).stored.parts:
        yield exact_ppr(index, samples, random, runner)


def _ranks_unaided(index: Index, rows: ExactRows, source: int, k: int) -> bool:
    others = np.arange(0, len(rows.nodes), 1 + len(rows.nodes) // 256)
    if are_stored(index, rows, np.full(len(others), source), others).all():
        return True
    label = index.nodes[rows.nodes[source]]
    return router_of(index).shortcuts[rows.measure, rows.direction].one(label, k, False) is not None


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
        if wanted == 0 or np.isnan(keys).any() or not _ranks_unaided(index, rows, source, wanted):
            continue
        bar = np.partition(keys, wanted - 1)[wanted - 1]
        right = keys <= bar + TIE * abs(bar)
        label = index.nodes[rows.nodes[source]]
        top = index.top_k(label, wanted, measure=rows.measure, direction=rows.direction, among=among)
        found = place[router_of(index).labels.ids(top.nodes)]
        hits.append(
            [right[found].sum() / wanted, right[by_degree[by_degree != source][:wanted]].sum() / wanted]
        )
        scored.append([values[found], top.scores, degree_only(rows, source, found)])
    if not hits:
        return None
    recall, baseline = np.mean(hits, axis=0)
    return float(recall), float(baseline), Pairs(*np.hstack(scored))


def relative_errors(pairs: Pairs) -> np.ndarray:
    """Of the index, then of the baseline."""
    return np.asarray(np.abs(np.array(pairs[1:]) - pairs.exact) / pairs.exact.clip(1e-30))


def factors(pairs: Pairs) -> np.ndarray:
    """How many times too large or too small each value is: the index's, then the baseline's."""
    ratios = np.array(pairs[1:]).clip(1e-100) / pairs.exact
    return np.asarray(np.maximum(ratios, 1 / ratios))


def _storable(value: float) -> float:
    """JSON has no infinity."""
    return float(value) if value < 1e300 else 1e300


def _by_distance(index: Index, rows: ExactRows) -> Iterator[tuple[str, dict[str, Any]]]:
    if (rows.measure, rows.direction) == ("hitting", "from"):
        return  # the same measure as hitting time to a node, all of whose values are exact
    for by in ("hops", "rank") if rows.measure == "ppr" else ("hops",):
        for name, pairs in banded_pairs(index, rows, by):
            errors = (factors if rows.measure == "ppr" else relative_errors)(pairs).clip(max=1e300)
            (median, _), (own, baseline) = np.quantile(errors, [0.5, 0.9], axis=1)
            figure = {"index": own, "degree_only": baseline, "median": median}
            stored = {key: _storable(value) for key, value in figure.items()}
            yield f"{rows.measure}_{by}_{name}", stored | {"pairs": len(pairs.exact)}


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
        yield "ppr_factor", np.median(factors(pairs), axis=1)
    else:
        yield f"{rows.measure}_error", np.quantile(relative_errors(pairs), 0.9, axis=1)


def measure(index: Index, truths: Iterator[ExactRows] | list[ExactRows]) -> dict[str, Any]:
    """Each figure as {"index": ..., "degree_only": ...}, and the number of sampled nodes.

    A band adds its "median" and "pairs", and a recall that rests on a shortlist adds "shortlisted".
    """
    result: dict[str, Any] = {}
    for rows in truths:
        result["samples"] = max(result.get("samples", 0), len(rows.sources))
        for name, (own, baseline) in _figures(index, rows):
            result[name] = {"index": _storable(own), "degree_only": _storable(baseline)}
            if rows.shortlisted and name.endswith("recall"):
                result[name]["shortlisted"] = True
        result.update(_by_distance(index, rows))
        if isinstance(engine := router_of(index).engine("index", rows.measure), IndexedEngine):
            engine.drop_spaces()  # or a build would hold one for each kind of ranking
    return result


def evaluate(
    index: Index, *, samples: int = 200, seed: int = 1, observer: Observer | None = None
) -> dict[str, Any]:
    """Measure an index again, from `samples` random nodes."""
    runner = Runner(Options().threads, observer)
    with threadpool_limits(1):
        return measure(index, exact_rows(index, whole("samples", samples, 2), whole("seed", seed, 0), runner))
