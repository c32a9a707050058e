"""Every query method on one index. Run it as `python -m benchmarks.factors methods`."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import leoindex
from benchmarks.common import table
from benchmarks.factor_indexes import Case, open_case

METHOD_CASES = (
    Case("as-22july06", 0.15, ("tong", "fujiwara"), embedded=True),
    Case("ca-CondMat", 0.15, ("tong",), embedded=True),
)
METHODS = {
    "ppr": ("index", "exact", "tong", "fujiwara"),
    "hitting": ("index", "exact"),
    "truncated_hitting": ("exact", "sample", "stream"),
}
SOURCES = 20


def mean_seconds(query: Callable[[Any], object], arguments: Sequence[Any], most: float = 1.5) -> float:
    """The mean time of a query over the arguments, or over as many as `most` seconds allow, once warm."""
    query(arguments[-1])
    began, done = time.perf_counter(), 0
    for argument in arguments:
        query(argument)
        done += 1
        if time.perf_counter() - began > most:
            break
    return (time.perf_counter() - began) / done


def duration(seconds: float) -> str:
    value, unit = next(
        ((seconds / size, name) for size, name in ((1, "s"), (1e-3, "ms")) if seconds >= size),
        (seconds * 1e6, "µs"),
    )
    return f"{value:.1f} {unit}" if value < 10 else f"{value:.0f} {unit}"


def recall_at_10(found: np.ndarray, distance: np.ndarray, source: int) -> float:
    """The share of the first ten `found`, less the source, that are as close as the true tenth."""
    tenth = np.partition(np.delete(distance, source), 9)[9]
    return float((distance[found[found != source][:10]] <= tenth + 1e-6 * abs(tenth)).sum() / 10)


def _row(
    index: leoindex.Index, measure: str, method: str, truths: dict[int, np.ndarray], way: str
) -> list[str]:
    rng, nodes = np.random.default_rng(2), index.nodes
    sources, targets = (index._labels.take(rng.integers(0, len(nodes), 2000)) for _ in range(2))
    options: dict[str, Any] = {"measure": measure, "method": method}

    def pair(ends: tuple[Any, Any]) -> object:
        if measure == "truncated_hitting":
            return index.pairs(*ends, **options)
        return (index.ppr if measure == "ppr" else index.hitting)(*ends, method=method)

    times = (
        mean_seconds(pair, list(zip(sources, targets, strict=True))),
        mean_seconds(lambda u: index.top_k(u, direction=way, **options), sources),
        mean_seconds(lambda u: index.scores(u, direction=way, **options), sources[:100]),
    )
    recalls, near, far = [], [], []
    for source, truth in truths.items():
        distance = -truth if measure == "ppr" else truth
        found = index._labels.ids(index.top_k(nodes[source], direction=way, **options).nodes)
        recalls.append(recall_at_10(found, distance, source))
        others = np.argsort(distance)
        others = others[others != source]
        errors = np.abs(index.scores(nodes[source], direction=way, **options)[others] / truth[others] - 1)
        near.append(errors[:10])
        far.append(errors)
    errors = (np.percentile(np.concatenate(some), 90) for some in (near, far))
    shown = (f"{error:.2g}" if error > 1e-6 else "< 1e-6" for error in errors)
    return [measure, way, f"`{method}`", *map(duration, times), f"{np.mean(recalls):.2f}", *shown]


def compare_methods(case: Case, folder: Path) -> str:
    """Times, and recall and relative error (90th percentile) against method "exact"."""
    index, _ = open_case(case, folder)
    sources = np.random.default_rng(1).choice(len(index.nodes), SOURCES, replace=False).tolist()
    rows = []
    for measure, methods in METHODS.items():
        way = "to" if measure == "hitting" else "from"
        truths = {
            source: index.scores(index.nodes[source], measure=measure, method="exact", direction=way)
            for source in sources
        }
        rows += [
            _row(index, measure, method, truths, way)
            for method in methods
            if method in index._methods(measure)
        ]
    header = [
        "measure",
        "direction",
        "method",
        "pair",
        "top 10",
        "every node",
        "recall@10",
        "error, top 10",
        "error, all",
    ]
    return f"{case.graph}\n\n{table(header, rows)}"
