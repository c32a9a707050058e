"""What a graph's structure alone says: which hitting times are finite."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.dominators import depth_first, post_dominators

_KNOWN: WeakKeyDictionary[Adjacency, Finiteness] = WeakKeyDictionary()


def pattern(sources: np.ndarray, targets: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Compressed rows of the distinct edges that are not self-loops."""
    from scipy.sparse import csr_array

    keep = sources != targets
    rows = csr_array((np.ones(keep.sum(), bool), (sources[keep], targets[keep])), shape=(n, n))
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int32)


@dataclass(frozen=True)
class Finiteness:
    """A walk hits v for certain exactly when v lies on every path into a closed strong component, or in
    the only such component that it can reach: when v is an ancestor in the post-dominator tree of the
    graph with those components contracted. `enter` and `leave` are that tree's preorder intervals.
    """

    closed: np.ndarray  # each node's closed strong component, or -1 if it is transient
    enter: np.ndarray
    leave: np.ndarray

    @classmethod
    def of(cls, adjacency: Adjacency) -> Finiteness:
        """Found once for a graph, and kept for as long as that is."""
        if adjacency not in _KNOWN:
            _KNOWN[adjacency] = cls._found(adjacency)
        return _KNOWN[adjacency]

    @classmethod
    def _found(cls, adjacency: Adjacency) -> Finiteness:
        strong = adjacency.strong_component
        if not adjacency.directed:
            return cls(strong, strong, strong + 1)
        n = adjacency.n
        sources, targets = adjacency.sources(), adjacency.indices
        leaks = np.zeros(strong.max() + 1, bool)
        leaks[strong[sources[strong[sources] != strong[targets]]]] = True
        closed = np.where(leaks[strong], -1, strong).astype(np.int32)

        first = np.unique(strong, return_index=True)[1]
        contracted = np.where(closed < 0, np.arange(n), first[strong])
        # Node n follows every closed component. Nodes that were contracted away hang from it too.
        ends = np.flatnonzero(closed >= 0)
        tails = np.concatenate([contracted[sources], ends])
        heads = np.concatenate([contracted[targets], np.full(len(ends), n)])
        root = np.array([n])
        post = depth_first(*pattern(heads, tails, n + 1), root)[2]
        dominator = post_dominators(*pattern(tails, heads, n + 1), np.argsort(-post), n)
        enter, leave, _, _ = depth_first(*pattern(dominator, np.arange(n + 1), n + 1), root)
        return cls(closed, enter[contracted], leave[contracted])

    def finite(self, sources: Any, targets: Any) -> np.ndarray:
        """Whether the hitting time from each source to each target is finite."""
        start = self.enter[sources]
        return np.asarray((self.enter[targets] <= start) & (start < self.leave[targets]))

    def finite_share(self) -> float:
        """The share of the ordered pairs of distinct nodes whose hitting time is finite."""
        starts = np.sort(self.enter)
        n = len(starts)
        pairs = (np.searchsorted(starts, self.leave) - np.searchsorted(starts, self.enter)).sum()
        return float((pairs - n) / (n * (n - 1))) if n > 1 else 1.0
