"""Samples of pairs, each with its exact value, the index's and a baseline's."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from leoindex.evaluation.bands import HOPS, NO_BAND, RANKS, band_names, draws, rank_bands
from leoindex.evaluation.truth import LEAST_PPR, ExactRows
from leoindex.indexed.times import IndexedTimesEngine
from leoindex.online.index import Index, router_of

PAIRS = 200_000
BAND_TARGETS = 100  # from each source in each band


class Pairs(NamedTuple):
    exact: np.ndarray
    indexed: np.ndarray
    baseline: np.ndarray


def degree_only(rows: ExactRows, source: Any, other: Any) -> np.ndarray:
    there, back = rows.baseline[other], rows.baseline[source]
    if rows.measure == "ppr":
        return np.asarray(there)
    if rows.measure == "commute":
        return np.asarray(1 / there + 1 / back)
    return np.asarray(1 / there if rows.direction == "from" else 1 / back + 0 * there)


def _ends(rows: ExactRows, source: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    u, v = rows.nodes[source], rows.nodes[other]
    return (u, v) if rows.direction == "from" else (v, u)


def are_stored(index: Index, rows: ExactRows, source: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The pairs that are not handed to the exact solver. Those cost a solve each, and show nothing."""
    if isinstance(engine := router_of(index).engine("index", rows.measure), IndexedTimesEngine):
        return engine.stores(*_ends(rows, source, other), rows.measure)
    return np.ones(len(source), bool)


def _compare(index: Index, rows: ExactRows, row: np.ndarray, other: np.ndarray, exact: np.ndarray) -> Pairs:
    kept = are_stored(index, rows, rows.sources[row], other)
    source, other = rows.sources[row[kept]], other[kept]
    indexed = index.pairs(
        *map(router_of(index).labels.take, _ends(rows, source, other)), measure=rows.measure
    )
    return Pairs(exact[kept], indexed, degree_only(rows, source, other))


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
    keep = (other >= 0) & (other != rows.sources[row]) & np.isfinite(rows.values[row, other])
    return _compare(index, rows, row[keep], other[keep], rows.values[row[keep], other[keep]])


def banded_pairs(index: Index, rows: ExactRows, by: str) -> Iterator[tuple[str, Pairs]]:
    """The name and the pairs of each band, `by` hops or rank. PPR counts down to `LEAST_PPR`."""
    random, names = np.random.default_rng(0), band_names(HOPS if by == "hops" else RANKS)
    drawn: dict[int, list[np.ndarray]] = {}
    nodes = np.flatnonzero(rows.judged)
    judged = slice(None) if len(nodes) == len(rows.judged) else nodes
    for row, values in enumerate(rows.values):
        bands = rows.hops[row] if by == "hops" else rank_bands(values, rows.sources[row], LEAST_PPR)
        bands = np.where(values[judged] > LEAST_PPR, bands[judged], np.uint8(NO_BAND))
        for band, places in draws(bands, BAND_TARGETS, random):
            targets = nodes[places]
            drawn.setdefault(band, []).append(np.array([np.full(len(targets), row), targets]))
    for band in sorted(drawn):
        place, other = np.hstack(drawn[band])
        if len((pairs := _compare(index, rows, place, other, rows.values[place, other])).exact):
            yield names[band], pairs
