"""What the caller asked for, and what a reader understood."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from leoindex.errors import InputError, LeoIndexWarning
from leoindex.graph.edges import Edges
from leoindex.graph.labels import Labels
from leoindex.graph.objects import direction, ignores_weights

T = TypeVar("T")


@dataclass
class ReadRequest:
    directed: bool | None = None
    weight: Any = None
    source: Any = None
    target: Any = None
    bipartite: bool = False
    label: str | None = None
    missing: Any = None  # the labels that stand for no node; by default told from the data
    sheet: str | int | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.directed = direction(self.directed)
        if not isinstance(self.bipartite, bool | np.bool_):
            raise InputError(f"bipartite must be True or False, not {self.bipartite!r}")
        if ignores_weights(self.weight):
            self.weight = False
        if self.label is not None and not isinstance(self.label, str):
            raise InputError(f"label must name an attribute of the nodes, not {self.label!r}")
        if self.missing is not None:
            several = isinstance(self.missing, list | tuple | set)
            words = [str(word) for word in (self.missing if several else [self.missing])]
            self.missing = [] if words == ["none"] else words

    def doubt(self, note: str) -> None:
        """A note about a reading that may not be the one meant. It is also raised as a warning."""
        self.notes.append(note)
        self.doubts.append(note)

    def refuse_columns(self, kind: str, *, bipartite: bool = False) -> None:
        """For formats that have no columns to choose from."""
        if self.source is not None or self.target is not None:
            raise InputError(f"--source and --target pick columns of a table, and this is {kind}")
        if self.missing:
            raise InputError(f"--missing is for tables of edges, and this is {kind}")
        if self.bipartite and not bipartite:
            raise InputError(f"--bipartite is for tables and matrices; {kind} already keeps its nodes apart")

    def refuse_unused(self, *, label: bool = False, sheet: bool = False) -> None:
        """Options that only some formats have a use for; True where this one has."""
        if self.label is not None and not label:
            raise InputError("--label picks an attribute of the nodes in GraphML, GEXF, GML or JSON")
        if self.sheet is not None and not sheet:
            raise InputError("--sheet picks a sheet of an .xlsx workbook, and this is none")

    def refuse_weight_name(self, kind: str) -> None:
        if self.weight is not None and not isinstance(self.weight, bool):
            raise InputError(f"{kind} has no columns, so --weight can only be none, not {self.weight!r}")

    def settle_direction(self, stated: bool | None) -> bool:
        """The caller's choice, else the file's, else undirected."""
        if self.directed is not None:
            directed, why = self.directed, "as asked"
            if stated is not None and stated != directed:
                why += ", although the input says otherwise"
        elif stated is not None:
            directed, why = stated, "as the input says"
        else:
            directed, why = False, "since the input does not say; use --directed if edges go one way"
        self.notes.append(f"{'directed' if directed else 'undirected'}, {why}")
        return directed

    def mixed_edges(
        self,
        labels: Labels,
        sources: np.ndarray,
        targets: np.ndarray,
        weights: np.ndarray | None,
        one_way: np.ndarray,
    ) -> Edges:
        """Edges that each state their direction. Among directed ones, an undirected one goes both ways."""
        directed = self.settle_direction(bool(one_way.any()))
        if directed and one_way.any() and not one_way.all():
            back = ~one_way & (sources != targets)
            self.notes.append(f"undirected edges among the directed ones go both ways: {back.sum():,}")
            sources, targets = np.append(sources, targets[back]), np.append(targets, sources[back])
            weights = None if weights is None else np.append(weights, weights[back])
        return Edges(labels, sources, targets, weights, directed)

    def finish(self, edges: Edges, make: Callable[[Edges], T]) -> T:
        edges.notes[:0] = self.notes
        graph = make(edges)
        for doubt in self.doubts:
            warnings.warn(doubt, LeoIndexWarning, stacklevel=3)
        return graph


def excerpt(text: Any) -> str:
    """A value for a message: quoted, and cut if it is long."""
    shown = repr(text)
    return shown if len(shown) <= 64 else f"{shown[:60]}...{shown[-1]}"
