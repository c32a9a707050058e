"""Heights from pooled walks. A node's height is its mean hitting time from the stationary distribution.

The time from landmark l to j is height[j] - G[l, j], and G's landmark rows cost one solve each. So walks
from all the landmarks pool into one estimate of each height, and few walks a landmark are enough.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.offline.times.green import Green
from leoindex.indexed.offline.times.solve_tasks import GreenColumns
from leoindex.indexed.offline.times.walk_kernels import Walkable, first_visits
from leoindex.offline.runner import Runner

WALKS = 4096  # the 90th-percentile error of a height is about 1.7 / sqrt(visits)
TASK = 32
STEPS_AN_EDGE = 20_000  # the most that the first round may cost, however slowly the graph mixes
SOLVES = 64  # for the nodes that walks still miss


def expected_steps(green: Green) -> float:
    """About how long all the walks take to see 90% of the nodes."""
    return float(WALKS * 2.3 / np.quantile(green.stationary, 0.25))


def walked_heights(
    adjacency: Adjacency,
    green: Green,
    marks: np.ndarray,
    rows: GreenColumns,
    unit: float,
    random: np.random.Generator,
    runner: Runner,
) -> tuple[np.ndarray, dict[str, Any]]:
    """`adjacency` goes by elimination number, and `rows` is G[marks, :] transposed, in units of `unit`."""
    graph, n = Walkable.of(adjacency), adjacency.n
    limit = max(STEPS_AN_EDGE * len(adjacency.indices), 10**8) // WALKS
    total, visits, steps = np.zeros(n), np.zeros(n), 0
    wanted, began = np.ones(n, bool), time.perf_counter()
    for activity, walks in (
        ("Walking from the landmarks", WALKS),
        ("Walking to rarely reached nodes", WALKS // 4),
    ):
        starts = np.arange(walks) % len(marks)
        seeds = random.integers(2**63, size=walks // TASK).tolist()
        tasks = list(zip(marks[starts].reshape(-1, TASK), seeds, strict=True))
        for found in runner.map(activity, first_visits, (graph, wanted, limit), tasks):
            total += found.time * wanted
            visits += found.arrivals
            steps += found.steps
        started = np.bincount(starts, minlength=len(marks))
        total += wanted * unit * (rows.offsets @ started + rows.middle @ started)
        wanted, limit = visits < WALKS // 4, 2 * steps // WALKS
        if not wanted.any():
            break
    seconds = time.perf_counter() - began
    heights = np.maximum(total / visits.clip(1), 0.25 / green.stationary)
    rarest = np.argsort(visits, kind="stable")[: min(SOLVES, int((visits < WALKS // 16).sum()))]
    if len(rarest):
        heights[rarest] = green.columns(rarest)[rarest, np.arange(len(rarest))]
    return heights, {"walk_steps": steps, "walk_seconds": seconds}
