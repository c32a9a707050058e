"""A Graph from whatever holds one."""

from __future__ import annotations

from typing import Any

from leoindex.errors import InputError
from leoindex.graph.graph import Graph


def as_graph(value: Any, *, directed: bool | None = None, weight: Any = None) -> Graph:
    """A Graph as it is; a NetworkX or igraph graph, a matrix or a frame through its `from_` method."""
    if isinstance(value, Graph):
        if directed not in (None, value.directed) or weight is not None:
            raise InputError("directed and weight say how to read a file; give them when you make the Graph")
        return value
    if hasattr(value, "is_multigraph") or hasattr(value, "get_edgelist"):
        if directed not in (None, value.is_directed()):
            raise InputError(
                f"directed={directed!r} contradicts the {_kind(value)}; convert that graph, or leave it out"
            )
        make = Graph.from_networkx if hasattr(value, "is_multigraph") else Graph.from_igraph
        return make(value, weight=weight)
    if hasattr(value, "iloc") or hasattr(value, "__arrow_c_stream__"):
        return Graph.from_dataframe(value, directed=directed, weight=weight)
    if hasattr(value, "tocsr") or getattr(value, "ndim", 0) == 2:
        return Graph.from_scipy(value, directed=directed, weight=weight)
    is_path = isinstance(value, str | bytes) or hasattr(value, "__fspath__")
    advice = (
        "read a file with leoindex.read_graph, or open an index with leoindex.load"
        if is_path
        else "make one with leoindex.read_graph, Graph.from_edges or Graph.from_dataframe"
    )
    raise InputError(
        "expected a leoindex.Graph, a NetworkX or igraph graph, a matrix or a data frame, "
        f"not a {_kind(value)}: {advice}"
    )


def _kind(value: Any) -> str:
    package = type(value).__module__.partition(".")[0]
    return type(value).__name__ if package == "builtins" else f"{package}.{type(value).__name__}"
