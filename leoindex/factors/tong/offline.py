"""Builds Tong's B_LIN factors.

The links between blocks are factored by grouping their sources. V says how much of a node's flow leaves its
block, and in which group; U says where each group's flow lands, and S is the identity. Both are sparse and
never negative, no mass is lost, and with a group for every such node the product is exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from leoindex.factors.offline.cost import Cost
from leoindex.factors.offline.ordering import link_counts, metis_note, partition
from leoindex.factors.offline.reference import SOURCES, common_arrays, measure_error
from leoindex.factors.tong.engine import TongEngine
from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.sparse_rows import Rows
from leoindex.offline.runner import Runner, spans
from leoindex.store.part import Part

NEAR_LEVEL = 5e-5  # a query follows the true edges out of any node that holds more than this for each

_BLOCKS = (64, 32, 16)  # the default, and those to fall back on
_RANKS = (512, 2048)  # the range of the default


@dataclass(frozen=True)
class TongPlan:
    block: int
    rank: int
    cost: Cost


def tong_plans(adjacency: Adjacency, restart: float, block: int | None, rank: int | None) -> list[TongPlan]:
    """The settings to try, most accurate first. By default Λ is about as large as the blocks together."""
    n, edges = adjacency.n, len(adjacency.indices)
    plans = []
    for size in _BLOCKS if block is None else (min(block, n),):
        groups = min(n, int(np.clip(math.sqrt(n * size), *_RANKS)) if rank is None else rank)
        groups = 0 if size >= n else groups
        dense = (n * min(size, n) + groups**2) * (8 if n <= max(size, groups) else 4)
        stored = dense + 40 * n + 4 * edges
        levels = math.log2(max(n / size, 1))
        steps = min(8 / math.sqrt(restart), 2 * n)
        seconds = (
            1e-7 * (n + edges) * levels  # METIS
            + n * min(size, n) * (3e-8 + 1e-10 * min(size, n))
            + 1e-10 * groups**3
            + SOURCES * (n + edges) * (3e-9 * steps + 2e-8)  # measuring the error
        )
        working = 24 * groups**2 + 64 * min(size, n) ** 2 + 120 * edges + 800 * n
        plans.append(TongPlan(size, groups, Cost(seconds, stored, 2 * stored + working)))
    return plans


def build_tong(adjacency: Adjacency, plan: TongPlan, *, restart: float, seed: int, runner: Runner) -> Part:
    n = adjacency.n
    runner.observer.begin("Tong: partitioning")
    flow = Rows.steps(adjacency, restart).matrix(n)
    order, bounds = partition(flow, plan.block, seed)
    inside, between = _split(flow[order][:, order], bounds)
    u, v, exact = _low_rank(between, link_counts(adjacency)[order], plan.rank)
    rank, dtype = v.shape[1], np.float64 if exact else np.float32

    inverse, coupling, filled = np.empty((np.diff(bounds) ** 2).sum(), dtype), np.eye(rank), 0
    tasks = spans(len(bounds) - 1, max(1, 2**20 // plan.block**2))
    for values, groups, passed in runner.map(
        "Tong: inverting blocks", _invert, (inside, u, v, bounds), tasks
    ):
        inverse[filled : filled + len(values)] = values
        filled += len(values)
        coupling[:, groups] -= passed
    runner.observer.begin("Tong: measuring the error")
    arrays = {
        **common_arrays(adjacency, restart),
        "order": order.astype(np.int32),
        "bounds": bounds.astype(np.int64),
        "inverse": inverse,
        **Rows.of(u).named("u"),
        **Rows.of(v).named("v"),
        "woodbury": np.linalg.inv(coupling.T).astype(dtype).ravel(),
    }
    facts = {
        "restart": restart,
        "block": plan.block,
        "blocks": len(bounds) - 1,
        "rank": rank,
        "full_rank": exact,
        "cut_share": float(between.nnz / max(flow.nnz, 1)),
        "near_level": NEAR_LEVEL,
    }
    engine = TongEngine(Part(arrays, facts), adjacency)
    error = measure_error(engine, adjacency, restart, seed=seed, tol=1e-12 if exact else 1e-3)
    summary = (
        f"{'exact' if exact else 'approximate'}: {facts['blocks']:,} block{'s' * (len(bounds) > 2)} "
        f"of at most {plan.block:,} nodes, rank {rank:,}; from {error['sources']} sources, recall@10 "
        f"{error['recall_at_10']:.2f}, mean L1 error {error['mean_l1_error']:.2g}, "
        f"largest error {error['largest_error']:.2g}{metis_note()}"
    )
    return Part(arrays, {**facts, **error, "summary": summary})


def _split(flow: Any, bounds: np.ndarray) -> tuple[Any, Any]:
    """The flow inside blocks, and between them."""
    from scipy.sparse import csr_array

    block = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    links = flow.tocoo()
    inside = block[links.row] == block[links.col]
    first, second = (
        csr_array((links.data[kept], (links.row[kept], links.col[kept])), shape=flow.shape)
        for kept in (inside, ~inside)
    )
    return first, second


def _low_rank(between: Any, traffic: np.ndarray, rank: int) -> tuple[Any, Any, bool]:
    """U and V, a row for each node, with between ≈ V U^T; and whether that is exact.

    A group is a run of nodes in the partition's order. The runs carry about equal `traffic` between blocks.
    """
    from scipy.sparse import csr_array

    leaving = between.sum(axis=1)
    senders = np.flatnonzero(leaving)
    exact = len(senders) <= rank
    senders = senders if rank else senders[:0]
    group, share = np.arange(len(senders)), 1 / leaving[senders]
    if len(senders) > rank:
        load = (traffic * leaving)[senders]
        cuts = np.minimum((np.cumsum(load) - load) * (rank / load.sum()), rank - 1).astype(np.int64)
        group = np.unique(cuts, return_inverse=True)[1]
        share = traffic[senders] / np.bincount(group, load)[group]
    shape = (between.shape[0], group.max(initial=-1) + 1)
    u = (between.T @ csr_array((share, (senders, group)), shape=shape)).tocsr()
    return u, csr_array((leaving[senders], (senders, group)), shape=shape), exact


def _invert(
    inside: Any, u: Any, v: Any, bounds: np.ndarray, span: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A run of blocks' inverses B, flat; the groups that they send by, and those columns of U^T B V."""
    edges = bounds[span[0] : span[1] + 1]
    run = slice(edges[0], edges[-1])
    groups = np.unique(v[run].indices)
    inside, v, edges = inside[run, run], v[run][:, groups], edges - edges[0]
    squares, sent = [], np.empty(v.shape)
    for start, stop in zip(edges[:-1], edges[1:], strict=True):
        square = np.linalg.inv(np.eye(stop - start) - inside[start:stop, start:stop].toarray())
        squares.append(square.ravel())
        sent[start:stop] = square @ v[start:stop]
    return np.concatenate(squares), groups, u[run].T @ sent
