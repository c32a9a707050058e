"""A copy of the edges that is laid out for sweeps."""

from __future__ import annotations

import numpy as np

from leoindex.indexed.planner.sweep_kernels import renumbered
from leoindex.numerics.sparse_rows import Rows


class SweptRows:
    """Rows of one length lie together, longest first, so that the processor foresees where each ends. Within
    a length they are in Cuthill-McKee order if undirected, so that neighbours' values lie together."""

    def __init__(self, rows: Rows, degree: np.ndarray, directed: bool) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        n = len(degree)
        order = np.arange(n)
        if not directed:
            pattern = csr_array(
                (np.ones(len(rows.indices), np.int8), rows.indices, rows.indptr), shape=(n, n)
            )
            order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        lengths = np.diff(rows.indptr)[order].clip(max=64).astype(np.int8)
        order = order[np.argsort(-lengths, kind="stable")].astype(np.int32)
        self.position = np.empty(n, np.int32)
        self.position[order] = np.arange(n, dtype=np.int32)
        self.rows = Rows(*renumbered(rows, order, self.position))
        self.degree = degree[order].astype(np.float32)
        self.share = 1 / self.degree
