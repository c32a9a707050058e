"""Builds Fujiwara's factors: Q and R^-1 of the permuted W = I - (1 - restart) A, less tiny entries."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from leoindex.errors import TooLargeError
from leoindex.factors.fujiwara.engine import ACCURACY, FujiwaraEngine
from leoindex.factors.fujiwara.offline.fill_estimate import ENTRY_BYTES, STEEPNESS, Drops, Fill, row_weights
from leoindex.factors.fujiwara.offline.sparse_qr import (
    LANES,
    NEGLIGIBLE,
    Factored,
    factor_panel,
    harvest,
    largest_residual,
    reflect,
    substitute,
)
from leoindex.factors.offline.ordering import metis_note, order_nodes
from leoindex.factors.offline.reference import common_arrays, measure_error, solve_one
from leoindex.graph.adjacency import Adjacency
from leoindex.numerics.sparse_rows import Rows
from leoindex.offline.runner import Observer, Runner, spans
from leoindex.store.part import Part
from leoindex.summary import readable_size

_ROUNDING = 2e-14  # of a score, times the restart
_PANELS_A_TASK = 8


@dataclass(frozen=True)
class FujiwaraPlan:
    fills: tuple[Fill, ...]  # of the orders compared; the first is used
    memory: int
    drops: Drops
    steepness: float = STEEPNESS


class _Budget:
    """Counts entries as they appear, and stops a build whose fill outgrows its memory."""

    def __init__(self, memory: int, n: int) -> None:
        self._memory, self._n, self._spent = memory, n, 0

    def spend(self, entries: int, copies: int, what: str, done: int) -> None:
        self._spent += copies * ENTRY_BYTES * entries
        if self._spent > self._memory:
            raise TooLargeError(
                f"Fujiwara's factors outgrew {readable_size(self._memory)} of memory at node {done:,} of "
                f"{self._n:,} in {what}: raise --memory, use a larger restart, or use --factors tong"
            )


def build_fujiwara(
    adjacency: Adjacency, plan: FujiwaraPlan, *, restart: float, seed: int, runner: Runner
) -> Part:
    from scipy.sparse import eye_array

    n, drops, budget = adjacency.n, plan.drops, _Budget(plan.memory, adjacency.n)
    order = order_nodes(adjacency, plan.fills[0].order)
    columns = Rows.of((eye_array(n) - Rows.steps(adjacency, restart).matrix(n)).tocsr()[order][:, order])
    qr = _factor(columns, row_weights(adjacency, plan.steepness), drops.working, budget, runner.observer)

    by_rows = Rows.of(qr.upper.matrix(n).T)
    inverse, inverse_norms, dropped = _all_rows(
        "R^-1", by_rows, restart, drops.inverse, order, budget, runner
    )
    amplification = inverse_norms.max()
    q, q_norms, _ = _all_rows("Q", qr, 1.0, drops.q / max(amplification, 1.0), order, budget, runner)

    runner.observer.begin("Fujiwara: bounding the error")
    arrays = {
        **common_arrays(adjacency, restart),
        **_bounding_arrays(adjacency, restart),
        "order": order.astype(np.int32),
        **q.named("q"),
        **inverse.named("r_inverse"),
    }
    # With Q^T W = R + E for the stored Q, W^-1 = R^-1 Q^T - R^-1 E W^-1, and a column of PPR sums to 1.
    from_q = amplification * largest_residual(columns, q, order, qr.upper) / restart
    from_inverse = dropped * (q_norms / arrays["mass"]).max()
    column_sum = np.add.reduceat(np.abs(qr.upper.values), qr.upper.indptr[:-1]).max()
    from_skipping = NEGLIGIBLE * drops.inverse * column_sum / restart
    bound = float(from_q + from_inverse + from_skipping + _ROUNDING / restart)
    facts: dict[str, Any] = {
        "restart": restart,
        "order": plan.fills[0].order,
        "estimated_entries": {fill.order: round(fill.stored) for fill in plan.fills},
        "steepness": plan.steepness,
        "q_entries": len(q.values),
        "r_inverse_entries": len(inverse.values),
        "product_error": bound,
        "error_bound": min(2 * bound, ACCURACY),  # merging ties and zeroing noise can each double it
    }
    engine = FujiwaraEngine(Part(arrays, facts), adjacency)
    error = measure_error(engine, adjacency, restart, seed=seed, tol=1e-12)
    refined = "" if 2 * bound <= ACCURACY else ", by refining every query"
    summary = (
        f"exact: {len(q.values) / n:,.0f} entries a node in Q and {len(inverse.values) / n:,.0f} in R^-1, "
        f"{facts['order']} order; error at most {facts['error_bound']:.1e}{refined}; "
        f"largest from {error['sources']} sources {error['largest_error']:.1e}{metis_note()}"
    )
    return Part(arrays, {**facts, **error, "summary": summary})


def _factor(columns: Rows, weight: np.ndarray, drop: float, budget: _Budget, observer: Observer) -> Factored:
    n = len(weight)
    reflectors, upper = (
        Rows(np.zeros(n + 1, np.int64), np.empty(0, np.int32), np.empty(0)) for _ in range(2)
    )
    beta, panel = np.empty(n), np.zeros((n, LANES))
    panels = spans(n, LANES)
    observer.begin("Fujiwara: sparse QR", len(panels))
    for start, stop in panels:
        reflectors = _with_room(reflectors, start, LANES * (n - start))
        upper = _with_room(upper, start, LANES * stop)
        factor_panel(columns, Factored(reflectors, beta, weight, upper), start, drop, panel)
        added = sum(int(rows.indptr[stop] - rows.indptr[start]) for rows in (reflectors, upper))
        budget.spend(added, 4, "the QR", stop)
        observer.advance()
    reflectors, upper = (
        Rows(indptr, indices[: indptr[-1]], values[: indptr[-1]])
        for indptr, indices, values in (reflectors, upper)
    )
    return Factored(reflectors, beta, weight, upper)


def _with_room(rows: Rows, filled: int, more: int) -> Rows:
    used = rows.indptr[filled]
    if used + more <= len(rows.values):
        return rows
    grown = Rows(rows.indptr, np.empty(2 * (used + more), np.int32), np.empty(2 * (used + more)))
    grown.indices[:used], grown.values[:used] = rows.indices[:used], rows.values[:used]
    return grown


def _all_rows(
    name: str,
    factor: Factored | Rows,
    scale: float,
    drop: float,
    order: np.ndarray,
    budget: _Budget,
    runner: Runner,
) -> tuple[Rows, np.ndarray, float]:
    """A row for each node, each row's 1-norm before dropping, and the largest entry dropped."""
    n = len(order)
    lengths, norms, dropped = np.empty(n, np.int64), np.empty(n), 0.0
    pieces: list[tuple[np.ndarray, Rows]] = []
    tasks = spans(n, LANES * _PANELS_A_TASK)
    for panels in runner.map(f"Fujiwara: rows of {name}", _some_rows, (factor, scale, drop, n), tasks):
        for rows, sums, largest in panels:
            nodes = order[len(pieces) * LANES :][:LANES]
            lengths[nodes], norms[nodes] = np.diff(rows.indptr)[: len(nodes)], sums[: len(nodes)]
            dropped = max(dropped, largest)
            pieces.append((nodes, rows))
            budget.spend(len(rows.values), 2, name, min(len(pieces) * LANES, n))
    indptr = np.concatenate([[0], np.cumsum(lengths)])
    whole = Rows(indptr, np.empty(indptr[-1], np.int32), np.empty(indptr[-1]))
    while pieces:
        nodes, rows = pieces.pop()
        places = np.repeat(indptr[nodes] - rows.indptr[: len(nodes)], lengths[nodes]) + np.arange(
            len(rows.values)
        )
        whole.indices[places], whole.values[places] = rows.indices, rows.values
    return whole, norms, dropped


