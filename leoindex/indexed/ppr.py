"""PPR from the index."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed import records as r
from leoindex.indexed.budgeted_push import Flow
from leoindex.indexed.engine import Edges, IndexedEngine, allowed, overfetched
from leoindex.indexed.local_estimates import Nearby, Spreader
from leoindex.indexed.reach_marks import reaches
from leoindex.online.engine import Candidates, Engine, Found, Request, Seeds, closest
from leoindex.store.measure_part import fact
from leoindex.store.part import Part

VISITS, VISITS_A_RESULT, VISITS_AMONG = 30_000, 300, 100_000
MOST_PAIRS = 200_000  # beyond this, many seeds' far values come from global popularity, not the embedding


class IndexedPPREngine(IndexedEngine):
    def __init__(self, part: Part, adjacency: Adjacency, edges: Edges, restart: float) -> None:
        super().__init__(part, adjacency, edges, ppr=True)
        self._restart, self._mass = restart, part.arrays["mass"]
        self._tail = np.resize(np.array(fact("ppr", part, "tail", list), float), 3)

    def pairs(self, sources: np.ndarray, targets: np.ndarray, request: Request | None = None) -> np.ndarray:
        values, final = self._lookup(sources, targets)
        if not final and self._directed:
            unsure = np.flatnonzero(values < 0)
            indptr, indices, _ = self._edges().arrays
            values[unsure] *= -1.0 * reaches(
                indptr, indices, self._arrays["reach"], sources[unsure], targets[unsure]
            )
        return values

    def _values(self, seeds: Seeds, ids: np.ndarray, request: Request) -> np.ndarray:
        outward = request.direction == "from"
        if outward:  # a seed whose walks are often lost counts for less
            weights = seeds.weights * self._mass[seeds.ids]
            seeds = Seeds(seeds.ids, weights / weights.sum())
        return self._mean(seeds, ids, outward, self.pairs)

    def top_k(self, seeds: Seeds, k: int, candidates: Candidates, request: Request) -> Found:
        outward = request.direction == "from"
        kept = len(seeds.ids) == 1 and seeds.ids[0] not in candidates.excluded
        if kept or (request.damping is not None):
            return Engine.top_k(self, seeds, k, candidates, request)
        if outward and (found := self._listed(seeds, k, candidates, r.FROM)) is not None:
            return found
        if not self._spreads(seeds):
            return self._from_embedding(seeds, k, candidates, request)
        visits = VISITS_A_RESULT * (k + len(seeds.ids)) + (
            VISITS if candidates.among is None else VISITS_AMONG
        )
        with self._spreader.around(seeds, visits, outward) as nearby:
            if candidates.among is None:
                ids = allowed(
                    nearby.best(overfetched(k, candidates), None if outward else self._mass), candidates
                )
                found = closest(ids, self._refined(nearby, seeds, ids, request), k, True)
                if len(found.ids) == k:
                    return found
            ids = candidates.ids(self._n)
            return closest(ids, self._refined(nearby, seeds, ids, request), k, True)

    def above(self, seeds: Seeds, threshold: float, candidates: Candidates, request: Request) -> Found:
        k = 16
        while True:
            found = self.top_k(seeds, min(k, self._n), candidates, request)
            if len(found.ids) < k or found.scores[-1] <= threshold:
                keep = found.scores > threshold
                return Found(found.ids[keep], found.scores[keep])
            k *= 3

    def _spreads(self, seeds: Seeds) -> bool:
        """An index built with no near field answers from the embedding alone, and tables need no help."""
        return self._has_near and bool((self._group[seeds.ids] >= 0).any())

    def _from_embedding(self, seeds: Seeds, k: int, candidates: Candidates, request: Request) -> Found:
        if candidates.among is None and len(seeds.ids) == 1 and self._share_embedding(seeds):
            ranking = r.FROM if request.direction == "from" else r.TO
            ids = allowed(self._suggested(seeds, ranking, overfetched(k, candidates)), candidates)
            found = self._scan(seeds, ids, k, request)
            if len(found.ids) == k:
                return found
        return self._scan(seeds, candidates.ids(self._n), k, request)

    def _refined(self, nearby: Nearby, seeds: Seeds, ids: np.ndarray, request: Request) -> np.ndarray:
        """Local estimates where the spreading came near; elsewhere, and for stored pairs, pair values."""
        outward = request.direction == "from"
        seen, afar = nearby.estimates(ids)
        seen[seen < 1e-30] = 0
        total = seeds.weights @ self._mass[seeds.ids] if outward else self._mass[ids]
        values = (seen + afar) / total
        remote = np.flatnonzero((seen < 0.1 * afar) | (seen == 0))
        if len(remote) * (len(seeds.ids) - 1) <= MOST_PAIRS:
            values[remote] = np.maximum(self._values(seeds, ids[remote], request), (seen / total)[remote])
        else:
            values[remote] *= self._within_reach(seeds, outward)[ids[remote]]
        if outward and len(seeds.ids) == 1 and self._group[seeds.ids[0]] >= 0:
            stored = np.isin(ids, self._stored(seeds.ids))
            values = np.minimum(values, self._records[seeds.ids[0], r.FLOOR] * (1 - 1e-9))
            values[stored] = self._values(seeds, ids[stored], request)
        return np.asarray(values)

    def _within_reach(self, seeds: Seeds, outward: bool) -> np.ndarray:
        if not self._directed:
            return np.isin(self._group, self._group[seeds.ids])
        from scipy.sparse.csgraph import dijkstra

        edges = self._edges() if outward else self._edges().reverse
        return np.asarray(
            np.isfinite(dijkstra(edges.matrix(), indices=seeds.ids, unweighted=True, min_only=True))
        )

    @cached_property
    def _spreader(self) -> Spreader:
        popularity = self._arrays["popularity"]
        return Spreader(Flow.of(self._edges(), self._restart, self._mass, popularity, self._tail))
