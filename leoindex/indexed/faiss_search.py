"""Search through FAISS: a flat scan, or an inverted file over the cells of a partition."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from leoindex.indexed.partition import CELL, Partition
from leoindex.numerics.top_k import smallest

# On macOS a process that loads both FAISS and PyTorch aborts, as each brings its own OpenMP.
USES_FAISS = sys.platform != "darwin"
USUAL_K = 10
FLAT = 16_384  # up to this many vectors, a scan takes no longer than choosing cells


@contextmanager
def _faiss() -> Iterator[Any]:
    import faiss

    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)  # its thread pool hangs in a forked child; the setting is per thread
    try:
        yield faiss
    finally:
        faiss.omp_set_num_threads(threads)


def largest_products(queries: np.ndarray, vectors: np.ndarray, k: int) -> np.ndarray:
    """For each query, the rows of the float32 `vectors` with the k largest products; -1 pads a short list."""
    queries, k = np.ascontiguousarray(queries, np.float32), min(k, len(vectors))
    if not USES_FAISS:
        return np.argpartition(-queries @ vectors.T, k - 1)[:, :k]
    with _faiss() as faiss:
        return np.asarray(faiss.knn(queries, vectors, k, faiss.METRIC_INNER_PRODUCT)[1])


def _raised_distances(point: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """No inner product ranks by an offset plus a distance, so each distance is computed."""
    if USES_FAISS:
        with _faiss() as faiss:
            squares = faiss.pairwise_distances(point[None], np.ascontiguousarray(vectors[:, :-1]))[0]
    else:
        squares = np.square(vectors[:, :-1] - point).sum(axis=1)
    return np.asarray(vectors[:, -1] + np.sqrt(squares.clip(0)))


def _inverted_file(vectors: np.ndarray, partition: Partition) -> Any:
    """Each query names its own cells, so the quantizer stays empty."""
    with _faiss() as faiss:
        dim, cells = vectors.shape[1], len(partition.starts) - 1
        index = faiss.IndexIVFFlat(faiss.IndexFlatIP(dim), dim, cells, faiss.METRIC_INNER_PRODUCT)
        index.is_trained, index.nprobe = True, cells
        homes = partition.homes()
        index.add_core(len(vectors), faiss.swig_ptr(vectors), None, faiss.swig_ptr(homes))
    return index


class VectorSearch:
    """Finds the rows of float32 `vectors` whose keys are least.

    A key is minus the product with the query or, if `euclidean`, the last coordinate plus the distance
    from the query in the others.
    """

    def __init__(self, vectors: np.ndarray, euclidean: bool, stretch: np.ndarray) -> None:
        self._vectors, self._euclidean = vectors, euclidean
        self._partition = Partition.of(vectors, stretch) if len(vectors) > FLAT else None
        self._loose = False  # whether the boxes rule out too little to be worth a second search
        self._index, self._enough = (
            None,
            max(len(vectors) // (11 * CELL), 64),
        )  # about a sixteenth of the cells
        if self._partition is not None and USES_FAISS and not euclidean:
            self._index = _inverted_file(vectors, self._partition)

    def calibrate(self, queries: np.ndarray) -> None:
        """Boxes can be loose, and yet put the right cells first. See how many cells typical queries need."""
        if (partition := self._partition) is None or self._euclidean:
            return
        homes, places, open_cells = partition.homes(), [], []
        for query, rows in zip(queries, largest_products(queries, self._vectors, USUAL_K), strict=True):
            bounds = partition.largest_products(query)
            places += (bounds >= bounds[homes[rows], None]).sum(axis=1).tolist()
            open_cells.append((bounds > (self._vectors[rows] @ query).min()).sum())
        self._enough = min(self._enough, max(int(1.25 * np.quantile(places, 0.995)), 24))
        self._loose = bool(np.median(open_cells) > self._enough)

    def flat(self, query: np.ndarray, k: int) -> np.ndarray:
        if self._euclidean:
            return np.argpartition(_raised_distances(query, self._vectors), k - 1)[:k]
        return np.asarray(largest_products(query[None], self._vectors, k)[0])

    def best(self, query: np.ndarray, k: int) -> np.ndarray:
        """k rows, fewer than all, and -1 for any that is missing.

        The most promising cells give a key to beat, and then those that may beat it are searched. This is
        exact unless they are more than typical queries need.
        """
        if (partition := self._partition) is None or 16 * k > len(self._vectors):
            return self.flat(query, k)
        bounds = (
            partition.least_raised_distances(query) if self._euclidean else -partition.largest_products(query)
        )
        few = min(6 + 8 * k // CELL, len(bounds))
        most = max(self._enough, 3 * few, min(k, len(bounds) // 16))
        if self._loose and most < len(bounds):
            return self._within(partition, bounds.argpartition(most)[:most], query, k)[0]
        first = np.argpartition(bounds, few - 1)[:few]
        rows, keys = self._within(partition, first, query, k)
        bounds[first] = np.inf
        others = np.flatnonzero(bounds < (keys[-1] if len(keys) == k else np.inf))
        if not len(others):
            return rows
        if len(others) > most:
            others = others[np.argpartition(bounds[others], most)[:most]]
        more_rows, more_keys = self._within(partition, others, query, k)
        return np.asarray(np.concatenate([rows, more_rows])[np.concatenate([keys, more_keys]).argsort()[:k]])

    def _within(
        self, partition: Partition, cells: np.ndarray, query: np.ndarray, k: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best rows of some cells and their keys, in order."""
        if self._index is None:
            rows = partition.rows(cells)
            block = self._vectors[rows]
            keys = _raised_distances(query, block) if self._euclidean else block @ -query
            best = smallest(np.nan_to_num(keys, nan=np.inf), k)
            return rows[best], keys[best]
        probes = np.full((1, len(partition.starts) - 1), -1)
        probes[0, : len(cells)] = cells
        with _faiss():
            products, rows = self._index.search_preassigned(
                query[None], k, probes, np.zeros(probes.shape, "f")
            )
        return rows[0], -products[0]
