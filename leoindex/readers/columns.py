"""Which columns of a table hold the sources, the targets and the weights."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from leoindex.errors import InputError
from leoindex.graph.edges import count
from leoindex.readers import names, shapes
from leoindex.readers.ends import EndFinder
from leoindex.readers.evidence import Evidence
from leoindex.readers.intruders import TwoReadings
from leoindex.readers.numerals import DATE, are_numbers, is_number
from leoindex.readers.request import ReadRequest, excerpt

_AMOUNT = re.compile(r"\W?\d")
_DIRECTIONS = {"type": {"directed", "undirected"}, "directed": {"true", "false"}}  # as Gephi writes them


@dataclass
class Columns:
    """A table's columns, numbered from 0, and their roles once `choose` has run."""

    width: int
    names: list[str] | None
    sample: list[list[str]]  # the first rows, as text
    request: ReadRequest
    spread: list[list[str]] = field(default_factory=list)  # rows from further down
    indexed: Sequence[int] = ()  # the columns that are a frame's index
    source: int = 0
    target: int = 1
    weight: int | None = None
    kind: int | None = None  # Gephi's column that says "Directed" or "Undirected"
    guessed: bool = False  # whether a column is the weight only because it follows the ends
    _seen: dict[int, Evidence] = field(default_factory=dict)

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
        if any(not row[self.source] and not row[self.target] for row in self.sample):  # rows of nodes
            self.sample = [row for row in self.sample + self.spread if row[self.source] or row[self.target]]
            self.spread, self._seen = [], {}
        if self.weight is None and request.weight is not False:
            self._choose_weight(free, third_is_weight)
        for column in free if self.names and self.sample else ():
            words = _DIRECTIONS.get(self.names[column].lower()) if self.names else None
            if words and self.kind is None and {cell.lower() for cell in self.cells(column)} <= words:
                self.kind = column
        return [column for column in (self.source, self.target, self.weight, self.kind) if column is not None]

    def title(self, column: int) -> str:
        named = self.names is not None and self.names[column]
        return f"column {excerpt(named) if named else column + 1}"

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.sample]

    def seen(self, column: int) -> Evidence:
        if column not in self._seen:
            self._seen[column] = Evidence(
                [row[column] for row in self.sample + self.spread], len(self.sample)
            )
        return self._seen[column]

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
            wanted = int(wanted) if wanted.isdecimal() and len(wanted) < 10 else wanted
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
        finder = EndFinder(self.names, self.seen, self.indexed)
        if source is not None:
            return source, finder.other(free, source) if target is None else target
        if target is not None:
            return finder.other(free, target), target
        if not self.indexed:
            shapes.refuse_matrix(self.sample, self.names)
        try:
            ends = finder.both(free)
        except TwoReadings as why:
            first = [row for row in (self.names, *self.sample[:3]) if row is not None]
            shown = "".join(
                f"\n  {', '.join(map(excerpt, row[:8]))}{', ...' * (self.width > 8)}" for row in first
            )
            raise InputError(
                f"it is not clear which columns are the nodes: {why}. Pick them with --source and --target. "
                f"The first rows, as read:{shown}"
            ) from None
        if self.width == 2:
            shapes.check_two_columns(self.seen(0), self.seen(1), self.request)
        return ends

    def _choose_weight(self, free: list[int], third_is_weight: bool) -> None:
        if self.names is not None:
            self._weight_by_name(self.names, free)
        picked = self.request.source is not None or self.request.target is not None
        after = 2 if picked else max(self.source, self.target) + 1
        if self.weight is None and third_is_weight and after in free:
            cells = [cell for cell in self.cells(after) if cell]
            if cells and all(map(DATE.match, cells)) and self.names is None:
                raise InputError(
                    f"column {after + 1} holds times ({excerpt(cells[0])}); to ignore it, use --weight none"
                )
            if (are_numbers(cells) or not cells) and not (self.names and names.is_time(self.names[after])):
                self.weight, self.guessed = after, True
            elif self.names is None and (odd := next(filter(_AMOUNT.match, cells), None)):
                self.request.doubt(
                    f"column {after + 1} has values like {excerpt(odd)}, but is not numeric, so was ignored"
                )
        if self.weight is None and self.request.weight is True:
            raise InputError("no column is plainly the weight; name one with --weight")
        if self.weight is None and self.names is not None:
            self._advise_weight(self.names, free)

    def _weight_by_name(self, titles: list[str], free: list[int]) -> None:
        self.weight = names.weight(titles, free)
        if (
            self.weight is None
            or "weight" in names.tokens(titles[self.weight])
            or names.is_weight(titles[self.weight])
        ):
            return
        # Only a word for a quantity speaks for it, so its cells must do so too.
        cells = self.cells(self.weight)
        numbers = sum(map(is_number, cells))
        if not numbers or (2 * numbers < len(cells) and len(free) > 1):
            self.weight = None
            return
        rivals = [
            c for c in free if c != self.weight and names.is_quantity(titles[c]) and self.seen(c).numeric
        ]
        if rivals:
            self.request.doubt(
                f"{self.title(self.weight)} was read as the weight, and not {self.title(rivals[0])}; "
                "--weight chooses"
            )

    def _advise_weight(self, titles: list[str], free: list[int]) -> None:
        paired = {column for pair in names.end_pairs(titles) for column in pair}  # these describe the ends
        numeric = [
            column
            for column in free[:200]
            if column not in paired and column not in self.indexed and are_numbers(self.cells(column))
            if not names.is_time(titles[column]) and not names.is_id(titles[column])
            if column > 0 or not self.seen(column).counts_rows
        ]
        if not numeric:
            return

        def promise(column: int) -> tuple[bool, bool, bool]:
            cells = self.cells(column)
            positive = not any(cell.startswith("-") or not cell.strip("0.,") for cell in cells)
            return names.ends_in_quantity(titles[column]), positive, len(set(cells)) > 1

        best = max(numeric, key=promise)
        others = f" (as {'do' if len(numeric) > 2 else 'does'} {count(len(numeric) - 1, 'other')})" * (
            len(numeric) > 1
        )
        self.request.doubt(
            f"{self.title(best)} holds numbers{others}, and was ignored; use --weight {titles[best]!r} to "
            "weigh edges by it, or --weight none"
        )
