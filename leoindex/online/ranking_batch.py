"""The rankings of a batch, held as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from leoindex.graph.labels import Labels
from leoindex.online.ranking import Ranking

_CHUNK = 128


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Sequence[Ranking]):
    """Makes each `Ranking` when it is read. Making them all up front would hold the GIL for longer than
    the search takes, and keep the garbage collector busy. It pickles as a list."""

    _labels: Labels
    _ids: np.ndarray  # (sources, k)
    _scores: np.ndarray
    _counts: np.ndarray  # how much of each row is filled, or -1 if it is in `_others`
    _others: dict[int, Ranking]

    def __len__(self) -> int:
        return len(self._counts)

    @overload
    def __getitem__(self, place: int) -> Ranking: ...

    @overload
    def __getitem__(self, place: slice) -> list[Ranking]: ...

    def __getitem__(self, place: int | slice) -> Ranking | list[Ranking]:
        if isinstance(place, slice):
            return [self[row] for row in range(len(self))[place]]
        row = range(len(self))[place]
        count = self._counts.item(row)
        if count < 0:
            return self._others[row]
        return Ranking(self._labels.take(self._ids[row, :count]), self._scores[row, :count])

    def __iter__(self) -> Iterator[Ranking]:
        k = self._ids.shape[1]
        for start in range(0, len(self), _CHUNK):
            rows = slice(start, start + _CHUNK)
            labels = self._labels.take(self._ids[rows].ravel())
            nodes = [labels[at : at + k] for at in range(0, len(labels), k)]
            rankings = list(map(Ranking, nodes, self._scores[rows]))
            for place in np.flatnonzero(self._counts[rows] < k).tolist():
                rankings[place] = self[start + place]
            yield from rankings

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    def __repr__(self) -> str:
        return f"<{len(self):,} ranking{'' if len(self) == 1 else 's'}>"
