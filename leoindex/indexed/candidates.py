"""Candidates for a ranking from the embedding alone, through FAISS. The caller scores them again."""

from __future__ import annotations

import numpy as np

from leoindex.indexed import records as r
from leoindex.indexed.faiss_search import largest_products, least_raised_distances
from leoindex.online.engine import Seeds


def estimates(
    records: np.ndarray, dim: int, euclidean: bool, seeds: Seeds, ids: np.ndarray, ranking: int
) -> np.ndarray:
    """The embedding's values between `ids` and the mean of the seeds' records."""
    if ranking == r.COMMUTE:
        away, back = (estimates(records, dim, euclidean, seeds, ids, side) for side in (r.FROM, r.TO))
        return np.asarray(away + back)
    columns = np.r_[r.OUT_HEIGHT, r.IN_HEIGHT, r.HEADER : records.shape[1]]
    ends = seeds.weights[None] @ records[np.ix_(seeds.ids, columns)], records[np.ix_(ids, columns)]
    source, target = ends if ranking == r.FROM else ends[::-1]
    x, y = source[:, 2 : 2 + dim], target[:, len(columns) - dim :]
    between = np.linalg.norm(x - y, axis=1) if euclidean else -(x * y).sum(axis=1)
    return np.asarray(source[:, 0] + target[:, 1] + between)


class Space:
    """The nodes of one group, prepared for one kind of ranking (FROM, TO or COMMUTE)."""

    def __init__(self, records: np.ndarray, dim: int, euclidean: bool, group: int, ranking: int) -> None:
        self._records, self._euclidean = records, euclidean
        self.nodes = np.flatnonzero(records.view(np.int32)[:, r.GROUP] == group)
        source, target = np.arange(r.HEADER, r.HEADER + dim), np.arange(-dim, 0) + records.shape[1]
        both = ranking == r.COMMUTE
        self._own: np.ndarray
        self._own, other = (target, source) if ranking == r.TO else (source, target)
        if both and records.shape[1] > r.HEADER + dim:
            self._own, other, both = np.r_[source, target], np.r_[target, source], False
        sides = {r.FROM: [r.IN_HEIGHT], r.TO: [r.OUT_HEIGHT], r.COMMUTE: [r.OUT_HEIGHT, r.IN_HEIGHT]}[ranking]
        rows = records[self.nodes]
        heights = rows[:, sides].sum(axis=1, dtype=float) / (2 if both else 1)
        points = rows[:, other].astype(float)
        # Centred and scaled, because single precision misorders long vectors.
        self._centre = np.median(points[:: 1 + len(points) // 1000], axis=0)
        points -= self._centre
        squares = np.einsum("ij,ij->i", points, points)
        self._scale = float(np.sqrt(np.median(squares))) or 1.0
        heights -= heights.min()
        points /= self._scale
        if euclidean:
            self._heights = heights / self._scale
            self._vectors = points.clip(-1e17, 1e17).astype(np.float32)
        else:
            vectors = np.column_stack([points, heights / self._scale**2])
            self._vectors = vectors.clip(-1e30, 1e30).astype(np.float32)

    def candidates(self, seeds: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
        """Nodes among which the `count` closest by the embedding lie."""
        if count >= len(self.nodes):
            return self.nodes
        point = weights @ self._records[seeds][:, self._own].astype(float)
        if self._euclidean:
            point = (point - self._centre) / self._scale
            found = least_raised_distances(point, self._vectors, self._heights, count)
        else:
            found = largest_products(np.append(point / self._scale, -1)[None], self._vectors, count)
        return np.asarray(self.nodes[np.unique(found[found >= 0])])
