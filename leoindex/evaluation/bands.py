"""Bands of distance, by hops and by a target's true rank, and draws of targets from each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from leoindex.evaluation.hop_kernels import mark_levels
from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.top_k import smallest

# The last of each band; one more holds the rest. They widen, since a road graph is hundreds of hops across.
HOPS = 1, 2, 3, 4, 6, 10, 20, 50, 200
RANKS = 10, 60, 200, 1000, 5000
NO_BAND = 255  # the source itself, and what is not judged


def band_names(ends: tuple[int, ...]) -> list[str]:
    firsts = [1, *(end + 1 for end in ends)]
    spans = [f"{first}-{end}" if first < end else str(end) for first, end in zip(firsts, ends, strict=False)]
    return [*spans, f"{firsts[-1]}+"]


def hop_bands(adjacency: Adjacency, sources: np.ndarray) -> np.ndarray:
    """(sources, nodes): the band of the fewest hops from each of up to 64 distinct sources to each node.

    The last band also holds what is out of reach.
    """
    marks = np.searchsorted(HOPS, np.arange(HOPS[-1] + 1)).astype(np.uint8)
    marks[0] = NO_BAND
    bands = np.full((adjacency.n, len(sources)), len(HOPS), np.uint8)
    mark_levels(adjacency.indptr, adjacency.indices, sources.astype(np.int64), marks, bands)
    return np.ascontiguousarray(bands.T)


def rank_bands(scores: np.ndarray, source: int, least: float) -> np.ndarray:
    """The band of each node's place among the others, highest score first. None up to `least` is placed."""
    top = np.flatnonzero(scores > least)
    top = top[top != source]
    top = top[smallest(-scores[top], RANKS[-1])]
    bands = np.full(len(scores), len(RANKS), np.uint8)
    bands[top] = np.searchsorted(RANKS, 1 + np.arange(len(top)))
    bands[source] = NO_BAND
    return bands


def draws(bands: np.ndarray, most: int, random: np.random.Generator) -> Iterator[tuple[int, np.ndarray]]:
    """Each band that has nodes, and up to `most` of them at random."""
    for band in range(max(len(HOPS), len(RANKS)) + 1):
        if len(nodes := np.flatnonzero(bands == band)):
            yield band, nodes if len(nodes) <= most else random.choice(nodes, most, replace=False)
