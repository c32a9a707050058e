"""The neighbourhood of a target: the nodes whose walks reach it within the horizon."""

from __future__ import annotations

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.traversal import hop_counts
from leoindex.truncated.neighborhood_kernels import expand

EVERYWHERE = np.empty(0, np.int32)
FINEST_SLACK = 1e-5  # below this, leaving nodes out saves nothing, and the recursion is run in full


class Neighborhood:
    """Gains to one target after another, each at most `slack` too low. For one thread at a time."""

    def __init__(self, adjacency: Adjacency, horizon: int, slack: float) -> None:
        self._adjacency = adjacency
        self._horizon = horizon
        # The target's own gain is 1 or more, and is never left out.
        self._threshold = min(slack / horizon, 0.5) if slack > FINEST_SLACK else 0.0
        self._vectors = np.zeros((2, adjacency.n))
        self._lists = np.empty((2, adjacency.n + 1), np.int32)
        self._count = 0
        self.gain = self._vectors[0]
        self.work = 0

    @property
    def members(self) -> np.ndarray:
        return self._lists[0, : self._count]

    def grow(self, target: int, hops: np.ndarray = EVERYWHERE) -> float:
        """Fill `gain` and `members`, and return the slack. With `hops`, only for the sources they count."""
        self._count, slack, work = expand(
            *self._adjacency.reverse.arrays,
            self._adjacency.degree,
            target,
            self._horizon,
            self._threshold,
            hops,
            self._vectors,
            self._lists,
            self._count,
        )
        self.work += work
        return slack

    def hops_from(self, sources: np.ndarray, *, reused: bool = False) -> np.ndarray:
        """What lets `grow` meet these sources half way. For one pruned neighbourhood that does not pay."""
        depth = min(self._horizon // 2 - 1, self._adjacency.n)
        if depth < 1 or (self._threshold and not reused):
            return EVERYWHERE
        return hop_counts(self._adjacency.indptr, self._adjacency.indices, sources.astype(np.int64), depth)
