"""Inner-product search through FAISS."""

import numpy as np


def largest_products(queries: np.ndarray, vectors: np.ndarray, k: int) -> np.ndarray:
    """For each query, the rows of the float32 `vectors` with the k largest products; -1 pads a short list."""
    import faiss

    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)  # its thread pool hangs in a forked child; the setting is per thread
    try:
        queries = np.ascontiguousarray(queries, np.float32)
        return np.asarray(faiss.knn(queries, vectors, min(k, len(vectors)), faiss.METRIC_INNER_PRODUCT)[1])
    finally:
        faiss.omp_set_num_threads(threads)
