"""The pushes of NetworKit and PyG, each at the coarsest setting that matches the index's recall."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import duration
from benchmarks.peers import LAZY_RESTART, to_networkit
from benchmarks.workloads import Workload, recall
from leoindex.online.index import router_of

Row = tuple[str, str, str, str]
SETTINGS = 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7
MARGIN = 0.005  # of recall, within which a peer counts as matching
MARKED, ROWS, ROW_LENGTH = 20, 4000, 32
PATIENCE = 25  # seconds; a setting after one that took this long is not tried


def push_rows(work: Workload) -> Iterator[Row]:
    """Both peers take neither weights on seeds nor on edges, and NetworKit no directed graph."""
    yield from _networkit_rows(work)
    yield from _pyg_rows(work)


def _networkit_rows(work: Workload) -> Iterator[Row]:
    from networkit.scd import ApproximatePageRank

    peer = to_networkit(router_of(work.index).graph)

    def pushed(epsilon: float, ids: np.ndarray, k: int) -> np.ndarray:
        nodes, values = np.array(ApproximatePageRank(peer, LAZY_RESTART, epsilon).run(ids.tolist())).T
        order = nodes[np.argsort(-values)[: k + len(ids)]].astype(np.int64)
        return np.asarray(order[~np.isin(order, ids)])

    for count, k in ((5, 100), (1, 200)):
        sources = [list(work.seeds(count)) for _ in range(MARKED)]
        seeds, truths = [work.labels.ids(source) for source in sources], list(map(work.truth, sources))
        for truth, ids in zip(truths, seeds, strict=True):
            truth[ids] = 0
        work.index.top_k(work.seeds(count), k)
        calls = [partial(work.index.top_k, source, k) for source in sources]
        ours, goal = (
            work.median(calls),
            _mean_recall([work.labels.ids(call().nodes) for call in calls], truths, k),
        )
        title = f"{count} seed{'s' * (count > 1)}, k = {k}"
        yield f"{title}: `top_k`", duration(ours), "", f"{goal:.3f}"
        for epsilon in SETTINGS:
            began = work.clock()
            reached = _mean_recall([pushed(epsilon, ids, k) for ids in seeds], truths, k)
            if reached >= goal - MARGIN or work.clock() - began > PATIENCE / 5:
                break
        seconds = work.median(partial(pushed, epsilon, ids, k) for ids in seeds[:9])
        yield (
            f"{title}: NetworKit, ε = {epsilon:g}",
            duration(seconds),
            f"{seconds / ours:,.0f}",
            f"{reached:.3f}",
        )


def _pyg_rows(work: Workload) -> Iterator[Row]:
    """A row for every node, with its seed, as PPRGo keeps it. Timed on a sample of rows, and scaled."""
    import torch
    from torch_geometric.utils import get_ppr

    index, scale = work.index, work.n / min(ROWS, work.n)
    ids = work.random.permutation(work.n)[:ROWS]
    sources = work.labels.take(ids)
    truths = [work.truth(source) for source in sources[:MARKED]]

    def ours(sources: list[Any]) -> Any:
        return index.top_k_batch(sources, ROW_LENGTH, keep_seeds=True).to_sparse()

    matrix = ours(sources)
    goal = _mean_recall([matrix[[row]].indices for row in range(MARKED)], truths, ROW_LENGTH)
    queries = work.median([partial(ours, sources)]) * scale
    seconds = index.info["seconds"]
    whole = queries + seconds.get("graph", 0) + seconds["ppr"]
    title = f"every node's top {ROW_LENGTH}"
    yield f"{title}: `to_sparse`", duration(queries), "", f"{goal:.3f}"
    yield f"{title}: `to_sparse` and the build of PPR", duration(whole), "", f"{goal:.3f}"

    edge_index = torch.tensor(np.array([work.edges.sources(), work.edges.indices], np.int64))

    def theirs(epsilon: float, rows: np.ndarray) -> Any:
        return get_ppr(edge_index, 0.15, epsilon, torch.tensor(rows), work.n)

    for epsilon in SETTINGS:
        (rows, columns), values = (part.numpy() for part in theirs(epsilon, ids[:MARKED]))
        found = [columns[rows == node][np.argsort(-values[rows == node])] for node in ids[:MARKED]]
        reached = _mean_recall(found, truths, ROW_LENGTH)
        if reached >= goal - MARGIN or epsilon <= 1e-6:
            break
    fixed, some = (work.median([partial(theirs, epsilon, ids[:count])]) for count in (1, 200))
    count = int(np.clip(PATIENCE * 200 / max(some - fixed, 1e-3), 200, len(ids)))
    total = fixed + (work.median([partial(theirs, epsilon, ids[:count])]) - fixed) * work.n / count
    against = f"{total / queries:,.1f}; with the build {total / whole:,.1f}"
    yield f"{title}: PyG's `get_ppr`, eps = {epsilon:g}", duration(total), against, f"{reached:.3f}"


def _mean_recall(found: list[np.ndarray], truths: list[np.ndarray], k: int) -> float:
    return float(np.mean([recall(ids, truth, k) for ids, truth in zip(found, truths, strict=True)]))
