"""Nodes as the shell gives them: words, and files of nodes, weighted seeds or pairs."""

from __future__ import annotations

import codecs
import csv
import io
import math
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leoindex.errors import FileError, InputError, UnknownNodeError
from serve.output import csv_text
from serve.shell import note

if TYPE_CHECKING:
    from leoindex.graph.labels import Labels

_HEADINGS = {"node", "nodes", "id", "label", "name", "seed", "candidate", "source", "target", "from", "to"}
_SEPARATORS = (",", "\t", ";", " ")


class NodeNames:
    """Turns text into a graph's labels. Text that is a label as it stands is never taken apart."""

    def __init__(self, labels: Labels) -> None:
        self._labels = labels

    def one(self, word: str) -> Any:
        label = self._parse(word)
        self._labels.id(label)  # raises, with a hint
        return label

    def seeds(self, words: list[str], path: str | None) -> list[tuple[Any, float | None]]:
        """From NODE or NODE=WEIGHT words, and a file of nodes with an optional column of weights."""
        seeds: list[tuple[Any, float | None]] = []
        for word in words:
            name, equals, weight = word.rpartition("=")
            if equals and not self._known(word) and (self._known(name) or _is_number(weight)):
                seeds.append((self.one(name), _weight(weight, f"seed {word!r}")))
            else:
                seeds.append((self.one(word), None))
        if path is not None:
            for line, (label,), rest in self._rows(path, 1):
                seeds.append((label, _weight(rest[0], _place(path, line)) if rest and rest[0] else None))
        return seeds

    def listed(self, path: str) -> list[Any]:
        return [label for _, (label,), _ in self._rows(path, 1)]

    def pairs(self, path: str) -> tuple[list[Any], list[Any]]:
        ends = [pair for _, pair, _ in self._rows(path, 2)]
        return [source for source, _ in ends], [target for _, target in ends]

    def _parse(self, word: str) -> Any:
        label = self._labels.parse(word)
        if label in self._labels:
            return label
        # As this command's own CSV writes a label that looks like a formula.
        guarded = word.startswith("'") and csv_text(word[1:]).lstrip('"').startswith("'")
        other = self._labels.parse(word[1:] if guarded else word.strip())
        return other if other in self._labels else label

    def _known(self, word: str) -> bool:
        return self._parse(word) in self._labels

    def _rows(self, path: str, width: int) -> Iterator[tuple[int, list[Any], list[str]]]:
        """Each row's line number, its first `width` fields as labels, and its other fields."""
        text = _read_text(path)
        separator = max(_SEPARATORS, key=lambda each: self._fit(path, text, each, width))
        found: dict[str, Any] = {}
        first = True
        for line, fields in _split(path, text, separator):
            if width == 1 and len(fields) > 1:
                spaced = separator == " " and any(field and not _is_number(field) for field in fields[1:])
                whole = separator.join(fields)
                if self._known(whole) or (spaced and self._known(fields[0])):  # "New Yrok" is not "New"
                    fields = [whole]
            if fields[0].startswith(("#", "%")) and not self._known(fields[0]):
                continue
            if first and self._is_header(fields[:width]):
                first = False
                note(f"{_place(path, line)} is taken as a header")
                continue
            first = False
            if len(fields) < width:
                raise InputError(
                    f"{_place(path, line)}: a pair needs two nodes, but it has only {fields[0]!r}"
                )
            try:
                found.update((word, self.one(word)) for word in fields[:width] if word not in found)
            except UnknownNodeError as error:
                advice = "; if this line is a header, start it with #" if line == 1 and not found else ""
                raise UnknownNodeError(f"{_place(path, line)}: {error}{advice}") from None
            yield line, [found[word] for word in fields[:width]], fields[width:]

    def _fit(self, path: str, text: str, separator: str, width: int) -> tuple[int, int]:
        """How well a separator splits the first rows: into nodes, or failing that into enough fields."""
        rows = [fields for _, fields in islice(_split(path, text, separator), 50)]
        known = sum(
            (width == 1 and self._known(separator.join(row))) or sum(map(self._known, row[:width]))
            for row in rows
        )
        return known, sum(len(row) >= width for row in rows)

    def _is_header(self, words: list[str]) -> bool:
        """Only words that cannot be a mistyped node: usual headings, or text where labels are integers."""
        if any(self._known(word) or _is_number(word) for word in words):
            return False
        numbered = type(self._labels.nodes[0]) is int
        return all(word.strip().lower().rstrip("12_") in _HEADINGS for word in words) or (
            numbered and all(word.strip()[:1].isalpha() for word in words)
        )


def _place(path: str, line: int) -> str:
    return f"{'standard input' if path == '-' else path}, line {line}"


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _weight(text: str, place: str) -> float:
    if not _is_number(text) or not 0 <= float(text) < math.inf:
        raise InputError(f"{place}: a weight must be a finite number of at least 0, not {text!r}")
    return float(text)


def _split(path: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for fields in reader:
            if any(field.strip() for field in fields):
                yield reader.line_num, fields
    except csv.Error as error:
        raise InputError(f"{_place(path, reader.line_num)}: {error}") from None


def _read_text(path: str) -> str:
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).expanduser().read_bytes()
    except OSError as error:
        raise FileError(f"cannot read the list of nodes {path!r}: {error.strerror}") from error
    try:
        return data.decode(
            "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        )
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # a wrong guess shows as an unknown node
