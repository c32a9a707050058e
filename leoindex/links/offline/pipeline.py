"""Builds the "links" part from an index that lacks some edges, and the edges that it lacks."""

from __future__ import annotations

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.links.features import Features, ScoredPairs, ranked_links
from leoindex.links.model import LinkModel
from leoindex.links.offline.examples import Examples, collect_examples
from leoindex.links.offline.torch_fit import fit_network
from leoindex.links.pair_kernels import has_edge
from leoindex.offline.runner import Observer
from leoindex.online.index import Index, router_of
from leoindex.store.part import Part

CHECK_SHARE, FEWEST_CHECKED, MOST_CHECKED = 0.15, 30, 2000


def _recall(links: ScoredPairs, hidden: Adjacency, sources: np.ndarray) -> float:
    right = links.sources[has_edge(hidden.indptr, hidden.indices, links.sources, links.targets)]
    return float(np.mean(np.bincount(right, minlength=hidden.n)[sources] / np.diff(hidden.indptr)[sources]))


def _check(
    features: Features,
    index: Index,
    hidden: Adjacency,
    examples: Examples,
    random: np.random.Generator,
    observer: Observer,
) -> dict[str, object] | None:
    """Recall@10 of a first model and of the plain measure, at nodes whose pairs that model never saw."""
    sources = np.flatnonzero(np.diff(hidden.indptr))
    count = min(int(CHECK_SHARE * len(sources)), MOST_CHECKED)
    if count < FEWEST_CHECKED:
        return None
    sources = np.sort(random.choice(sources, count, replace=False))
    unseen = ~(np.isin(examples.sources, sources) | np.isin(examples.targets, sources))
    if not unseen.any():
        return None
    arrays = fit_network(examples.select(unseen), random, observer, "Training a predictor to check")
    model = LinkModel(features, Part(arrays, {"features": features.names}))
    return {
        "nodes": count,
        "learned": _recall(model.best(sources, 10), hidden, sources),
        "measure": features.measure,
        "plain": _recall(ranked_links(index, sources, 10, features.measure), hidden, sources),
    }


def build_links(index: Index, hidden: Adjacency, random: np.random.Generator, observer: Observer) -> Part:
    features = Features(index)
    examples = collect_examples(features, router_of(index).edges(), hidden, random, observer)
    facts = {
        "features": features.names,
        "pairs": len(examples.hidden),
        "check": _check(features, index, hidden, examples, random, observer),
    }
    return Part(fit_network(examples, random, observer, "Training the link predictor"), facts)
