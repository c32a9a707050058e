"""Whole vectors, made a few columns at a time and kept as they came."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from leoindex.indexed.gauss_seidel import vectors
from leoindex.numerics.prefetch import LINE
from leoindex.numerics.sparse_rows import Rows
from leoindex.offline.runner import Runner, spans

USUAL, LARGEST = 2**26, 2**29  # bytes of a block


def block_width(rows: int, kind: type, most: int = 64) -> int:
    """The columns of a task: fewer as the graph grows, which bounds its memory and makes more tasks.

    A row of less than a cache line takes as long to fetch as a whole one, so that comes last.
    """
    item = np.dtype(kind).itemsize
    width = max(USUAL // (rows * item), min(LINE // item, LARGEST // (rows * item)), 1)
    return min(1 << width.bit_length() - 1, most)


class ColumnBlocks(NamedTuple):
    blocks: list[np.ndarray]

    def rows(self, chosen: np.ndarray | slice) -> np.ndarray:
        return np.hstack([block[chosen] for block in self.blocks])

    @classmethod
    def of(cls, blocks: Iterable[np.ndarray], n: int, runner: Runner) -> ColumnBlocks:
        return cls([np.empty((n, 0), np.float32), *map(runner.scratch.kept, blocks)])


def _vectors(steps: Rows, restart: float, error: float, reversible: bool, nodes: np.ndarray) -> np.ndarray:
    return vectors(steps, restart, error, nodes, reversible)


def solved_vectors(
    activity: str,
    steps: Rows,
    restart: float,
    error: float,
    marks: np.ndarray,
    runner: Runner,
    reversible: bool = False,
) -> ColumnBlocks:
    n = len(steps.indptr) - 1
    tasks = [marks[start:stop] for start, stop in spans(len(marks), block_width(n, np.float32))]
    return ColumnBlocks.of(
        runner.map(activity, _vectors, (steps, restart, error, reversible), tasks), n, runner
    )
