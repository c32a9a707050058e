"""From the labels in a query to node ids: its seeds, candidates and pairs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from leoindex.checks import within
from leoindex.errors import InputError
from leoindex.online.engine import Seeds
from leoindex.online.ranking import Ranking

if TYPE_CHECKING:
    from leoindex.graph.labels import Labels


def _unwrapped(value: Any) -> Any:
    """An array of no dimensions stands for its item."""
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def is_one_node(labels: Labels, value: object) -> bool:
    """Whether `value` is meant as one label. A tuple that is a node's label is one node."""
    value = _unwrapped(value)
    return isinstance(value, str | bytes) or not isinstance(value, Iterable) or value in labels


def node_ids(labels: Labels, nodes: Any) -> np.ndarray:
    """The ids of one label, of any collection of labels, or of a ranking's nodes."""
    nodes = nodes.nodes if isinstance(nodes, Ranking) else _unwrapped(nodes)
    if is_one_node(labels, nodes):
        return np.array([labels.id(nodes)], dtype=np.int64)
    return labels.ids(nodes)


def seeds_of(labels: Labels, source: Any) -> Seeds:
    """One label, several (a repeat counts again), or a mapping of label to weight."""
    if is_one_node(labels, source):
        return Seeds.single(labels.id(_unwrapped(source)))
    if isinstance(source, Mapping):
        names = list(source)
        ids = labels.ids(names)
        weights = checked_weights(list(source.values()), lambda i: f"the weight of seed {names[i]!r}")
    elif hasattr(source, "to_dict"):
        raise InputError(
            f"a {type(source).__name__} as a source could mean labels or weights: "
            "pass a list of labels, or its .to_dict() for a weight by label"
        )
    else:
        ids = node_ids(labels, source)
        weights = np.ones(len(ids))
    if not len(ids):
        raise InputError(
            "the source is empty: give a label, a list of labels or a mapping of label to weight"
        )
    if not weights.any():
        raise InputError("every seed weight is zero; at least one must be positive")
    ids, position = np.unique(ids, return_inverse=True)
    weights = np.bincount(position, weights / weights.max())  # scaled first, so that the sum cannot overflow
    weights = weights / weights.sum()
    return Seeds(ids[weights > 0], weights[weights > 0])


def checked_weights(values: list[Any], name: Callable[[int], str]) -> np.ndarray:
    """Finite, nonnegative numbers as a new array. `name` says what the one at a position is."""
    if set(map(type, values)) <= {float, int, np.float64}:
        with suppress(OverflowError):
            weights = np.array(values, dtype=np.float64)
            if ((weights >= 0) & (weights < math.inf)).all():
                return weights
    plain = (float(value) if isinstance(value, bool | np.bool_ | Decimal) else value for value in values)
    return np.array([within(name(i), value, 0, math.inf, "[)") for i, value in enumerate(plain)])


def pair_ids(labels: Labels, sources: Any, targets: Any) -> tuple[np.ndarray, np.ndarray]:
    """Two id arrays of one length. A single label on either side is paired with all of the other."""
    if any(isinstance(side, set) for side in (sources, targets)):
        raise InputError("a set has no order to pair by: pass sources and targets as lists")
    left, right = node_ids(labels, sources), node_ids(labels, targets)
    if len(left) == len(right):
        return left, right
    if is_one_node(labels, sources):
        return np.repeat(left, len(right)), right
    if is_one_node(labels, targets):
        return left, np.repeat(right, len(left))
    raise InputError(f"sources and targets must have one length, not {len(left)} and {len(right)}")
