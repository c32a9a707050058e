"""What a fit is given. It stands apart from the fit, so that a build without one never loads PyTorch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Sample(NamedTuple):
    """(nodes, observations). An error times its weight is relative; a weight of 0 means no observation."""

    values: np.ndarray
    weights: np.ndarray
    held_out: np.ndarray  # which observations
    tolerance: float  # the relative error beyond which an observation starts to be let go


def held_out(landmarks: int) -> np.ndarray:
    return np.arange(landmarks) % 8 == 7
