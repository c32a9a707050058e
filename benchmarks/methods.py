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
from leoindex.online.index import router_of

METHOD_CASE = Case("as-22july06", 0.15, ("tong", "fujiwara"), embedded=True)
METHODS = {
    "ppr": ("index", "exact", "tong", "fujiwara"),
    "hitting": ("index", "exact"),
    "truncated_hitting": ("exact", "sample", "stream"),
}
SOURCES = 20


def mean_seconds(query: Callable[[Any], object], arguments: Sequence[Any], most: float = 1.5) -> float:
    """The mean time of a query over the arguments, or over as many as `most` seconds allow, once warm."""
    for _ in range(2):  # the first call opens the engine, and the second loads its short path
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


class _Trial:
    """One measure in one direction, with exact values for a sample of sources."""

    def __init__(self, index: leoindex.Index, measure: str) -> None:
        self.index, self.measure = index, measure
        self.way = "to" if measure == "hitting" else "from"
        rng = np.random.default_rng(1)
        self.sources, self.targets = (
            router_of(index).labels.take(rng.integers(0, len(index.nodes), 2000)) for _ in range(2)
        )
        for label in (*self.sources, *self.targets):
            router_of(index).labels.id(
                label
            )  # a label's first use is slower, and would count against the first method
        self.truths = [
            (source, self.top("exact", source), self.values("exact", source, self.targets[:SOURCES]))
            for source in self.sources[-SOURCES:]
        ]

    def top(self, method: str, source: Any) -> leoindex.Ranking:
        return self.index.top_k(source, measure=self.measure, method=method, direction=self.way)

    def values(self, method: str, source: Any, others: Any) -> np.ndarray:
        ends = (source, others) if self.way == "from" else (others, source)
        return self.index.pairs(*ends, measure=self.measure, method=method)

    def times(self, method: str) -> list[str]:
        index, measure = self.index, self.measure

        def pair(ends: tuple[Any, Any]) -> object:
            if measure == "truncated_hitting":
                return self.values(method, *ends)
            return (index.ppr if measure == "ppr" else index.hitting)(*ends, method=method)

        def vector(source: Any) -> object:
            return index.scores(source, measure=measure, method=method, direction=self.way)

        pairs = list(zip(self.sources, self.targets, strict=True))
        quadratic = (measure, method) == ("truncated_hitting", "exact")  # one sweep for each target
        return [
            duration(mean_seconds(pair, pairs)),
            duration(mean_seconds(lambda source: self.top(method, source), self.sources)),
            "" if quadratic else duration(mean_seconds(vector, self.sources[:100])),
        ]

    def quality(self, method: str) -> list[str]:
        if method == "exact":
            return ["", "", ""]
        hits, near, far, sign = 0, [], [], -1 if self.measure == "ppr" else 1
        for source, best, truth in self.truths:
            found = self.values("exact", source, self.top(method, source).nodes)
            hits += (sign * (found / best.scores[-1] - 1) <= 1e-5).sum()  # a tie with the tenth counts
            near.append(self.values(method, source, best.nodes) / best.scores)
            far.append(self.values(method, source, self.targets[:SOURCES]) / truth)
        errors = (np.nanpercentile(np.abs(np.concatenate(ratios) - 1), 90) for ratios in (near, far))
        return [f"{hits / 10 / SOURCES:.2f}", *(f"{e:.2g}" if e > 1e-5 else "< 1e-5" for e in errors)]


def compare_methods(case: Case, folder: Path) -> str:
    """Times; then, against method "exact", recall and the 90th percentile of the relative error."""
    index, _ = open_case(case, folder)
    rows = []
    for measure, methods in METHODS.items():
        trial = _Trial(index, measure)
        for method in methods:
            rows.append(
                [f"{measure}, {trial.way}", f"`{method}`", *trial.times(method), *trial.quality(method)]
            )
    header = [
        "measure",
        "method",
        "pair",
        "top 10",
        "every node",
        "recall@10",
        "error, top 10",
        "error, random",
    ]
    return table(header, rows)
