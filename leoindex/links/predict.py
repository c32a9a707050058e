"""The best new links of every node, a block of nodes at a time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from leoindex.checks import one_of, whole
from leoindex.errors import InputError
from leoindex.links.features import Features, ScoredPairs, ranked_links
from leoindex.links.model import LinkModel
from leoindex.online.index import Index, router_of
from leoindex.online.options import MEASURES
from leoindex.online.search import Search

LEARNED = "learned"
BLOCK = 10_000  # links


def predict_links(
    index: Search, k: int = 10, *, measure: str | None = None
) -> Iterator[tuple[Any, Any, float]]:
    """(source, target, score) for the k best new links of every node: in node order, then best first.

    `measure` is "learned" or any that `top_k` takes. The default is "learned" once `train_links` has run,
    and until then "ppr", or "commute" on an index built without PPR. Memory does not grow with the number
    of links given.
    """
    blocks = link_blocks(index, k, measure)
    take = router_of(index).labels.take
    return (link for u, v, scores in blocks for link in zip(take(u), take(v), scores.tolist(), strict=True))


def default_measure(index: Search) -> str:
    parts = router_of(index).stored.parts if isinstance(index, Index) else {}
    return LEARNED if "links" in parts else "commute" if "times" in parts and "ppr" not in parts else "ppr"


def link_blocks(index: Search, k: int, measure: str | None) -> Iterator[ScoredPairs]:
    """The same by node id. A mistake is raised here, before the first block is asked for."""
    if not isinstance(index, Search):
        raise InputError(f"predict_links needs an Index, not a {type(index).__name__}: use leoindex.load")
    n = len(index.nodes)
    k = min(whole("k", k, 1), n)
    measure = one_of("measure", default_measure(index) if measure is None else measure, (LEARNED, *MEASURES))
    if measure != LEARNED:
        index.top_k_batch([], k, measure=measure)
        best = partial(ranked_links, index, k=k, measure=measure)
    elif isinstance(index, Index) and "links" in router_of(index).stored.parts:
        best = partial(LinkModel(Features(index), router_of(index).stored.parts["links"]).best, k=k)
    else:
        raise InputError(
            "no link predictor has been trained here: run `precompute train-links INDEX` or "
            "leoindex.train_links(path) on an index, or choose a measure such as 'ppr'"
        )
    step = max(1, BLOCK // max(k, 10))
    return (best(np.arange(start, min(start + step, n))) for start in range(0, n, step))
