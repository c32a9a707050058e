"""An update's work, cut up for the threads. It runs on one machine, so tasks share its arrays."""

from __future__ import annotations

from collections.abc import Callable
from operator import call
from typing import Any

import numpy as np

from leoindex.offline.runner import Runner, spans


def batches(items: np.ndarray, size: int) -> list[np.ndarray]:
    return [items[start:stop] for start, stop in spans(len(items), size)]


def side_by_side(runner: Runner, activity: str, *jobs: Callable[[], Any]) -> list[Any]:
    """The results of some jobs that cannot be cut up, and of which none reads what another writes."""
    return list(runner.map(activity, call, (), jobs))


def holding(ids: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Whether each of `ids`, which may be -1, is among `nodes`. By batches, which stay in the cache."""
    marks = np.zeros(max(ids.max(initial=0), nodes.max(initial=0)) + 2, bool)
    marks[nodes] = True
    return np.concatenate([marks.take(rows) for rows in batches(ids, 1024)])
