"""The edges and nodes that an update names, from whatever holds them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

import leoindex
from leoindex.errors import InputError
from leoindex.graph.convert import as_graph
from leoindex.graph.graph import Graph, adjacency_of, labels_of
from leoindex.graph.labels import Labels
from leoindex.online.arguments import node_set


def listed_edges(name: str, given: Any, graph: Graph, weight: Any = None) -> Graph | None:
    """The argument `name` as a small graph of the same kind as `graph`; None if it holds no edge."""
    if given is None:
        return None
    directed, repeats = graph.directed, graph.weighted
    if isinstance(given, str | os.PathLike):
        read = leoindex.read_graph(given, directed=directed, weight=weight, count_repeats=repeats)
        return spelled_as(graph, read)
    if isinstance(given, Graph) or hasattr(given, "is_multigraph") or hasattr(given, "get_edgelist"):
        edges = as_graph(given, weight=None if isinstance(given, Graph) and weight is False else weight)
        if edges.directed != directed:
            kinds = ["undirected", "directed"]
            raise InputError(
                f"{name} is {kinds[edges.directed]}, and the index is {kinds[directed]}: "
                f"make that graph {kinds[directed]}, or give its edges as tuples"
            )
        return edges
    if hasattr(given, "columns") or hasattr(given, "__arrow_c_stream__"):
        if hasattr(given, "__len__") and not len(given):
            return None
        return Graph.from_dataframe(given, directed=directed, weight=weight, count_repeats=repeats)
    if hasattr(given, "tocsr") or (getattr(given, "ndim", 0) == 2 and given.shape[0] == given.shape[1] > 3):
        return Graph.from_scipy(given, directed=directed, weight=weight)
    if not isinstance(given, Iterable):
        raise InputError(f"{name} must hold edges, such as [('a', 'b')] or a file's path, not {given!r}")
    rows: Any = given if hasattr(given, "__len__") else list(given)
    if not len(rows):
        return None
    if isinstance(rows, dict) and not isinstance(next(iter(rows)), tuple):  # of columns
        return Graph.from_dataframe(rows, directed=directed, weight=weight, count_repeats=repeats)
    try:
        return Graph.from_edges(rows, directed=directed, weight=weight, count_repeats=repeats)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def spelled_as(graph: Graph, read: Graph) -> Graph:
    """A few lines of a file cannot tell whether 12 is a number or a word, so the index's labels decide."""
    known = labels_of(graph)
    labels = [
        known.parse(str(label)) if label not in known and isinstance(label, int | str) else label
        for label in read.nodes
    ]
    return Graph(Labels.of(labels), adjacency_of(read), weighted=read.weighted)


def listed_nodes(given: Any, graph: Graph) -> np.ndarray:
    return np.empty(0, np.int64) if given is None else node_set(labels_of(graph), given)
