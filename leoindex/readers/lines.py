"""Lines of delimited text, split into fields one at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from leoindex.errors import InputError, TooLargeError
from leoindex.readers.request import excerpt

SPACES = " "  # as a separator: any run of spaces and tabs
MARKS = ("#", "%")
# A mark with a word right after it may start a label, such as a hashtag, so it is not matched here.
COMMENT = re.compile(r"[ \t]*(?:[#%](?:[ \t#%=*-]|$)|//[ \t]|```)")
_ATTRIBUTES = re.compile(r"""(?<![ \t,;|])[ \t,;|]++(\{(?:['"].*)?\})\s*$""")
_WORD = re.compile(r'"((?:[^"]++|"")*+)"(?=[ \t]|$)|([^ \t]+)')
_LINE = re.compile(rb"([^\n]+)\n*+|\n++")
MAX_LINES_IN_QUOTES = 200
MAX_LINE_BYTES = 16_000_000
MAX_FIELDS = 1_000_000
_STRETCH = 100_000


@dataclass
class Layout:
    separator: str
    width: int
    offset: int = 0  # where the data starts,
    line: int = 1  # and on which line
    header: Row | None = None
    marks: Literal["comments", "labels", "unsure"] = "comments"  # what lines like "#word ..." are
    attributes: bool = False  # whether the last field is a NetworkX dict
    ragged: bool = False  # whether rows may have any number of fields beyond those that are read


class Row(NamedTuple):
    line: int
    offset: int  # of its first byte
    text: str
    fields: list[str]


def lines(data: bytes, offset: int = 0, line: int = 1) -> Iterator[tuple[int, int, str]]:
    """The number, offset and text of each line that is not blank."""
    for found in _LINE.finditer(data, offset):
        raw, (start, stop) = found[1] or b"", found.span()
        if raw and not (text := raw.decode()).isspace():
            yield line, start, text
        line += stop - start - len(raw)


def check_lines(data: bytes) -> None:
    """Refuse a line that no table has, before it is split. Only stretches with no line feed are measured."""
    position = 0
    while position < len(data):
        stop = data.find(b"\n", position) + 1 or len(data)
        if stop - position > _STRETCH:
            start = data.rfind(b"\n", 0, position) + 1
            fields = max(data.count(mark, start, stop) for mark in (b",", b";", b"\t", b"|", b" "))
            if stop - start > MAX_LINE_BYTES or fields > MAX_FIELDS:
                line = data.count(b"\n", 0, start) + 1
                raise TooLargeError(
                    f"line {line} has {stop - start:,} bytes and up to {fields + 1:,} fields; the limit for "
                    f"a line is {MAX_LINE_BYTES:,} bytes and {MAX_FIELDS:,} fields. Are its line ends lost?"
                )
        position = stop + _STRETCH


def attributes_in(text: str) -> re.Match[str] | None:
    """The dict that NetworkX writes after an edge."""
    return _ATTRIBUTES.search(text) if text.rstrip().endswith("}") else None


def rows(data: bytes, separator: str, attributes: bool, offset: int = 0, line: int = 1) -> Iterator[Row]:
    """Each row that has a value. A comment comes with no fields."""
    source = lines(data, offset, line)
    for number, start, text in source:
        if text[0] in " \t#%/`" and COMMENT.match(text):
            yield Row(number, start, text, [])
            continue
        tail = attributes_in(text) if attributes else None
        fields = split(text[: tail.start()] if tail else text, separator)
        for _ in range(MAX_LINES_IN_QUOTES):
            if fields is not None or len(text) > MAX_LINE_BYTES // 16 or (more := next(source, None)) is None:
                break
            text += "\n" + more[2]
            fields = split(text, separator) if '"' in more[2] else None
        if fields is None:
            raise InputError(f"line {number} opens a quote that is never closed: {excerpt(text)}")
        if tail:
            fields.append(tail[1])
        if any(fields):
            yield Row(number, start, text, fields)


def split(text: str, separator: str) -> list[str] | None:
    """The fields, trimmed and unquoted; None if a quote is still open at the end."""
    if separator == SPACES:
        if '"' not in text and "#" not in text and text.replace("\t", " ").isprintable():
            return text.split()
        words: list[str] = []
        for quoted, bare in _WORD.findall(text):
            if bare == "#" or (bare[:1] == "#" and len(words) >= 2):
                break  # a comment at the end of the line
            words.append((bare or quoted.replace('""', '"')).strip())
        return words
    if '"' not in text:
        return [field.strip() for field in text.split(separator)]
    fields = []
    for quoted, bare in _field(separator).findall(text + separator):
        bare = bare.strip()
        if bare.startswith('"') and bare.count('"') % 2:
            return None
        fields.append(bare or quoted.replace('""', '"').strip())
    return fields


@cache
def _field(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf'(?: *+"((?:[^"]++|"")*+)" *|([^{mark}]*)){mark}')
