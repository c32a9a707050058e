"""Which columns of a table hold the sources, the targets and the weights, and the edges that they make."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from leoindex.errors import InputError
from leoindex.graph.edges import Edges
from leoindex.readers import names, shapes
from leoindex.readers.cells import Numbered, first_blank, number_columns, number_sides
from leoindex.readers.request import ReadRequest, excerpt
from leoindex.readers.weights import DATE, are_numbers, is_number, looks_like_time

_AMOUNT = re.compile(r"\W?\d")


@dataclass
class Columns:
    """A table's columns, numbered from 0, and their roles once `choose` has run."""

    width: int
    names: list[str] | None
    sample: list[list[str]]  # the first rows, as text
    request: ReadRequest
    source: int = 0
    target: int = 1
    weight: int | None = None
    kind: int | None = None  # Gephi's column that says "Directed" or "Undirected"
    guessed: bool = False  # whether the weights are the third column only because it is the third

    def choose(self, *, third_is_weight: bool) -> list[int]:
        """Settle the roles, and return the columns to read: source, target, then weight and kind if any."""
        request = self.request
        source, target = self._find("source", request.source), self._find("target", request.target)
        if request.weight is not True and request.weight is not False:
            self.weight = self._find("weight", request.weight)
        asked = [column for column in (source, target, self.weight) if column is not None]
        if len(set(asked)) < len(asked):
            raise InputError("the source, the target and the weight must be different columns")
        free = [column for column in range(self.width) if column not in asked]
        self.source, self.target = self._ends(source, target, free)
        free = [column for column in free if column not in (self.source, self.target)]
        if self.weight is None and request.weight is not False:
            self._choose_weight(free, third_is_weight)
        if self.names is not None and self.sample:
            stated = (
                c for c in free if {cell.lower() for cell in self._cells(c)} <= {"directed", "undirected"}
            )
            self.kind = next((column for column in stated if self.names[column].lower() == "type"), None)
        return [column for column in (self.source, self.target, self.weight, self.kind) if column is not None]

    def title(self, column: int) -> str:
        named = self.names is not None and self.names[column]
        return f"column {excerpt(named) if named else column + 1}"

    def _cells(self, column: int) -> list[str]:
        return [row[column] for row in self.sample]

    def _find(self, option: str, wanted: Any) -> int | None:
        if wanted is None:
            return None
        if isinstance(wanted, str):
            for fold in (str, str.casefold):
                found = [i for i, name in enumerate(self.names or ()) if fold(name) == fold(wanted.strip())]
                if len(found) > 1:
                    raise InputError(f"{len(found)} columns are called {wanted!r}; give --{option} a number")
                if found:
                    return found[0]
            wanted = int(wanted) if wanted.isdecimal() else wanted
        if (
            isinstance(wanted, int | np.integer)
            and not isinstance(wanted, bool)
            and 1 <= wanted <= self.width
        ):
            return int(wanted) - 1
        named = (
            f" or one of {', '.join(map(excerpt, self.names[:20]))}"
            if self.names
            else " (there is no header)"
        )
        raise InputError(f"--{option} {wanted!r} is not a column; use a number from 1 to {self.width}{named}")

    def _ends(self, source: int | None, target: int | None, free: list[int]) -> tuple[int, int]:
        if source is not None and target is not None:
            return source, target
        shapes.refuse_matrix(self.sample, self.names)
        if self.names is not None:
            titles = self.names
            pair = names.ends(titles) or names.ends(titles, numbered=True)
            if pair and source is None and target is None and self.weight not in pair:
                return pair
            free = [column for column in free if not names.is_weight(titles[column])]
            for spare in (names.is_row_id, names.is_time, lambda name: names.weight([name], [0]) is not None):
                fewer = [column for column in free if not spare(titles[column])]
                free = fewer if len(fewer) >= (source, target).count(None) else free
            free.sort(key=lambda column: not pair or column not in pair)
        if len(free) < (source, target).count(None):
            listed = f" ({', '.join(map(excerpt, self.names))})" if self.names else ""
            raise InputError(f"an edge needs two columns of nodes, and the table{listed} lacks one")
        if source is not None or target is not None:
            return (free[0] if source is None else source), (free[0] if target is None else target)
        if len(free) > 2 and self.sample:
            shapes.check_first_two([self._cells(column) for column in free], self.request)
        if self.names and names.leaning(self.names[free[0]]) > names.leaning(self.names[free[1]]):
            return free[1], free[0]
        return free[0], free[1]

    def _choose_weight(self, free: list[int], third_is_weight: bool) -> None:
        if self.names is not None:
            self.weight = names.weight(self.names, free)
            if self.weight is not None and not names.is_weight(self.names[self.weight]):
                self.weight = self.weight if any(map(is_number, self._cells(self.weight))) else None
        if self.weight is None and third_is_weight and 2 in free:
            cells = [cell for cell in self._cells(2) if cell]
            if cells and all(map(DATE.match, cells)) and self.names is None:
                raise InputError(
                    f"column 3 holds times ({excerpt(cells[0])}); to ignore it, use --weight none"
                )
            if (are_numbers(cells) or not cells) and not (self.names and names.is_time(self.names[2])):
                self.weight, self.guessed = 2, True
            elif self.names is None and (odd := next(filter(_AMOUNT.match, cells), None)):
                self.request.doubt(
                    f"column 3 has values like {excerpt(odd)}, but is not numeric, so was ignored"
                )
        if self.weight is None and self.request.weight is True:
            raise InputError("no column is plainly the weight; name one with --weight")
        if self.weight is None and self.names is not None:
            for column in free:
                name = self.names[column]
                if are_numbers(self._cells(column)) and not names.is_time(name) and not names.is_id(name):
                    self.request.doubt(
                        f"{self.title(column)} holds numbers, and was ignored; use --weight {name!r} to "
                        "weigh edges by it, or --weight none"
                    )
                    break

    def number(self, sources: Any, targets: Any, place: Callable[[int], str]) -> Numbered:
        if not len(sources):
            raise InputError("the graph has no edges: the table has no rows")
        for role, column, cells in (("source", self.source, sources), ("target", self.target, targets)):
            if (row := first_blank(cells)) >= 0:
                raise InputError(
                    f"{place(row)} has no {role} ({self.title(column)}); an edge needs two nodes"
                )
        self.request.notes.append(f"edges go from {self.title(self.source)} to {self.title(self.target)}")
        sides = (self.names[self.source], self.names[self.target]) if self.names else ("", "")
        if self.request.bipartite:
            sides = sides if all(sides) and sides[0] != sides[1] else ("source", "target")
            self.request.notes.append(f"bipartite: nodes are labelled {sides[0]}:LABEL and {sides[1]}:LABEL")
            return number_sides(sources, targets, sides)
        labels, source_ids, target_ids = number_columns(sources, targets)
        if names.are_two_kinds(*sides) and len(shared := np.intersect1d(source_ids, target_ids)):
            label = labels.take(shared[:1])[0]
            self.request.doubt(
                f"{sides[0]} {label!r} and {sides[1]} {label!r} were read as one node; "
                "--bipartite keeps them apart"
            )
        return labels, source_ids, target_ids

    def edges(
        self,
        numbered: Numbered,
        weights: np.ndarray | None,
        kinds: Any,
        place: Callable[[int], str],
        stated_direction: bool | None = None,
    ) -> Edges:
        request = self.request
        if weights is not None and self.weight is not None:
            if self.guessed and request.weight is None and looks_like_time(weights):
                raise InputError(
                    f"column 3 looks like timestamps ({weights[0]:.0f} in {place(0)}); ignore it with "
                    "--weight none, or use it as the weight with --weight 3"
                )
            request.notes.append(f"weights from {self.title(self.weight)}")
        else:
            request.notes.append("no weights" + (", as asked" if request.weight is False else ""))
        used = (self.source, self.target, self.weight, self.kind)
        if ignored := [self.title(c) for c in range(self.width) if c not in used and any(self._cells(c))]:
            request.notes.append(f"ignored {', '.join(ignored[:8])}{', ...' if len(ignored) > 8 else ''}")
        if self.kind is None:
            edges = Edges(*numbered, weights, request.settle_direction(stated_direction))
        else:
            one_way = pc.not_equal(pc.utf8_lower(kinds.cast(pa.string())), "undirected").fill_null(True)
            edges = request.mixed_edges(*numbered, weights, one_way.to_numpy())
        edges.place = place
        return edges
