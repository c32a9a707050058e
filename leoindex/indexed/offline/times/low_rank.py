"""A low-rank factorization of a Green's function by subspace iteration."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Apply = Callable[[np.ndarray, bool], np.ndarray]  # (block, transpose) -> G block or G' block

SPARE = 16  # extra vectors, which speed the convergence of those that are kept


def _orthonormal(block: np.ndarray) -> np.ndarray:
    """A basis of the block's span, through its Gram matrix: several times as fast as QR on tall blocks."""
    for _ in range(2):
        values, vectors = np.linalg.eigh(block.T @ block)
        keep = values > 1e-14 * values[-1]
        block = block @ (vectors[:, keep] / np.sqrt(values[keep]))
    return block


def low_rank(
    apply: Apply, weight: np.ndarray, rank: int, symmetric: bool, random: np.random.Generator, passes: int = 4
) -> tuple[np.ndarray, np.ndarray]:
    """x and y of `rank` columns with G close to x y', entry (i, j) counting by weight[i] weight[j].

    If G is symmetric, y is x.
    """
    n = len(weight)
    root = np.sqrt(weight)[:, None]
    x = np.zeros((n, rank))
    y = x if symmetric else np.zeros((n, rank))
    if rank == 0 or n == 1:
        return x, y
    image = random.standard_normal((n, min(n, rank + SPARE)))
    for turn in range(passes):
        basis = _orthonormal(image)
        image = root * apply(root * basis, not symmetric and (passes - turn) % 2 == 1)
    if symmetric:  # the Nystrom form: it gains a pass for nothing
        values, vectors = np.linalg.eigh(basis.T @ image)
        keep = values > max(1e-13 * values[-1], -4 * values[0])  # it need not be definite
        half = image @ (vectors[:, keep] / np.sqrt(values[keep]))
        best = np.linalg.eigh(half.T @ half)[1][:, ::-1][:, :rank]
        x[:, : best.shape[1]] = half @ best / root
    else:  # the last pass gave G' basis
        right, values, left = np.linalg.svd(image, full_matrices=False)
        scale = np.sqrt(values[:rank])
        x[:, : len(scale)] = basis @ left[:rank].T * scale / root
        y[:, : len(scale)] = right[:, :rank] * scale / root
    return x, y
