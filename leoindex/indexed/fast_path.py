"""The short path from a label to its stored ranking, with as little Python as can be."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from leoindex.graph.labels import Labels
from leoindex.indexed.engine import IndexedEngine
from leoindex.indexed.top_k_kernels import listed_top, listed_tops
from leoindex.online.arguments import is_one_node
from leoindex.online.ranking import Ranking
from leoindex.online.ranking_batch import Batch

_NOTHING = np.empty(0, np.int64)


class Shortcut:
    """One kind of ranking. What it cannot answer goes the long way, which also raises the errors."""

    def __init__(self, engine: IndexedEngine, labels: Labels, ranking: int) -> None:
        self._engine = engine  # keeps the address valid
        self._address, self._labels, self._ranking = engine.address, labels, ranking

    def one(self, source: Any, k: int, new_only: bool) -> Ranking | None:
        try:
            node = self._labels.known[source]
        except KeyError:
            if source not in self._labels:
                return None
            node = self._labels.id(source)
        except TypeError:
            return None
        ids, scores = np.empty(k, np.int64), np.empty(k)
        count = listed_top(self._address, node, self._ranking, new_only, _NOTHING, ids, scores)
        if count == k:
            return Ranking(self._labels.take(ids), scores)
        return Ranking(self._labels.take(ids[:count]), scores[:count]) if count >= 0 else None

    def many(
        self,
        sources: Iterable[Any],
        k: int,
        new_only: bool,
        general: Callable[[Iterable[Any]], Sequence[Ranking]],
    ) -> Sequence[Ranking]:
        if isinstance(sources, Mapping) or is_one_node(self._labels, sources):
            return general(sources)
        batch = sources if isinstance(sources, np.ndarray) else list(sources)
        try:
            nodes = self._labels.ids(batch)
        except KeyError:
            return general(batch)
        ids, scores = np.zeros((len(nodes), k), np.int64), np.empty((len(nodes), k))
        counts = listed_tops(self._address, nodes, self._ranking, new_only, ids, scores)
        rows = np.flatnonzero(counts < 0).tolist()
        others = dict(zip(rows, general([batch[row] for row in rows]), strict=True)) if rows else {}
        return Batch(self._labels, ids, scores, counts, others)
