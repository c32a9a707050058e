"""Hitting time, commute time and resistance from the index."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed import records as r
from leoindex.indexed.budgeted_push import Flow
from leoindex.indexed.candidates import estimates
from leoindex.indexed.engine import Edges, IndexedEngine, allowed, overfetched
from leoindex.indexed.local_estimates import Spreader
from leoindex.numerics.krylov import Scaled, bicgstab
from leoindex.online.engine import Candidates, Engine, Found, Request, Seeds, closest
from leoindex.store.part import Part

REGION = 1000  # the fewest nodes around a seed whose times a local solve corrects
SOLVED_SEEDS = 8  # with more seeds than this, each one's share of the error is small without a solve
SCORED_PAIRS = 2_000_000
_HITTING = Request("hitting")


def ranking_of(measure: str, direction: str) -> int:
    return r.COMMUTE if measure != "hitting" else r.FROM if direction == "from" else r.TO


class IndexedTimesEngine(IndexedEngine):
    """Finite times that start outside a closed component are not stored; `exact` answers those."""

    def __init__(self, part: Part, adjacency: Adjacency, edges: Edges, exact: Callable[[], Engine]) -> None:
        super().__init__(part, adjacency, edges, ppr=False)
        self._exact = exact
        # Then H(v, j) - H(j, v) = height[j] - height[v] holds of the stored values too.
        self._reversible = not (adjacency.directed or self._shape[1]) and part.facts.get("truth") == "solve"

    def pairs(self, sources: np.ndarray, targets: np.ndarray, request: Request) -> np.ndarray:
        values, final = self._lookup(sources, targets, request.measure != "hitting")
        if request.measure == "resistance":
            values /= self._volume(sources)
        if not final:
            missing = np.flatnonzero(~(values >= 0))
            values[missing] = self._exact().pairs(
                sources[missing], targets[missing], Request(request.measure)
            )
        return values

    def stores(self, sources: np.ndarray, targets: np.ndarray, measure: str) -> np.ndarray:
        """Which pairs are answered without the exact solver."""
        return self._lookup(sources, targets, measure != "hitting")[0] >= 0

    def _volume(self, nodes: np.ndarray) -> np.ndarray:
        volume = self._arrays["volume"][nodes]
        return np.where(volume > 0, volume, 1)

    def _values(self, seeds: Seeds, ids: np.ndarray, request: Request) -> np.ndarray:
        return self._mean(seeds, ids, request.direction == "from", partial(self.pairs, request=request))

    def top_k(self, seeds: Seeds, k: int, candidates: Candidates, request: Request) -> Found:
        ranking = ranking_of(request.measure, request.direction)
        found = self._listed(seeds, k, candidates, ranking)
        if found is not None:
            scale = self._volume(seeds.ids) if request.measure == "resistance" else 1
            return Found(found.ids, found.scores / scale)
        if (ranking == r.COMMUTE or not self._directed) and np.ptp(
            self._records.view(np.int32)[seeds.ids, r.ENTER]
        ):
            return Found(seeds.ids[:0], np.empty(0))  # no node is within reach of seeds in two components
        if ranking == r.FROM and self._directed and self._is_transient(seeds) and candidates.among is None:
            return Found(*self._exact().top_k(seeds, k, candidates, request)[:2])
        if ranking == r.TO and self._is_fed(seeds) and len(seeds.ids) <= SOLVED_SEEDS:
            return Found(*self._exact().top_k(seeds, k, candidates, request)[:2])
        if not self._share_embedding(seeds) or (ranking == r.TO and self._is_fed(seeds)):
            return self._scan(seeds, candidates.ids(self._n), k, request)

        corrections = []
        if self._has_near and len(seeds.ids) <= SOLVED_SEEDS and (ranking != r.FROM or self._reversible):
            size = REGION + 4 * (k + len(candidates.excluded))
            corrections = [self._corrections(seed, size, ranking) for seed in seeds.ids]
        if candidates.among is None:
            pools = [self._suggested(seeds, ranking, overfetched(k, candidates)), self._stored(seeds.ids)]
            ids = allowed(np.concatenate(pools + [nodes for nodes, _ in corrections]), candidates)
        else:
            ids = candidates.ids(self._n)
        if len(ids) * len(seeds.ids) > SCORED_PAIRS:
            ids = self._shortlist(seeds, ids, max(4 * k, SCORED_PAIRS // len(seeds.ids)), ranking)
        values = self._values(seeds, ids, request)
        scale = self._volume(seeds.ids[:1]) if request.measure == "resistance" else 1
        for weight, (nodes, change) in zip(seeds.weights, corrections, strict=False):
            _, here, there = np.intersect1d(ids, nodes, assume_unique=True, return_indices=True)
            values[here] += weight * change[there] / scale
        return closest(ids, values, k, False)

    def _is_transient(self, seeds: Seeds) -> bool:
        return bool((self._group[seeds.ids] == r.UNGROUPED).any())

    def _is_fed(self, seeds: Seeds) -> bool:
        """Whether nodes outside the seeds' component are certain to reach it."""
        words = self._records.view(np.int32)[seeds.ids[0]]
        return bool(words[r.LEAVE] - words[r.ENTER] > 1)

    def _shortlist(self, seeds: Seeds, ids: np.ndarray, count: int, ranking: int) -> np.ndarray:
        """With too many seeds to pair with every candidate: the embedding at their mean, put right by
        the values that each stores."""
        rough = np.zeros(self._n)
        rough[ids] = self._estimates(seeds, ids, ranking)
        for seed, weight in zip(seeds.ids, seeds.weights, strict=True):
            stored = self._stored(np.array([seed]))
            here = np.full(len(stored), seed)
            sources, targets = (stored, here) if ranking == r.TO else (here, stored)
            times = self._lookup(sources, targets, ranking == r.COMMUTE)[0]
            guesses = self._estimates(Seeds.single(seed), stored, ranking)
            rough[stored] += weight * (times - guesses)
        rough[self._group != self._group[seeds.ids[0]]] = np.inf
        return np.sort(ids[np.argsort(rough[ids])[:count]])

    def _estimates(self, seeds: Seeds, ids: np.ndarray, ranking: int) -> np.ndarray:
        rows = Seeds(self._rows(seeds.ids), seeds.weights)
        return estimates(self._embedded, *self._shape, rows, self._rows(ids), ranking)

    def _corrections(self, seed: int, size: int, ranking: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes around `seed` that it stores no time for, and what to add to their pair values.

        The times to `seed` are solved on that region, with stored values inside it and the embedding's
        around it as the boundary.
        """
        with self._spreader.around(Seeds.single(seed), 60 * size, False) as nearby:
            nodes = np.setdiff1d(nearby.best(size), np.append(self._stored(np.array([seed])), seed))
        nodes = nodes[self._group[nodes] == self._group[seed]]
        edges, there = self._edges(), np.full(len(nodes), seed)
        steps = self._matrix[nodes] / edges.degree[nodes, None]
        steps = steps.tocsr()
        times = self.pairs(nodes, there, _HITTING)
        onward = self.pairs(steps.indices.astype(np.int64), np.full(steps.nnz, seed), _HITTING)
        excess = 1 + np.bincount(steps.tocoo().row, steps.data * onward, len(nodes)) - times
        inner = steps[:, nodes]
        system = Scaled(inner.indptr.astype(np.int64), inner.indices.astype(np.int32), inner.data)
        change, converged = bicgstab(system, excess[:, None], 1e-6, 2000)
        if not converged:
            return nodes[:0], times[:0]
        back = np.maximum(times + change[:, 0], self._records[seed, r.FLOOR + r.TO])
        if ranking == r.TO or not self._reversible:
            return nodes, back - times
        heights = self._arrays["heights"]
        away = np.maximum(back + heights[nodes] - heights[seed], 1)
        return nodes, away - self.pairs(there, nodes, _HITTING) + (back - times) * (ranking == r.COMMUTE)

    @cached_property
    def _matrix(self) -> np.ndarray:
        return self._edges().matrix()

    @cached_property
    def _spreader(self) -> Spreader:
        restart, flat = 0.05, np.zeros(self._n)  # a long walk, to find the region that a seed influences
        return Spreader(Flow.of(self._edges(), restart, flat, flat, np.array([restart, restart, 0])))
