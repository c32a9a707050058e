"""Krylov solvers for many right-hand sides at once, so that each edge is read once for all of them.

The system is I - S, such as a Laplacian scaled to a unit diagonal, and `matrix` holds S.
"""

from __future__ import annotations

import numpy as np

from leoindex.jit import vector_kernel
from leoindex.numerics.prefetch import aligned_copy, prefetch_rows
from leoindex.numerics.sparse_rows import Rows


@vector_kernel
def multiply(matrix: Rows, block: np.ndarray, out: np.ndarray) -> None:
    indptr, indices, values = matrix
    width = block.shape[1]
    total = np.empty(width, block.dtype)
    for row in range(len(indptr) - 1):
        for c in range(width):
            total[c] = block[row, c]
        edge, end = indptr[row], indptr[row + 1]
        while edge + 4 <= end:
            prefetch_rows(block, indices, edge, edge + 4)
            i, j = np.uint32(indices[edge]), np.uint32(indices[edge + 1])
            k, m = np.uint32(indices[edge + 2]), np.uint32(indices[edge + 3])
            wi, wj, wk, wm = values[edge], values[edge + 1], values[edge + 2], values[edge + 3]
            for c in range(width):
                total[c] -= wi * block[i, c] + wj * block[j, c] + wk * block[k, c] + wm * block[m, c]
            edge += 4
        prefetch_rows(block, indices, edge, end)
        for rest in range(edge, end):
            i, wi = np.uint32(indices[rest]), values[rest]
            for c in range(width):
                total[c] -= wi * block[i, c]
        for c in range(width):
            out[row, c] = total[c]


@vector_kernel
def _dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    total = np.zeros(left.shape[1])
    for row in range(len(left)):
        for c in range(left.shape[1]):
            total[c] += left[row, c] * right[row, c]
    return total


@vector_kernel
def _add_scaled(target: np.ndarray, scale: np.ndarray, block: np.ndarray) -> None:
    for row in range(len(target)):
        for c in range(target.shape[1]):
            target[row, c] += scale[c] * block[row, c]


@vector_kernel
def _scale_then_add(target: np.ndarray, scale: np.ndarray, block: np.ndarray) -> None:
    for row in range(len(target)):
        for c in range(target.shape[1]):
            target[row, c] = scale[c] * target[row, c] + block[row, c]


def _ratio(top: np.ndarray, bottom: np.ndarray, active: np.ndarray, like: np.ndarray) -> np.ndarray:
    """top / bottom for the columns still being solved, and 0 for the others, which freezes them."""
    with np.errstate(
        invalid="ignore", over="ignore"
    ):  # a solve that breaks down says that it did not converge
        return np.divide(top, bottom, out=np.zeros(len(top)), where=active & (bottom != 0)).astype(like.dtype)


def conjugate_gradient(matrix: Rows, rhs: np.ndarray, tol: float, steps: int) -> tuple[np.ndarray, bool]:
    """Solve a symmetric, consistent system. Says whether every residual fell by the factor `tol`."""
    x, residual, direction, image = np.zeros_like(rhs), rhs.copy(), aligned_copy(rhs), np.empty_like(rhs)
    norm = _dots(residual, residual)
    goal = tol * tol * norm
    for _ in range(steps):
        active = norm > goal
        if not active.any():
            break
        multiply(matrix, direction, image)
        step = _ratio(norm, _dots(direction, image), active, rhs)
        _add_scaled(x, step, direction)
        _add_scaled(residual, -step, image)
        previous, norm = norm, _dots(residual, residual)
        _scale_then_add(direction, _ratio(norm, previous, active, rhs), residual)
    return x, bool((norm <= goal).all())


def bicgstab(matrix: Rows, rhs: np.ndarray, tol: float, steps: int) -> tuple[np.ndarray, bool]:
    """As `conjugate_gradient`, for a matrix that is not symmetric."""
    x, residual, direction = np.zeros_like(rhs), aligned_copy(rhs), aligned_copy(rhs)
    image, smoothed = np.empty_like(rhs), np.empty_like(rhs)
    # A sparse right-hand side would soon be orthogonal to the residual, so the shadow is random.
    shadow = np.random.default_rng(0).standard_normal(rhs.shape, rhs.dtype)
    norm, rho = _dots(residual, residual), _dots(shadow, residual)
    goal = tol * tol * norm
    for _ in range(steps):
        active = norm > goal
        if not active.any():
            break
        multiply(matrix, direction, image)
        step = _ratio(rho, _dots(shadow, image), active, rhs)
        _add_scaled(x, step, direction)
        _add_scaled(residual, -step, image)
        multiply(matrix, residual, smoothed)
        omega = _ratio(_dots(smoothed, residual), _dots(smoothed, smoothed), active, rhs)
        _add_scaled(x, omega, residual)
        _add_scaled(residual, -omega, smoothed)
        previous, rho, norm = rho, _dots(shadow, residual), _dots(residual, residual)
        _add_scaled(direction, -omega, image)
        _scale_then_add(direction, _ratio(rho * step, previous * omega, active, rhs), residual)
    return x, bool((norm <= goal).all())
