"""Sparse Householder QR of a matrix with weighted rows, LANES columns at a time.

With S = diag(sqrt(weight)), the reflectors triangularize S W. They are held as S^-1 H S, which acts on
unweighted vectors: y -= beta * v * sum(weight * v * y), where v's first entry, on the diagonal, is 1. So
every number keeps the scale of W however steeply the weights fall, and one drop tolerance fits them all.

A panel is a dense n x LANES block with a flag for each row that may hold anything. Inner loops take their
length from an array: given the constant, the compiler unrolls them instead of vectorizing them. Their
lanes are independent, so they vectorize under strict arithmetic, and the factors are the same if interpreted.
"""

from typing import NamedTuple

import numpy as np

from leoindex.jit import inline_kernel, kernel
from leoindex.numerics.arrays import flagged
from leoindex.numerics.sparse_rows import Rows, add_row

LANES = 32

NEGLIGIBLE = 0.02  # of the drop tolerance: a smaller update is not applied


class Factored(NamedTuple):
    """The reflectors, and R by columns with the diagonal last."""

    reflectors: Rows
    beta: np.ndarray
    weight: np.ndarray
    upper: Rows


@inline_kernel
def _gather(panel: np.ndarray, row: int | np.uint32, scale: float, total: np.ndarray) -> None:
    for lane in range(len(total)):
        total[lane] += scale * panel[row, lane]


@inline_kernel
def _scatter(
    rows: Rows, start: int, stop: int, total: np.ndarray, panel: np.ndarray, active: np.ndarray
) -> None:
    for entry in range(np.uint64(start), np.uint64(stop)):
        row, value = np.uint32(rows.indices[entry]), rows.values[entry]
        active[row] = True
        for lane in range(len(total)):
            panel[row, lane] -= value * total[lane]


@inline_kernel
def _settle(total: np.ndarray, scale: float, drop: float) -> bool:
    """Scale `total`, and say whether any of it matters."""
    large = 0
    for lane in range(len(total)):
        total[lane] *= scale
        large += abs(total[lane]) > NEGLIGIBLE * drop
    return large > 0


@kernel
def reflect(qr: Factored, first: int, last: int, drop: float, panel: np.ndarray, active: np.ndarray) -> None:
    """Apply the reflectors first..last-1 to the panel, in order."""
    indptr, indices, values = qr.reflectors
    weight, beta = qr.weight, qr.beta
    total = np.zeros(LANES)
    for column in range(first, last):
        met = False
        for entry in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
            row = np.uint32(indices[entry])
            if active[row]:
                met = True
                _gather(panel, row, values[entry] * weight[row], total)
        if not met:
            continue
        if _settle(total, beta[column], drop):
            _scatter(qr.reflectors, indptr[column], indptr[column + 1], total, panel, active)
        total[:] = 0.0


@kernel
def factor_panel(columns: Rows, qr: Factored, first: int, drop: float, panel: np.ndarray) -> None:
    """Append the reflectors and R's columns first..first+LANES-1. Leaves the panel zero, as it found it."""
    n = len(panel)
    width = min(LANES, n - first)
    active = np.zeros(n, np.bool_)
    for lane in range(width):
        active[first + lane] = True
        for entry in range(columns.indptr[first + lane], columns.indptr[first + lane + 1]):
            panel[columns.indices[entry], lane] = columns.values[entry]
            active[columns.indices[entry]] = True
    reflect(qr, 0, first, drop, panel, active)
    rows = flagged(active)
    reflectors, upper, weight = qr.reflectors, qr.upper, qr.weight
    for lane in range(width):
        column = first + lane
        start, above = reflectors.indptr[column], upper.indptr[column]
        below, square = start + 1, 0.0
        for row in rows:
            value = panel[row, lane]
            if row == column or abs(value) <= drop:
                continue
            if row < column:
                upper.indices[above], upper.values[above] = row, value
                above += 1
            else:
                reflectors.indices[below], reflectors.values[below] = row, value
                square += weight[row] / weight[column] * value * value
                below += 1
        pivot = panel[column, lane]
        norm = np.copysign(np.sqrt(pivot * pivot + square), pivot)
        reflectors.indices[start], reflectors.values[start] = column, 1.0
        for entry in range(start + 1, below):
            reflectors.values[entry] /= pivot + norm
        qr.beta[column] = (pivot + norm) / norm / weight[column]
        upper.indices[above], upper.values[above] = column, -norm
        reflectors.indptr[column + 1], upper.indptr[column + 1] = below, above + 1
        reflect(qr, column, column + 1, drop, panel, active)
    for row in rows:
        for lane in range(LANES):
            panel[row, lane] = 0.0


@kernel
def substitute(upper: Rows, first: int, drop: float, panel: np.ndarray, active: np.ndarray) -> None:
    """Overwrite the panel, which is zero above row `first`, with R^-T times it. `upper` is R by rows."""
    total = np.zeros(LANES)
    for row in range(first, len(panel)):
        if active[row]:
            diagonal = upper.indptr[row]
            _gather(panel, row, 1.0, total)
            if _settle(total, 1.0 / upper.values[diagonal], drop):
                _scatter(upper, diagonal + 1, upper.indptr[row + 1], total, panel, active)
            for lane in range(LANES):
                panel[row, lane], total[lane] = total[lane], 0.0


@kernel
def harvest(panel: np.ndarray, active: np.ndarray, drop: float) -> tuple[Rows, np.ndarray, float]:
    """Empty the panel into one row a lane. Also each lane's 1-norm, and the largest entry dropped."""
    rows = flagged(active)
    indptr, norms, dropped = np.zeros(LANES + 1, np.int64), np.zeros(LANES), 0.0
    for row in rows:
        for lane in range(LANES):
            size = abs(panel[row, lane])
            norms[lane] += size
            indptr[lane + 1] += size > drop
    place = np.empty(LANES, np.int64)
    for lane in range(LANES):
        place[lane] = indptr[lane]
        indptr[lane + 1] += indptr[lane]
    indices, values = np.empty(indptr[-1], np.int32), np.empty(indptr[-1])
    for row in rows:
        active[row] = False
        for lane in range(LANES):
            value = panel[row, lane]
            panel[row, lane] = 0.0
            if abs(value) > drop:
                indices[place[lane]], values[place[lane]] = row, value
                place[lane] += 1
            else:
                dropped = max(dropped, abs(value))
    return Rows(indptr, indices, values), norms, dropped


@inline_kernel
def _drain(rows: Rows, row: int, vector: np.ndarray) -> float:
    """Zero `vector` on a row's pattern, and return the largest entry that stood there."""
    largest = 0.0
    for entry in range(rows.indptr[row], rows.indptr[row + 1]):
        largest = max(largest, abs(vector[rows.indices[entry]]))
        vector[rows.indices[entry]] = 0.0
    return largest


@kernel
def largest_residual(columns: Rows, q: Rows, nodes: np.ndarray, upper: Rows) -> float:
    """The largest entry of |Q^T W - R|, where the row of Q for W's row i is q[nodes[i]]."""
    vector, largest = np.zeros(len(nodes)), 0.0
    for column in range(len(nodes)):
        entries = range(columns.indptr[column], columns.indptr[column + 1])
        add_row(upper, column, -1.0, vector)
        for entry in entries:
            add_row(q, nodes[columns.indices[entry]], columns.values[entry], vector)
        largest = max(largest, _drain(upper, column, vector))
        for entry in entries:
            largest = max(largest, _drain(q, nodes[columns.indices[entry]], vector))
    return largest
