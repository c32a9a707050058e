"""Search through FAISS."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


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
    queries = np.ascontiguousarray(queries, np.float32)
    with _faiss() as faiss:
        return np.asarray(faiss.knn(queries, vectors, min(k, len(vectors)), faiss.METRIC_INNER_PRODUCT)[1])


def least_raised_distances(point: np.ndarray, vectors: np.ndarray, heights: np.ndarray, k: int) -> np.ndarray:
    """The k rows, fewer than all, with the least height plus distance from `point`.

    No inner product ranks by that sum, so every distance is computed.
    """
    with _faiss() as faiss:
        squares = faiss.pairwise_distances(point[None].astype(np.float32), vectors)[0]
    return np.argpartition(heights + np.sqrt(squares.clip(0)), k)[:k]
