"""The edges that a table's chosen columns make, whether it came from text, a file of types or a frame."""

from __future__ import annotations

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from leoindex.errors import InputError
from leoindex.graph.edges import Edges, are_keys, count
from leoindex.readers import suspects
from leoindex.readers.cells import Numbered, first_blank, number_columns, number_sides
from leoindex.readers.columns import Columns
from leoindex.readers.numerals import looks_like_time


class EdgeRows:
    """`cells` are the columns that `Columns.choose` asked for, each an Arrow chunked array or a list."""

    def __init__(self, columns: Columns, cells: list[Any], place: Callable[[int], str]) -> None:
        self.columns, self.cells, self.place = columns, cells, place
        self._request = columns.request
        titles = columns.names
        self._sides = (titles[columns.source], titles[columns.target]) if titles else ("", "")

    def number(self) -> Numbered:
        """The labels, and the ids of both ends. Rows that turn out to hold no edge leave `cells`."""
        columns, request = self.columns, self._request
        if columns.names is not None and first_blank(self.cells[0]) >= 0:
            self._skip_node_rows()
        for role, column, cells in zip(
            ("source", "target"), (columns.source, columns.target), self.cells, strict=False
        ):
            if (row := first_blank(cells)) >= 0:
                raise InputError(
                    f"{self.place(row)} has no {role} ({columns.title(column)}); an edge needs two nodes"
                )
        request.notes.append(
            f"edges go from {columns.title(columns.source)} to {columns.title(columns.target)}"
        )
        sides = self._sides if all(self._sides) and len(set(self._sides)) == 2 else ("source", "target")
        numbered = self._numbered(sides)
        found = suspects.notable(
            numbered[0], request, [f"{s}:" for s in sides] if request.bipartite else [""]
        )
        if request.source is None and request.target is None:
            suspects.refuse_second_header(numbered, found, self.place)
        if (rows := suspects.placeholder_rows(numbered, found, request)) is not None:
            self._keep(~rows)
            numbered = self._numbered(sides)
        if request.bipartite:
            request.notes.append(f"bipartite: nodes are labelled {sides[0]}:LABEL and {sides[1]}:LABEL")
        return numbered

    def _numbered(self, sides: tuple[str, str]) -> Numbered:
        if not len(self.cells[0]):
            raise InputError("the graph has no edges: the table has no rows with two nodes")
        if self._request.bipartite:
            return number_sides(self.cells[0], self.cells[1], sides)
        return number_columns(self.cells[0], self.cells[1])

    def _skip_node_rows(self) -> None:
        """An export of a whole database has its nodes in one run of rows, with neither end filled."""
        blank = _blank(self.cells[0]) & _blank(self.cells[1])
        spare = self.columns.width > len(self.cells)
        if spare and blank.any() and np.count_nonzero(blank[1:] != blank[:-1]) == 1:
            self._request.notes.append(
                f"skipped {count(blank.sum(), 'row')} with neither a source nor a target"
            )
            self._keep(~blank)

    def _keep(self, mask: np.ndarray) -> None:
        place, rows = self.place, np.flatnonzero(mask)
        self.cells = [list(compress(c, mask)) if isinstance(c, list) else c.filter(mask) for c in self.cells]
        self.place = lambda row: place(int(rows[row]))

    def edges(self, numbered: Numbered, weights: np.ndarray | None, stated: bool | None = None) -> Edges:
        """`stated` is the direction that the input gives for all its edges."""
        columns, request = self.columns, self._request
        if weights is not None and columns.guessed and request.weight is None:
            weights = self._checked_guess(numbered, weights)
        if not request.bipartite:
            suspects.point_out_two_kinds(
                numbered, self._sides, weights is not None and stated is None, request
            )
        if weights is not None and columns.weight is not None:
            request.notes.append(f"weights from {columns.title(columns.weight)}")
        else:
            request.notes.append("no weights" + (", as asked" if request.weight is False else ""))
        used = (columns.source, columns.target, columns.weight, columns.kind)
        if ignored := [c for c in range(columns.width) if c not in used and any(columns.cells(c))]:
            request.notes.append(
                f"ignored {', '.join(map(columns.title, ignored[:8]))}{', ...' * (len(ignored) > 8)}"
            )
        if columns.kind is None:
            edges = Edges(*numbered, weights, request.settle_direction(stated))
        else:
            kinds = self.cells[-1]
            words = (
                pa.chunked_array([list(map(str, kinds))])
                if isinstance(kinds, list)
                else kinds.cast(pa.string())
            )
            both_ways = pc.is_in(pc.utf8_lower(words), pa.array(["undirected", "false"]))
            edges = request.mixed_edges(*numbered, weights, ~both_ways.to_numpy())
        edges.place = self.place
        return edges

    def _checked_guess(self, numbered: Numbered, weights: np.ndarray) -> np.ndarray | None:
        """Only its position says that the column holds weights: look for signs that it does not."""
        number = (self.columns.weight or 0) + 1
        choose = f"ignore it with --weight none, or use it as the weight with --weight {number}"
        if looks_like_time(weights):
            raise InputError(
                f"column {number} looks like timestamps ({weights[0]:.0f} in {self.place(0)}); {choose}"
            )
        if are_keys(numbered[1], numbered[2], weights):
            self._request.doubt(
                f"column {number} counts 0, 1, ... within each pair, so was not read as weights"
            )
            return None
        counted = (
            len(weights) >= (4 if weights[0] == 0 else 20)
            and weights[0] in (0, 1)
            and weights[1] == weights[0] + 1
        )
        if counted and (np.diff(weights) == 1).all():
            raise InputError(f"column {number} counts the rows; {choose}")
        if (zeros := len(weights) - np.count_nonzero(weights)) >= max(3, len(weights) / 20):
            self._request.doubt(
                f"column {number} was read as weights, so its zeros drop {count(zeros, 'edge')}; if it holds "
                f"classes or keys, {choose}"
            )
        return weights


def _blank(column: Any) -> np.ndarray:
    if isinstance(column, list):
        return np.array([value is None or value == "" for value in column], bool)
    blank = column.is_null() if column.type == pa.int64() else pc.equal(column, "").fill_null(True)
    return np.asarray(blank.to_numpy())
