"""Rankings from sweeps, which go on until the wanted nodes' scores have settled."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from leoindex.indexed.planner.cells import Wanted
from leoindex.indexed.planner.sweeps import Sweeps
from leoindex.numerics.top_k import smallest
from leoindex.online.engine import Found, closest

FIRST_ERROR = 0.04  # the L1 error at which the likely nodes are first picked


def swept_tops(
    sweeps: Sweeps, unit: np.ndarray, wishes: list[Wanted], in_reach: Callable[[int], int]
) -> list[Found]:
    """A score is `unit` times what the sweeps hold. `in_reach` counts the nodes that a lane may rank.

    A ranking is short only if the rest is too far off for the sweeps to find.
    """
    vectors, error, most = np.empty((len(wishes), len(unit)), np.float32), FIRST_ERROR, 6 * sweeps.usual
    results: dict[int, Found] = {}
    while len(results) < len(wishes):
        sweeps.run(error, most)
        sweeps.read(unit, vectors)
        lists = {
            lane: _likely(vectors[lane], wish) for lane, wish in enumerate(wishes) if lane not in results
        }
        sweeps.step()
        for lane, ids in lists.items():
            wish, scores = wishes[lane], sweeps.at(lane, ids) * unit[ids]
            whole = len(ids) >= wish.k or wish.least > 0 or len(ids) >= in_reach(lane)
            if sweeps.done >= most or (whole and _has_settled(vectors[lane, ids], scores, wish, sweeps.lag)):
                results[lane] = closest(ids, scores, wish.k, True)
        error = sweeps.error / (3 if sweeps.done < 2 * sweeps.usual else 100)
    return [results[lane] for lane in range(len(wishes))]


def _likely(scores: np.ndarray, wanted: Wanted) -> np.ndarray:
    """Somewhat more than the k best, best first. Changes `scores`."""
    scores[wanted.excluded] = 0
    count, values = wanted.k + wanted.k // 4 + 8, scores[wanted.among] if len(wanted.among) else scores
    bar = 0.7 * wanted.least
    if len(values) > 64 * count:  # a sample's best are no better than the whole's
        bar = max(bar, float(np.partition(values[::16], -count)[-count]) * (1 - 1e-6))
    places = np.flatnonzero(values > bar)
    places = places[smallest(-values[places], count)]
    return np.asarray(wanted.among[places] if len(wanted.among) else places)


def _has_settled(before: np.ndarray, after: np.ndarray, wanted: Wanted, lag: float) -> bool:
    """Whether the error left is small beside the gaps between scores around the last wanted place."""
    if not len(before):
        return True
    k = min(wanted.k, len(before))
    if after.min() <= 0:
        return False
    changes = np.sort(np.abs(after[k // 2 : k] / before[k // 2 : k] - 1))
    spread = math.log(float(before[3 * k // 4]) / float(before[-1])) if len(before) > k else 0.1
    return bool(changes[9 * len(changes) // 10] * max(lag, 0.3) <= min(max(0.02 * spread, 3e-4), 0.01))
