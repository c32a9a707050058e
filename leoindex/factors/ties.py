"""Scores that differ by less than their error count as equal."""

import numpy as np

from leoindex.jit import kernel


@kernel
def merge_ties(scores: np.ndarray, error: float) -> None:
    """Give one value to each run of descending scores that are within `error` and within a millionth."""
    for place in range(1, len(scores)):
        if scores[place - 1] - scores[place] <= min(error, 1e-6 * scores[place]):
            scores[place] = scores[place - 1]
