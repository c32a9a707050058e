"""Hitting times between the landmarks and every node from walks, and a layout of them.

A single pair gets few walks, and is noisy. So each node's height is pooled over the landmarks, and of
the rest only those patterns are kept that two independent halves of the walks both show.
"""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np

from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.offline.arrays import Embedding
from leoindex.indexed.offline.walks.kernels import LANES, Walkable, first_visits, times_to_landmarks
from leoindex.numerics.sparse_rows import Rows
from leoindex.offline.runner import Runner

WALKS = 4096  # the 90th-percentile error of a height is about 1.7 / sqrt(visits)
LONG_WALKS, LONG_TASKS = 512, 16  # on a directed graph, for the times to the landmarks
LONGEST = 2**25  # the steps of one of those, which are held in memory
STEPS_AN_EDGE = 20_000  # the most that the first round may cost, however slowly the graph mixes


class _FromLandmarks(NamedTuple):
    heights: np.ndarray  # the mean time to each node from a landmark
    halves: np.ndarray  # (2, n, landmarks): each half's time from each landmark, less the height
    cutoff: int  # the mean length of a walk
    facts: dict[str, Any]


def _from_landmarks(
    graph: Walkable, marks: np.ndarray, random: np.random.Generator, runner: Runner
) -> _FromLandmarks:
    n, tasks = len(graph.indptr) - 1, 2 * len(marks)
    limit = max(STEPS_AN_EDGE * len(graph.indices), 10**8) // WALKS
    total, arrivals = np.zeros((2, tasks, n), np.float32)
    walks, wanted, rounds, began = np.zeros(n), np.ones(n, bool), [], time.perf_counter()
    for activity, share in (("Walking from the landmarks", 1), ("Walking to rarely reached nodes", 4)):
        each = LANES * -(-WALKS // share // tasks // LANES)
        seeds = random.integers(2**63, size=tasks).tolist()
        jobs = [(np.full(each, mark), seed) for mark, seed in zip(np.tile(marks, 2), seeds, strict=True)]
        steps = cut = 0
        for task, found in enumerate(runner.map(activity, first_visits, (graph, wanted, limit), jobs)):
            total[task] += found.time * wanted
            arrivals[task] += found.arrivals
            steps, cut = steps + found.steps, cut + found.cut
        rounds.append((steps, cut / (each * tasks), steps // (each * tasks)))
        walks += each * wanted
        visits = arrivals.sum(axis=0)
        wanted, limit = visits < WALKS // 4, 2 * rounds[0][2]
        if not wanted.any():
            break
    heights = total.sum(axis=0, dtype=float).clip(1) / visits.clip(1)
    arrivals *= heights.astype(np.float32)  # a walk that was cut off had about a height still to go
    total -= arrivals
    total /= walks.astype(np.float32)
    total[np.arange(tasks), np.tile(marks, 2)] = 0
    facts: dict[str, Any] = {
        "walk_steps": sum(steps for steps, _, _ in rounds),
        "walk_seconds": time.perf_counter() - began,
    }
    (_, cut_share, cutoff), rare = rounds[0], float((visits < WALKS // 16).mean())
    if cut_share > 0.1 or rare > 0.05:
        facts["warning"] = (
            f"this graph mixes too slowly for --truth walks: {cut_share:.0%} of the walks ran out of steps, "
            f"and {rare:.0%} of the nodes were seldom reached; build with --truth solve"
        )
    return _FromLandmarks(heights, total.reshape(2, -1, n).transpose(0, 2, 1), cutoff, facts)


def _to_landmarks(
    adjacency: Adjacency, graph: Walkable, marks: np.ndarray, away: _FromLandmarks,
    random: np.random.Generator, runner: Runner,
) -> np.ndarray:  # fmt: skip
    """(2, n, landmarks): each half's time from each node to each landmark, less the landmark's mean."""
    n = adjacency.n
    starts = random.integers(n, size=(LONG_TASKS, LONG_WALKS // LONG_TASKS))
    tasks = list(zip(starts, random.integers(2**63, size=LONG_TASKS).tolist(), strict=True))
    shared = graph, marks, away.heights[marks], min(3 * away.cutoff + 2, LONGEST)
    halves, counts = np.zeros((2, n, len(marks)), np.float32), np.zeros((2, n))
    for task, (total, walks) in enumerate(
        runner.map("Walking from the nodes", times_to_landmarks, shared, tasks)
    ):
        halves[task % 2] += total
        counts[task % 2] += walks
    steps = Rows.steps(adjacency, 0.0, False).matrix(n)
    for half, walks in zip(halves, counts, strict=True):
        half -= np.outer(walks, half.sum(axis=0, dtype=float) / walks.sum())
        half /= walks.clip(1)[:, None]
        half[marks, np.arange(len(marks))] = 0
        rare = np.flatnonzero(walks < LONG_WALKS // 8)
        for _ in range(3):  # a node that walks seldom pass goes by the nodes that it leads to
            half[rare] = steps[rare] @ half
    return halves


def _patterns(halves: np.ndarray, noise: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Scores by node and orthonormal patterns by landmark. A row's noise is in proportion to `noise`."""
    first, second = (half / noise[:, None] for half in halves)
    agreed = first.T @ second
    strengths, patterns = np.linalg.eigh((agreed + agreed.T) / 2)
    # Noise gives as many negative strengths as positive ones, and a true pattern only positive.
    kept = np.flatnonzero(strengths > 2 * abs(strengths[0]) + 1e-12)[::-1][:dim]
    first, second = first @ patterns[:, kept], second @ patterns[:, kept]
    signal = strengths[kept] / (noise**-2.0).sum()
    trust = signal / (signal + np.outer(noise**2, np.square((first - second) / 2).mean(axis=0)))
    return (first + second) / 2 * noise[:, None] * trust, patterns[:, kept]


def walked_layout(
    adjacency: Adjacency, marks: np.ndarray, dim: int, random: np.random.Generator, runner: Runner
) -> tuple[Embedding, dict[str, Any]]:
    """A leo-sq embedding of a closed component, by heights and landmark MDS, and facts on the walks."""
    graph = Walkable.of(adjacency)
    away = _from_landmarks(graph, marks, random, runner)
    scores, patterns = _patterns(away.halves, away.heights, dim)  # time(l, j) = height + pattern . score
    if adjacency.directed:
        unit = away.heights[marks]
        sources, ends = _patterns(
            _to_landmarks(adjacency, graph, marks, away, random, runner) / unit, np.ones(adjacency.n), dim
        )
        sources -= sources[marks].mean(axis=0)
        x, y = sources @ np.linalg.lstsq(sources[marks], patterns, rcond=1e-3)[0], -scores
        stretch = (np.square(y).sum(axis=0) / np.square(x).sum(axis=0).clip(1e-30)) ** 0.25
        x, y = x * stretch, y / stretch
        out = sources @ (unit @ ends) / len(marks) + x @ y[marks].mean(axis=0)
    else:
        # The walk is reversible, so a node stands in the same place as a source and as a target.
        centred = scores - scores[marks].mean(axis=0)
        form = np.linalg.lstsq(centred[marks], -patterns, rcond=1e-3)[0]
        values, vectors = np.linalg.eigh((form + form.T) / 2)
        x = y = centred @ (vectors * np.sqrt(values.clip(0)))
        # The mean time to a target drawn by degree is the same from every node.
        out = x @ (adjacency.degree @ x) / adjacency.degree.sum()
    padding = (0, 0), (0, dim - x.shape[1])
    x, y = np.pad(x, padding), np.pad(y, padding)
    return Embedding(out, away.heights, x, y if adjacency.directed else x), away.facts
