"""Edges from Python objects: tuples, arrays, matrices, and the graphs of NetworkX and igraph."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from leoindex.errors import InputError
from leoindex.graph.edges import (
    IGNORE_WEIGHTS,
    Edges,
    check_node_count,
    number_integers,
    number_objects,
    same_matrix,
)
from leoindex.graph.labels import Labels


def tuple_edges(edges: Any, directed: bool, weighted: bool, nodes: Iterable[Any] | None) -> Edges:
    if isinstance(edges, str | bytes) or hasattr(edges, "__fspath__") or not isinstance(edges, Iterable):
        raise InputError(f"edges must be tuples or an array, not {edges!r}; to read a file use read_graph")
    if hasattr(edges, "columns"):
        raise InputError("edges must be tuples or an array; for a data frame use Graph.from_dataframe")
    if hasattr(edges, "tocsr"):
        raise InputError("edges must be tuples or an array; for a sparse matrix use Graph.from_scipy")
    if isinstance(edges, dict):  # such as a Counter of pairs
        edges = [(*ends, weight) if isinstance(ends, tuple) else ends for ends, weight in edges.items()]
    if hasattr(edges, "__array__"):
        sources, targets, weights = _array_columns(np.asarray(edges))
    else:
        sources, targets, weights = _tuple_columns(edges)
    if nodes is not None:
        labels = Labels.of(nodes)
        numbered = labels, labels.ids(sources), labels.ids(targets)
    elif isinstance(sources, np.ndarray):
        numbered = number_integers(sources, targets)
    else:
        numbered = number_objects(sources, targets)
    return Edges(*numbered, as_weights(weights) if weighted and weights is not None else None, directed)


def _array_columns(array: np.ndarray) -> tuple[Any, Any, Any]:
    if array.dtype.names or array.dtype == object or not array.size:
        return _tuple_columns(array.tolist())
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(
            f"an edge array has one row an edge and 2 or 3 columns, not shape {array.shape}; transpose a "
            "2 x m array, and give an adjacency matrix to Graph.from_scipy"
        )
    ends, weights = array[:, :2], array[:, 2] if array.shape[1] == 3 else None
    if array.dtype.kind == "f":  # weights force the whole array to float
        whole = ((ends == np.floor(ends)) & (np.abs(ends) <= 2 ** (np.finfo(array.dtype).nmant + 1))).all(1)
        if not whole.all():
            row = int(np.argmin(whole))
            raise InputError(f"row {row} of the edge array joins {ends[row].tolist()}: not exact integers")
    elif array.dtype.kind not in "iu" or ends.max() >= 2**63:
        return ends[:, 0].tolist(), ends[:, 1].tolist(), weights
    return ends[:, 0].astype(np.int64), ends[:, 1].astype(np.int64), weights


def _tuple_columns(edges: Iterable[Any]) -> tuple[Any, Any, Any]:
    sources, targets, weights = [], [], []
    weighted = False
    for position, edge in enumerate(edges):
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) not in (2, 3):
            raise InputError(f"edge {position} is {edge!r}, not (source, target) or (source, target, weight)")
        sources.append(edge[0])
        targets.append(edge[1])
        weight = 1.0
        if len(edge) == 3 and (not isinstance(edge[2], dict) or "weight" in edge[2]):
            weighted, weight = True, edge[2]["weight"] if isinstance(edge[2], dict) else edge[2]
        weights.append(weight)
    return sources, targets, weights if weighted else None


def as_weights(values: Any) -> np.ndarray:
    try:
        if not np.iscomplexobj(values) and (weights := np.array(values, dtype=np.float64)).ndim == 1:
            return weights
    except (TypeError, ValueError, OverflowError):
        pass
    position = next((i for i, value in enumerate(values) if not _is_real(value)), 0)
    raise InputError(
        f"edge {position} has weight {values[position]!r}, which is not a real number. {IGNORE_WEIGHTS}"
    )


def _is_real(value: Any) -> bool:
    try:
        return not np.iscomplexobj(value) and float(value) is not None
    except (TypeError, ValueError, OverflowError):
        return False


def matrix_edges(matrix: Any, directed: bool | None, weighted: bool, nodes: Iterable[Any] | None) -> Edges:
    from scipy.sparse import coo_array, issparse

    try:
        entries = coo_array(matrix if issparse(matrix) else np.asarray(matrix))
    except (TypeError, ValueError) as error:
        raise InputError(f"expected a matrix of numbers, not {type(matrix).__name__} ({error})") from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {entries.shape}")
    n = entries.shape[0]
    check_node_count(n)
    labels = Labels.of(range(n) if nodes is None else nodes)
    if len(labels) != n:
        raise InputError(f"nodes has {len(labels):,} labels, but the matrix has {n:,} rows")
    values = as_weights(entries.data) if weighted else (entries.data != 0).astype(np.float64)
    rows = coo_array((values, entries.coords), shape=(n, n)).tocsr()  # repeats add up, as in SciPy
    rows.eliminate_zeros()
    if not weighted or entries.dtype == bool:
        rows.data[:] = 1
    symmetric = same_matrix(rows, rows.T.tocsr())
    entries = rows.tocoo()
    kept = entries.row <= entries.col if symmetric and not directed else slice(None)
    weights = None if (entries.data == 1).all() else entries.data[kept]
    notes = []
    if directed is None:
        directed = not symmetric
        notes.append(
            "directed: the matrix is not symmetric" if directed else "undirected: a symmetric matrix"
        )
    return Edges(labels, entries.row[kept], entries.col[kept], weights, directed, notes)


def networkx_edges(graph: Any, weight: Any) -> Edges:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    labels = Labels.of(graph)
    rows = list(graph.edges(data=True))
    name = _attribute(weight, {key for row in rows for key in row[2]})
    weights = None if name is None else as_weights([row[2].get(name, 1.0) for row in rows])
    sources, targets = labels.ids([row[0] for row in rows]), labels.ids([row[1] for row in rows])
    return Edges(labels, sources, targets, weights, graph.is_directed(), may_mirror=False)


def igraph_edges(graph: Any, weight: Any) -> Edges:
    if not hasattr(graph, "get_edgelist"):
        raise InputError(f"expected an igraph graph, not {type(graph).__name__}")
    labels = Labels.of(graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount()))
    ends = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    name = _attribute(weight, set(graph.es.attributes()))
    weights = None if name is None else as_weights([1.0 if w is None else w for w in graph.es[name]])
    return Edges(labels, ends[:, 0], ends[:, 1], weights, graph.is_directed(), may_mirror=False)


def _attribute(weight: Any, names: set[Any]) -> Any:
    """The edge attribute that holds the weights, or None."""
    if ignores_weights(weight):
        return None
    if weight is None:
        return "weight" if "weight" in names else None
    name = "weight" if weight is True else weight
    if name not in names:
        choices = ", ".join(sorted(map(repr, names))) or "none"
        raise InputError(f"no edge has the attribute {name!r}; the edges' attributes are: {choices}")
    return name


def ignores_weights(weight: Any) -> bool:
    return weight is False or (isinstance(weight, str) and weight.lower() == "none")


def direction(directed: Any) -> bool | None:
    if directed is not None and not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed must be True, False or None, not {directed!r}")
    return None if directed is None else bool(directed)
