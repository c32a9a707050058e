"""The sequence of labels that users see."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from leoindex.errors import InputError


class _Numbered(Protocol):
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
    def lookup(self, label: Any) -> int: ...
    def take(self, ids: Any) -> list[Any]: ...


class Nodes(Sequence[Any]):
    """The labels in node order: a read-only sequence that equals a list of the same labels."""

    def __init__(self, labels: _Numbered) -> None:
        self._labels = labels

    def __len__(self) -> int:
        return len(self._labels)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return self._labels.take(np.arange(*position.indices(len(self))))
        if not -len(self) <= operator.index(position) < len(self):
            raise IndexError(f"position {position} is out of range for {len(self):,} nodes")
        return self._labels.take([operator.index(position) % len(self)])[0]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._labels)

    def __contains__(self, label: Any) -> bool:
        return self._labels.lookup(label) >= 0

    def index(self, label: Any, start: int = 0, stop: int | None = None) -> int:
        node = self._labels.lookup(label)
        if node not in range(len(self))[start:stop]:
            raise InputError(f"node {label!r} is not in the graph")
        return node

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Nodes | list | tuple | range):
            return NotImplemented
        return len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        more = f", ... {len(self):,} in all" if len(self) > 10 else ""
        return f"[{', '.join(map(repr, self[:10]))}{more}]"
