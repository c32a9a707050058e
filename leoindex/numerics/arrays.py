"""Loops for kernels, in place of NumPy functions that take numba several times as long to compile."""

from typing import Any

import numpy as np

from leoindex.compiler.interpreter import stands_in_for
from leoindex.jit import borrowing_kernel, kernel


@kernel
def flagged(flags: np.ndarray) -> np.ndarray:
    """As `np.flatnonzero`."""
    count = 0
    for place in range(len(flags)):
        count += 1 if flags[place] else 0
    places, count = np.empty(count, np.int64), 0
    for place in range(len(flags)):
        if flags[place]:
            places[count] = place
            count += 1
    return places


@borrowing_kernel
def total_of(values: np.ndarray) -> float:
    """Summed in order, which NumPy's sum is not."""
    total = 0.0
    for place in range(len(values)):
        total += values[place]
    return total


@borrowing_kernel
def divide(values: np.ndarray, divisor: float) -> None:
    for place in range(len(values)):
        values[place] /= divisor


@borrowing_kernel
def add_scaled(values: np.ndarray, scale: float, others: np.ndarray) -> None:
    for place in range(len(values)):
        values[place] += scale * others[place]


@stands_in_for(add_scaled)
def _add_scaled_at_once(values: np.ndarray, scale: float, others: np.ndarray) -> None:
    values += scale * others


@borrowing_kernel
def largest_of(values: np.ndarray) -> Any:
    largest = values[0]
    for place in range(len(values)):
        if values[place] > largest:
            largest = values[place]
    return largest
