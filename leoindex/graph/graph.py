"""The graph that users hand to a build or a search."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from leoindex.errors import InputError
from leoindex.graph import objects
from leoindex.graph.adjacency import Adjacency
from leoindex.graph.edges import Edges, count
from leoindex.graph.labels import Labels


class Graph:
    """An immutable graph with labelled nodes. Make one with `read_graph` or a `from_` method.

    A weight is a strength, and 0 means no edge. Without weights a repeated edge counts once. With
    weights repeats add up, but an undirected list that gives every edge both ways with equal weight
    counts each once. Everywhere, `weight=None` takes the weights that the input has and
    `weight=False` ignores them.
    """

    def __init__(
        self, labels: Labels, adjacency: Adjacency, *, weighted: bool, notes: tuple[str, ...] = ()
    ) -> None:
        if not isinstance(labels, Labels) or len(labels) != adjacency.n:
            raise InputError("make a Graph with leoindex.read_graph or a method such as Graph.from_edges")
        self._labels = labels
        self._adjacency = adjacency
        self._weighted = weighted
        self._notes = notes

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Any],
        *,
        directed: bool = False,
        weight: bool | None = None,
        nodes: Iterable[Any] | None = None,
    ) -> Graph:
        """From (source, target) or (source, target, weight) tuples, or an array with such rows.

        `nodes` lists every node, in order, and may include some without edges. By default integer
        labels ascend and others stand in order of first appearance.

        >>> Graph.from_edges([("a", "b", 2.0), ("b", "c", 1.0)])
        <Graph: 3 nodes, 2 edges, undirected, weighted>
        """
        return cls._of(objects.tuple_edges(edges, bool(direction(directed)), _use_weights(weight), nodes))

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        *,
        directed: bool | None = None,
        weight: bool | None = None,
        nodes: Iterable[Any] | None = None,
    ) -> Graph:
        """From a square sparse or dense matrix whose entry (i, j) is the weight from i to j.

        By default the graph is undirected if the matrix is symmetric, and `nodes` are 0..n-1.
        """
        return cls._of(objects.matrix_edges(matrix, direction(directed), _use_weights(weight), nodes))

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | bool | None = None) -> Graph:
        """From any NetworkX graph. `weight` names an edge attribute; an edge without it weighs 1."""
        return cls._of(objects.networkx_edges(graph, weight))

    @classmethod
    def from_igraph(cls, graph: Any, *, weight: str | bool | None = None) -> Graph:
        """From an igraph graph. Labels are the vertices' `name` if they have one, else their numbers."""
        return cls._of(objects.igraph_edges(graph, weight))

    @classmethod
    def from_dataframe(
        cls,
        frame: Any,
        *,
        directed: bool | None = None,
        weight: str | int | bool | None = None,
        source: str | int | None = None,
        target: str | int | None = None,
        bipartite: bool = False,
    ) -> Graph:
        """From a pandas or Arrow-compatible table, or a dict of columns. Options are as for `read_graph`."""
        from leoindex.readers.frames import read_frame
        from leoindex.readers.request import Reading

        request = Reading(directed, weight, source, target, bipartite)
        return request.graph(read_frame(frame, request))

    @classmethod
    def _of(cls, edges: Edges) -> Graph:
        adjacency = edges.assemble()
        return cls(edges.labels, adjacency, weighted=edges.weights is not None, notes=tuple(edges.notes))

    @property
    def nodes(self) -> Sequence[Any]:
        """The labels, in the order that arrays of scores follow."""
        return self._labels.nodes

    @property
    def n_nodes(self) -> int:
        return self._adjacency.n

    @property
    def n_edges(self) -> int:
        """Distinct edges. An undirected edge counts once, and so does a self-loop."""
        return self._edge_count

    @property
    def directed(self) -> bool:
        return self._adjacency.directed

    @property
    def weighted(self) -> bool:
        return self._weighted

    @cached_property
    def _edge_count(self) -> int:
        indices = self._adjacency.indices
        if self.directed:
            return len(indices)
        return (len(indices) + int(np.count_nonzero(self._adjacency.sources() == indices))) // 2

    def _largest_component(self) -> Graph:
        """The largest component, strongly connected if directed. Of equals, the earliest with an edge."""
        adjacency = self._adjacency
        component = adjacency.strong_component
        size = np.bincount(component)[component]
        if size.max() == 1:
            loops = adjacency.indices[adjacency.sources() == adjacency.indices]
            if not len(loops):
                raise InputError(
                    "the graph has no cycle, so its largest strongly connected component has no edges; "
                    "keep the whole graph, or read it as undirected"
                )
            size[loops] += 1
        kept = np.flatnonzero(component == component[np.argmax(size)])
        if len(kept) == self.n_nodes:
            return self
        kind = "strongly connected component" if self.directed else "component"
        notes = (*self._notes, f"kept the largest {kind}: {len(kept):,} of {self.n_nodes:,} nodes")
        return Graph(self._labels.subset(kept), adjacency.subgraph(kept), weighted=self.weighted, notes=notes)

    def __repr__(self) -> str:
        return (
            f"<Graph: {count(self.n_nodes, 'node')}, {count(self.n_edges, 'edge')}, "
            f"{'' if self.directed else 'un'}directed, {'' if self.weighted else 'un'}weighted>"
        )


def direction(directed: Any) -> bool | None:
    if directed is not None and not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed must be True, False or None, not {directed!r}")
    return None if directed is None else bool(directed)


def _use_weights(weight: Any) -> bool:
    if weight is not None and weight is not True and not objects.ignores_weights(weight):
        raise InputError(
            f"weight must be None (use the weights given) or False (ignore them), not {weight!r}"
        )
    return not objects.ignores_weights(weight)
