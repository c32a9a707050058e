"""Speeds up sweeps of a directed graph, where over-relaxation could diverge."""

from __future__ import annotations

import numpy as np

_STRETCH = 8192  # nodes, whose rows stay in the cache for all their products


def best_mix(
    residual: np.ndarray, before: np.ndarray, unit: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """How much of the sweeps from each one on to repeat for the least residual, and that residual.

    `before` has the residual before each sweep, and is overwritten. Residuals are compared times `unit`.
    """
    changes = np.subtract(residual, before, out=before)
    units, products = np.broadcast_to(unit, residual.shape), np.zeros((len(before), len(before) + 1))
    for first in range(0, len(residual), _STRETCH):
        part = slice(first, first + _STRETCH)
        rows = np.vstack([changes[:, part], residual[part]])
        rows *= units[part]
        products += rows[:-1] @ rows.T
    mix = np.linalg.lstsq(products[:, :-1], -products[:, -1], rcond=1e-10)[0]
    return mix, residual + mix @ changes
