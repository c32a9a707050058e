"""An open index: every query of `Search`, with stored answers and short paths to them."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from leoindex.errors import DamagedIndexError
from leoindex.graph.adjacency import Adjacency
from leoindex.online.engine import Engine
from leoindex.online.options import TIMES, Settings
from leoindex.online.ranking import Ranking
from leoindex.online.search import Search
from leoindex.store.graph_part import check_graph, graph_from_part
from leoindex.store.measure_part import check_measure
from leoindex.store.reading import Stored, open_index

if TYPE_CHECKING:
    from leoindex.indexed.fast_path import Shortcut


def load(path: str | os.PathLike[str], *, verify: bool = False) -> Index:
    """Open an index. Its arrays are mapped, not read; `verify` reads them all to check their checksums."""
    return Index(open_index(path, verify=verify))


def _not_ready(address: int, u: int, v: int) -> float:
    return math.nan


class Index(Search):
    """Immutable, and safe to share between threads and with child processes. Get one from `build` or `load`.

    It pickles as its path. `method` defaults to "index" for the measures that were built.
    """

    def __init__(self, stored: Stored) -> None:
        match stored.info:
            case {"settings": {"restart": float(restart)}} if "graph" in stored.parts and 0 < restart <= 1:
                self._restart = restart
            case _:
                raise DamagedIndexError(
                    f"the index {stored.path} lacks its graph or its settings; rebuild it"
                )
        super().__init__(graph_from_part(stored.parts["graph"]))
        self._stored = stored
        for name in stored.parts.keys() & {"times", "ppr"}:
            check_measure(name, stored.parts[name], self._graph._adjacency)
        # The short paths. The first query of a measure takes the long one, which fills these in.
        self._known = self._labels.known
        self._hitting: Callable[[int, int, int], float] = _not_ready
        self._commute = self._ppr = self._hitting
        self._times_at = self._ppr_at = 0
        self._reached: Callable[[int, int], int] = lambda u, v: 0
        self._fujiwara: Callable[[int, int], float] | None = None
        self._shortcuts: dict[tuple[str, str], Shortcut] = {}

    def __repr__(self) -> str:
        return f"Index({str(self.path)!r}, {self._graph!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return load, (str(self.path),)

    @property
    def path(self) -> Path:
        return self._stored.path

    @property
    def info(self) -> dict[str, Any]:
        """The graph's size, the build's settings and times, the bytes of each part, and measured accuracy."""
        return copy.deepcopy(self._stored.info) | {"sizes": self._stored.sizes}

    def hitting(self, u: Any, v: Any, *, method: str | None = None, tol: float | None = None) -> float:
        if tol is None and (method is None or method == "index"):
            try:
                value = self._hitting(self._times_at, self._known[u], self._known[v])
            except (KeyError, TypeError):
                value = self._hitting(self._times_at, self._labels.id(u), self._labels.id(v))
            if value >= 0.0:
                return value
        return super().hitting(u, v, method=method, tol=tol)

    def commute(self, u: Any, v: Any, *, method: str | None = None, tol: float | None = None) -> float:
        if tol is None and (method is None or method == "index"):
            try:
                value = self._commute(self._times_at, self._known[u], self._known[v])
            except (KeyError, TypeError):
                value = self._commute(self._times_at, self._labels.id(u), self._labels.id(v))
            if value >= 0.0:
                return value
        return super().commute(u, v, method=method, tol=tol)

    def ppr(
        self,
        u: Any,
        v: Any,
        *,
        method: str | None = None,
        restart: float | None = None,
        tol: float | None = None,
    ) -> float:
        if tol is None and restart is None and (method is None or method == "index"):
            try:
                value = self._ppr(self._ppr_at, self._known[u], self._known[v])
            except (KeyError, TypeError):
                value = self._ppr(self._ppr_at, self._labels.id(u), self._labels.id(v))
            if value >= 0.0:
                return value
            if value < 0.0 and (reached := self._reached(self._labels.id(u), self._labels.id(v))):
                return -value if reached > 0 else 0.0
        elif tol is None and restart is None and method == "fujiwara" and self._fujiwara:
            try:
                return self._fujiwara(self._known[u], self._known[v])
            except (KeyError, TypeError):
                return self._fujiwara(self._labels.id(u), self._labels.id(v))
        return super().ppr(u, v, method=method, restart=restart, tol=tol)

    def top_k(
        self,
        source: Any,
        k: int = 10,
        *,
        measure: str = "ppr",
        method: str | None = None,
        direction: str = "from",
        among: Any = None,
        exclude: Any = None,
        exclude_neighbors: bool = False,
        at_least: int | None = None,
        **settings: Unpack[Settings],
    ) -> Ranking:
        if among is None and exclude is None and at_least is None and not settings:
            shortcut = self._shortcut(measure, method, direction, k, exclude_neighbors)
            if shortcut and (ranking := shortcut.one(source, k, exclude_neighbors)) is not None:
                return ranking
        return super().top_k(
            source, k, measure=measure, method=method, direction=direction, among=among, exclude=exclude,
            exclude_neighbors=exclude_neighbors, at_least=at_least, **settings,
        )  # fmt: skip

    def top_k_batch(
        self,
        sources: Iterable[Any],
        k: int = 10,
        *,
        measure: str = "ppr",
        method: str | None = None,
        direction: str = "from",
        among: Any = None,
        exclude: Any = None,
        exclude_neighbors: bool = False,
        at_least: int | None = None,
        **settings: Unpack[Settings],
    ) -> Sequence[Ranking]:
        def general(sources: Iterable[Any]) -> Sequence[Ranking]:
            return Search.top_k_batch(
                self, sources, k, measure=measure, method=method, direction=direction, among=among,
                exclude=exclude, exclude_neighbors=exclude_neighbors, at_least=at_least, **settings,
            )  # fmt: skip

        if among is None and exclude is None and at_least is None and not settings:
            general([])  # checks the options, and opens the engine
            if shortcut := self._shortcut(measure, method, direction, k, exclude_neighbors):
                return shortcut.many(sources, k, exclude_neighbors, general)
        return general(sources)

    def _shortcut(
        self, measure: str, method: str | None, direction: str, k: int, flag: bool
    ) -> Shortcut | None:
        """The short path for a plain, valid ranking query, if there is one."""
        if (method is None or method == "index") and type(k) is int and 0 < k <= 256 and type(flag) is bool:
            try:
                return self._shortcuts.get((measure, direction))
            except TypeError:
                return None
        return None

    def _part_for(self, measure: str) -> str | None:
        name = "times" if measure in TIMES else measure
        return name if name in ("times", "ppr") and name in self._stored.parts else None

    def _default_method(self, measure: str) -> str:
        return "index" if self._part_for(measure) else "exact"

    def _methods(self, measure: str) -> tuple[str, ...]:
        factors = [name for name in ("tong", "fujiwara") if measure == "ppr" and name in self._stored.parts]
        return ("index",) * bool(self._part_for(measure)) + super()._methods(measure) + tuple(factors)

    def _make_engine(self, method: str, measure: str) -> Engine:
        if method == "tong":
            from leoindex.factors.tong.engine import TongEngine

            return TongEngine(self._stored.parts[method], self._edges())
        if method == "fujiwara":
            from leoindex.factors.fujiwara.engine import FujiwaraEngine

            engine = FujiwaraEngine(self._stored.parts[method], self._edges())
            self._fujiwara = engine.pair
            return engine
        if method != "index":
            return super()._make_engine(method, measure)
        if measure in ("commute", "resistance"):
            return self._engine("index", "hitting")
        return self._open_measure(measure)

    def _open_measure(self, measure: str) -> Engine:
        from leoindex.indexed import pair_kernels
        from leoindex.indexed.fast_path import Shortcut
        from leoindex.indexed.ppr import IndexedPPREngine
        from leoindex.indexed.reach_marks import verdict
        from leoindex.indexed.times import IndexedTimesEngine, ranking_of

        parts, adjacency = self._stored.parts, self._graph._adjacency
        # Two threads may get here at once. Both use the engine that is kept: only its address stays valid.
        engine: Any
        if measure == "ppr":
            engine = IndexedPPREngine(parts["ppr"], adjacency, self._edges, self._restart)
            engine = self._engines.setdefault(("index", measure), engine)
            if adjacency.directed:
                self._reached = partial(verdict, parts["ppr"].arrays["reach"])
            self._ppr_at, self._ppr = engine.address, pair_kernels.ppr
            self._shortcuts["ppr", "from"] = Shortcut(engine, self._labels, ranking_of("hitting", "from"))
            return engine
        engine = IndexedTimesEngine(
            parts["times"], adjacency, self._edges, lambda: self._engine("exact", measure)
        )
        engine = self._engines.setdefault(("index", measure), engine)
        self._times_at, self._hitting, self._commute = (
            engine.address,
            pair_kernels.hitting,
            pair_kernels.commute,
        )
        for name in ("hitting", "commute"):
            for direction in ("from", "to"):
                if name == "hitting" or direction == "from":
                    self._shortcuts[name, direction] = Shortcut(
                        engine, self._labels, ranking_of(name, direction)
                    )
        return engine

    @cached_property
    def _checked_edges(self) -> Adjacency:
        check_graph(self._graph)
        return self._graph._adjacency

    def _edges(self) -> Adjacency:
        return self._checked_edges

    def _heights(self) -> tuple[np.ndarray, bool] | None:
        part = self._stored.parts.get("times")
        return None if part is None else (part.arrays["heights"], part.facts.get("exact_heights") is True)
