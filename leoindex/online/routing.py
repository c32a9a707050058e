"""Which engine answers a query. `Index` overrides the hooks here to offer what it has built."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from leoindex import checks
from leoindex.errors import InputError
from leoindex.online import options
from leoindex.online.engine import Engine, Request

if TYPE_CHECKING:
    from leoindex.graph.adjacency import Adjacency
    from leoindex.graph.graph import Graph


class Router:
    """Makes each engine on first use, and keeps it."""

    _restart: float = Request.restart

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._engines: dict[tuple[str, str], Engine] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_engines": {}}

    def _route(
        self, measure: str, method: str | None, direction: str, settings: Mapping[str, object]
    ) -> tuple[Engine, Request]:
        checks.one_of("measure", measure, options.MEASURES)
        checks.one_of("direction", direction, ("from", "to"))
        if measure == "resistance" and self._graph.directed:
            raise InputError("resistance needs an undirected graph; on a directed one use 'commute'")
        given = options.checked_settings(settings, measure)
        restart = given.setdefault("restart", self._restart)
        if method is None:
            method = self._default_method(measure) if restart == self._restart else "exact"
        options.check_method(
            checks.one_of("method", method, options.METHODS), measure, self._methods(measure)
        )
        options.check_settings_apply(given, method)
        if method in options.BUILT and restart != self._restart:
            raise InputError(
                f"method {method!r} was built for restart={self._restart}, not {restart}: "
                "pass method='exact', or build again with that restart"
            )
        return self._engine(method, measure), Request(measure, direction, **given)

    def _engine(self, method: str, measure: str) -> Engine:
        engine = self._engines.get((method, measure))
        if engine is None:
            engine = self._engines.setdefault((method, measure), self._make_engine(method, measure))
        return engine

    def _make_engine(self, method: str, measure: str) -> Engine:
        if method == "sample":
            from leoindex.truncated.sample import SampledEngine

            return SampledEngine(self._edges())
        if method == "stream":
            from leoindex.truncated.stream import StreamEngine

            return StreamEngine(self._edges())
        if measure == "ppr":
            from leoindex.exact.ppr.engine import ExactPPREngine

            return ExactPPREngine(self._edges())
        if measure == "hitting":
            from leoindex.exact.times.engine import ExactTimesEngine

            return ExactTimesEngine(self._edges(), self._heights)
        if measure in options.TIMES:
            return self._engine("exact", "hitting")  # the three share their factorizations
        if measure in options.TRUNCATED:
            from leoindex.truncated.exact import TruncatedEngine

            return TruncatedEngine(self._edges())
        from leoindex.truncated.discounted import DiscountedEngine

        return DiscountedEngine(self._edges())

    def _default_method(self, measure: str) -> str:
        return "exact"

    def _methods(self, measure: str) -> tuple[str, ...]:
        """The methods that can answer `measure` here."""
        able = (method for method, measures in options.METHODS.items() if measure in measures)
        return tuple(method for method in able if method not in options.BUILT)

    def _edges(self) -> Adjacency:
        return self._graph._adjacency

    def _heights(self) -> tuple[np.ndarray, bool] | None:
        """Each node's mean hitting time from its closed class's stationary distribution, and if exact."""
        return None
