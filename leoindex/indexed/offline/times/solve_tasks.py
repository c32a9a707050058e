"""Solves with a Green's function, split into tasks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leoindex.indexed.offline.times.core_sketch import Entries, plan_sketch, probe
from leoindex.indexed.offline.times.core_solver import Core
from leoindex.indexed.offline.times.green import Green
from leoindex.indexed.offline.times.low_rank import low_rank
from leoindex.numerics.sparse_rows import Rows
from leoindex.offline.runner import Runner, spans

BLOCK = 16  # right-hand sides solved together
ROUGH = 1e-4  # a residual that is enough for landmarks and for a layout


class GreenColumns(NamedTuple):
    """Columns of G are `offsets` + `middle`: a weakly joined part can add a huge constant to each."""

    offsets: np.ndarray
    middle: np.ndarray


def typical(rows: np.ndarray) -> np.ndarray:
    """The median of about a thousand rows."""
    return np.asarray(np.median(rows[:: 1 + len(rows) // 1000], axis=0))


def _solve(green: Green, met: tuple[Rows, Rows] | None, task: tuple[np.ndarray, bool]) -> np.ndarray:
    block, transpose = task
    solved = green.solve(block, transpose, ROUGH)
    if met is not None:  # centred as G is
        left, right = (rows.matrix(green.n) for rows in (met[::-1] if transpose else met))
        known = left @ (right.T @ (block - np.outer(green.stationary, block.sum(axis=0))))
        solved -= known - green.stationary @ known
    return solved


def _solve_core(core: Core, _: None, task: tuple[np.ndarray, bool]) -> np.ndarray:
    return core.solve(task[0], task[1], ROUGH)


def _columns(green: Green, unit: float, task: tuple[np.ndarray, bool]) -> GreenColumns:
    columns = green.columns(*task, ROUGH) / unit
    middle = typical(columns)
    return GreenColumns(np.clip(columns - middle, -1e15, 1e15).astype(np.float32), middle)


def spectral_layout(
    solver: Green | Core,
    rank: int,
    random: np.random.Generator,
    runner: Runner,
    met: tuple[Rows, Rows] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The low-rank part of the Green's function, or of its core's inverse.

    With `met`, of what is left of the former without the products of those two matrices' rows.
    """
    task, weight = (_solve, solver.stationary) if isinstance(solver, Green) else (_solve_core, solver.inflow)

    def apply(block: np.ndarray, transpose: bool) -> np.ndarray:
        tasks = [(block[:, start:stop], transpose) for start, stop in spans(block.shape[1], BLOCK)]
        return np.hstack(list(runner.map("Computing a spectral layout", task, (solver, met), tasks)))

    return low_rank(apply, weight, rank, not solver.directed, random)


def landmark_columns(
    green: Green, marks: np.ndarray, transpose: bool, unit: float, runner: Runner
) -> GreenColumns:
    """G[:, marks] / unit, or the same of G transposed."""
    columns = GreenColumns(np.empty((green.n, len(marks)), np.float32), np.empty(len(marks)))
    blocks = spans(len(marks), BLOCK)
    tasks = [(marks[start:stop], transpose) for start, stop in blocks]
    results = runner.map("Solving for the landmarks", _columns, (green, unit), tasks)
    for (start, stop), result in zip(blocks, results, strict=True):
        columns.offsets[:, start:stop], columns.middle[start:stop] = result
    return columns


def core_entries(core: Core, colors: int, random: np.random.Generator, runner: Runner) -> Entries:
    if core.inverse is not None:
        return Entries.exact(core.inverse)
    left, right = spectral_layout(core, 16, random, runner)
    entries = plan_sketch(core, colors, left, right, random)
    sides = (False, True) if core.directed else (False,)
    tasks = [(start, stop, transpose) for transpose in sides for start, stop in spans(colors, 64)]
    results = runner.map("Probing the core", probe, (core, entries.color, entries.sign, left, right), tasks)
    for (start, stop, transpose), result in zip(tasks, results, strict=True):
        (entries.rows if transpose else entries.columns)[:, start:stop] = result
    # From the rows: there, cross-talk is a chance of reaching the node times its own entry, so it is bounded.
    entries.diagonal[:] = entries.sign * entries.rows[np.arange(core.n), entries.color]
    return entries
