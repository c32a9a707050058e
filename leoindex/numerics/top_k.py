"""The k smallest of some keys, in NumPy. Negate the keys for the largest."""

import numpy as np


def kth_smallest(keys: np.ndarray, k: int) -> float:
    """inf if there are fewer than k."""
    return float(np.partition(keys, k - 1)[k - 1]) if k <= len(keys) else np.inf


def kth_largest(values: np.ndarray, k: int) -> float:
    """Of values that are not negative; 0 if there are fewer than k."""
    return float(np.partition(values, -k)[-k]) if k <= len(values) else 0.0


def smallest(keys: np.ndarray, k: int, ids: np.ndarray | None = None) -> np.ndarray:
    """The places of the k smallest keys, in order. Ties go by `ids`, or else by place. No key is NaN."""
    places = np.flatnonzero(keys <= kth_smallest(keys, k)) if 0 < k < len(keys) else np.arange(len(keys))
    order = np.lexsort((places if ids is None else ids[places], keys[places]))
    return places[order[:k]]
