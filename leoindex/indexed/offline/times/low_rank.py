"""A low-rank factorization of a Green's function by subspace iteration."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from leoindex.store.scratch import Scratch

Apply = Callable[[np.ndarray, bool], np.ndarray]  # (block, transpose) -> G block or G' block

SPARE = 16  # extra vectors, which speed the convergence of those that are kept


def _orthonormal(block: np.ndarray, scratch: Scratch) -> np.ndarray:
    """A basis of the block's span, through its Gram matrix: several times as fast as QR on tall blocks."""
    for _ in range(2):
        values, vectors = np.linalg.eigh(block.T @ block)
        keep = values > 1e-14 * values[-1]
        room = scratch.zeros((len(block), int(keep.sum())))
        block = np.matmul(block, vectors[:, keep] / np.sqrt(values[keep]), out=room)
        if values[0] > 1e-4 * values[-1]:  # then rounding has left nothing for a second round
            break
    return block


def low_rank(
    apply: Apply, weight: np.ndarray, rank: int, symmetric: bool, random: np.random.Generator,
    scratch: Scratch, passes: int = 4,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """x and y of `rank` columns with G close to x y', entry (i, j) counting by weight[i] weight[j].

    `apply` has G's rows and columns scaled by the roots of the weights. If G is symmetric, y is x.
    """
    n = len(weight)
    x = scratch.zeros((n, rank))
    y = x if symmetric else scratch.zeros((n, rank))
    if rank == 0 or n == 1:
        return x, y

    def fill(out: np.ndarray, block: np.ndarray, mix: np.ndarray) -> None:
        np.matmul(block, np.pad(mix, ((0, 0), (0, rank - mix.shape[1]))), out=out)
        out /= np.sqrt(weight)[:, None]

    image = random.standard_normal(out=scratch.zeros((n, min(n, rank + SPARE))))
    for turn in range(passes):
        basis = _orthonormal(image, scratch)
        image = apply(basis, not symmetric and (passes - turn) % 2 == 1)
    if symmetric:  # the Nystrom form: it gains a pass for nothing
        values, vectors = np.linalg.eigh(basis.T @ image)
        keep = values > max(1e-13 * values[-1], -4 * values[0])  # it need not be definite
        half = scratch.zeros((n, int(keep.sum())))
        np.matmul(image, vectors[:, keep] / np.sqrt(values[keep]), out=half)
        fill(x, half, np.linalg.eigh(half.T @ half)[1][:, ::-1][:, :rank])
    else:  # the last pass gave G' basis
        span = _orthonormal(image, scratch)
        right, values, left = np.linalg.svd(span.T @ image, full_matrices=False)
        fill(x, basis, left[:rank].T * np.sqrt(values[:rank]))
        fill(y, span, right[:, :rank] * np.sqrt(values[:rank]))
    return x, y
