"""What the meeting points take off the mean time of many seeds. It is linear in them, so one pass does."""

from __future__ import annotations

import numpy as np
from numba import carray

from leoindex.indexed import records as r
from leoindex.indexed.meeting.kernels import BUCKET, FLOAT_BITS, STRENGTH_SCALE, VISIT_UNIT
from leoindex.jit import inline_kernel, kernel


@inline_kernel
def _point(layout: np.ndarray, word: int, place: int) -> tuple[int, float]:
    """The number of the point that a word holds, or -1, and its strength."""
    bits, buckets = layout[r.POINT_BITS], layout[r.POINT_WIDTH] // BUCKET
    point = ((word >> bits) - 1) * buckets + place // BUCKET
    small = np.int32((word & ((1 << bits) - 1)) << (FLOAT_BITS - bits)).view(np.float32)
    return point if 0 <= point < layout[r.N] else -1, float(np.float64(small)) * STRENGTH_SCALE


@inline_kernel
def _words(layout: np.ndarray, row: int, target: bool) -> np.ndarray:
    return carray(r.pointer(r.points_address(layout, row, target), np.uint32), layout[r.POINT_WIDTH])


@kernel
def mean_met(
    address: int, outward: bool, seeds: np.ndarray, weights: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """From the seeds to each of `rows` if `outward`, else back. All are rows of embedded nodes."""
    layout = r.open_layout(address)
    strengths, totals = np.zeros(layout[r.N] + 1), np.zeros(len(rows))
    for seed in range(len(seeds)):
        for place, word in enumerate(_words(layout, seeds[seed], not outward)):
            point, strength = _point(layout, int(np.int64(word)), place)
            strengths[point] += weights[seed] * strength
    strengths[-1] = 0
    for row in range(len(rows)):
        total = 0.0
        for place, word in enumerate(_words(layout, rows[row], outward)):
            point, strength = _point(layout, int(np.int64(word)), place)
            total += strength * strengths[point]
        totals[row] = VISIT_UNIT * total
    return totals
