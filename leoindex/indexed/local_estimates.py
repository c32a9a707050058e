"""Local computation at query time, for when a node's stored values run out."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from leoindex.indexed.budgeted_push import (
    BudgetedPush,
    Flow,
    budget_for,
    clear,
    rough_estimates,
    spread,
    terms,
)
from leoindex.online.engine import Seeds


class Nearby(NamedTuple):
    """The result of spreading, valid until its `with` block ends."""

    flow: Flow
    state: BudgetedPush
    count_touched: int
    far: float

    def best(self, count: int, scale: np.ndarray | None = None) -> np.ndarray:
        """About the `count` touched nodes with the largest values, each divided by its `scale`."""
        nodes = self.state.touched[: self.count_touched].astype(np.int64)
        if count >= len(nodes):
            return nodes
        rough = rough_estimates(*self)
        return np.asarray(
            nodes[np.argpartition(-rough if scale is None else -rough / scale[nodes], count)[:count]]
        )

    def estimates(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the spreading saw arrive at each node, and what it expects from afar."""
        parts, tail = terms(self.flow, self.state, self.far, nodes), self.flow.tail
        return parts[:, 0] + tail[0] * parts[:, 1] + tail[1] * parts[:, 2], tail[2] * parts[:, 3]


class Spreader:
    """Spreads from seeds, reusing one work space a thread."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._local = threading.local()

    @contextmanager
    def around(self, seeds: Seeds, visits: int, outward: bool) -> Iterator[Nearby]:
        flow = self._flow if outward else self._flow.reversed()
        # Taken out while in use, so that an interrupted query cannot leave a dirty one behind.
        state = vars(self._local).pop("state", None) or BudgetedPush.empty(len(flow.source))
        count, far, _ = spread(flow, state, seeds.ids, seeds.weights, budget_for(flow, seeds.ids, visits))
        yield Nearby(flow, state, count, far)
        clear(state, count)
        self._local.state = state
