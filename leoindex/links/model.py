"""The learned link predictor as it is stored and served: a small network, in NumPy."""

from __future__ import annotations

import numpy as np

from leoindex.errors import DamagedIndexError
from leoindex.links.features import Features, ScoredPairs
from leoindex.links.pair_kernels import best_of_each
from leoindex.store.part import Part

ROWS = 4096  # pairs that go through the network at a time, so that they stay in the processor's cache


def log_odds(arrays: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
    """The network's output for each row of features."""
    result = np.empty(len(rows))
    for start in range(0, len(rows), ROWS):
        x = (rows[start : start + ROWS].clip(arrays["low"], arrays["high"]) - arrays["mean"]) / arrays[
            "scale"
        ]
        hidden = np.maximum(x @ arrays["first"] + arrays["first_bias"], 0)
        hidden = np.maximum(hidden @ arrays["second"] + arrays["second_bias"], 0)
        result[start : start + ROWS] = hidden @ arrays["last"] + x @ arrays["linear"] + arrays["bias"]
    return result


class LinkModel:
    def __init__(self, features: Features, part: Part) -> None:
        _check(part, features.names)
        self._features, self._arrays = features, part.arrays

    def scores(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """For each pair, the estimated chance that it is an edge which the graph lacks."""
        odds = log_odds(self._arrays, self._features.of(sources, targets))
        return np.asarray(1 / (1 + np.exp(-odds.clip(-700, 700))))

    def best(self, sources: np.ndarray, k: int) -> ScoredPairs:
        u, v = self._features.candidates(sources, k)
        scores = self.scores(u, v)
        kept = best_of_each(u, scores, k)
        return ScoredPairs(u[kept], v[kept], scores[kept])


def _check(part: Part, names: list[str]) -> None:
    def damaged(cause: str) -> DamagedIndexError:
        return DamagedIndexError(
            f"the index's link predictor cannot be used: {cause}; run `precompute train-links` again"
        )

    if part.facts.get("features") != names:
        raise damaged("it was trained on other features")
    first, second = (np.size(part.arrays.get(name, ())) for name in ("first_bias", "second_bias"))
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(("low", "high", "mean", "scale", "linear"), (len(names),)),
        "first": (len(names), first),
        "first_bias": (first,),
        "second": (first, second),
        "second_bias": (second,),
        "last": (second,),
        "bias": (1,),
    }
    for name, shape in shapes.items():
        array = part.arrays.get(name)
        if array is None or array.shape != shape or array.dtype != np.float32 or not np.isfinite(array).all():
            raise damaged(f"its array {name!r} is missing or damaged")
    if not (part.arrays["scale"] > 0).all():
        raise damaged("its array 'scale' is damaged")
