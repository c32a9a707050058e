"""A set of nodes whose labels are looked up once."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from leoindex.graph.labels import Labels


class Subset(Collection[Any]):
    """Nodes for `among` or `exclude`, in node order. On another graph it stands for its labels."""

    def __init__(self, labels: Labels, ids: np.ndarray) -> None:
        self._labels, self._ids = labels, ids

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._labels.take(self._ids))

    def __contains__(self, label: object) -> bool:
        node = self._labels.lookup(label)
        place = self._ids.searchsorted(node)
        return bool(place < len(self) and self._ids[place] == node)

    def __reduce__(self) -> tuple[Any, ...]:
        return Subset, (Labels.of(list(self)), np.arange(len(self)))

    def __repr__(self) -> str:
        return f"<subset of {len(self):,} node{'' if len(self) == 1 else 's'}>"


def subset_ids(subset: Subset, labels: Labels) -> np.ndarray:
    """The sorted ids that the subset's nodes have among `labels`. The caller must not change them."""
    return subset._ids if subset._labels is labels else np.sort(labels.ids(list(subset)))