def _some_rows(
    factor: Factored | Rows, scale: float, drop: float, n: int, span: tuple[int, int]
) -> list[tuple[Rows, np.ndarray, float]]:
    """Rows of Q from the reflectors, or of R^-1 from R."""
    panel, active, panels = np.zeros((n, LANES)), np.zeros(n, bool), []
    for start in range(*span, LANES):
        positions = np.arange(start, min(start + LANES, span[1]))
        panel[positions, positions - start], active[positions] = scale, True
        if isinstance(factor, Factored):
            reflect(factor, 0, n, drop, panel, active)
        else:
            substitute(factor, start, drop, panel, active)
        panels.append(harvest(panel, active, drop))
    return panels


def _bounding_arrays(adjacency: Adjacency, restart: float) -> dict[str, np.ndarray]:
    """The vectors behind a search's upper bounds, rounded up."""
    edges_out, edges_in = (np.maximum(np.diff(edges.indptr), 1.0) for edges in (adjacency, adjacency.reverse))
    return {
        "height_from": solve_one(adjacency, restart, edges_out, backward=False) * (1 + 1e-4),
        "height_to": solve_one(adjacency, restart, edges_in, backward=True) * (1 + 1e-4),
        "total_to": solve_one(adjacency, restart, np.ones(adjacency.n), backward=False) * (1 + 1e-4),
    }
