"""Labelled pairs for the link predictor, from an index that lacks some edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.links.features import Features
from leoindex.links.pair_kernels import has_edge
from leoindex.offline.runner import Observer, spans

SOURCES = 30_000
NEAR_RATE = 0.25  # the share of wrong candidates that are kept
FAR = 4  # random other nodes a source, from which the model learns to score any pair


class Examples(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    rows: np.ndarray
    hidden: np.ndarray
    offset: np.ndarray  # what keeping only some of the wrong pairs has added to the log odds

    def select(self, kept: np.ndarray) -> Examples:
        return Examples(*(column[kept] for column in self))


def _block(
    features: Features, rest: Adjacency, hidden: Adjacency, sources: np.ndarray, random: np.random.Generator
) -> Examples:
    n = rest.n
    u, v = features.candidates(sources, 10)
    near = u * n + v
    right = np.concatenate([source * n + hidden.neighbors(source).astype(np.int64) for source in sources])
    draws = min(FAR, n // 4)
    far = np.repeat(sources, draws) * n + random.integers(n, size=draws * len(sources))
    pairs = np.unique(
        np.concatenate([right, near[random.random(len(near)) < NEAR_RATE], np.setdiff1d(far, near)])
    )
    u, v = np.divmod(pairs, n)
    new = (u != v) & ~has_edge(rest.indptr, rest.indices, u, v)
    u, v, pairs = u[new], v[new], pairs[new]
    rate = np.where(np.isin(pairs, near), NEAR_RATE, 1 - (1 - 1 / n) ** draws)
    return Examples(u, v, features.of(u, v), np.isin(pairs, right), -np.log(rate).astype(np.float32))


def collect_examples(
    features: Features, rest: Adjacency, hidden: Adjacency, random: np.random.Generator, observer: Observer
) -> Examples:
    """From random sources: all their hidden edges, and a sample of their other pairs."""
    active = np.flatnonzero(np.diff(hidden.indptr) + np.diff(rest.indptr))
    sources = np.sort(random.permutation(active)[:SOURCES])
    tasks, blocks = spans(len(sources), 1000), []
    observer.begin("Describing pairs of nodes", len(tasks))
    for start, stop in tasks:
        blocks.append(_block(features, rest, hidden, sources[start:stop], random))
        observer.advance()
    return Examples(*map(np.concatenate, zip(*blocks, strict=True)))
