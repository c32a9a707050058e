"""Lines of delimited text, split into fields one at a time."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from leoindex.errors import InputError
from leoindex.readers.request import excerpt

SPACES = " "  # as a separator: any run of spaces and tabs
MARKS = ("#", "%")
# A mark with a word right after it may start a label, such as a hashtag, so it is not matched here.
COMMENT = re.compile(r"[ \t]*(?:[#%](?:[ \t#%=*-]|$)|//[ \t]|```)")
ATTRIBUTES = re.compile(r"""[ \t,;|]+(\{(?:['"].*)?\})\s*$""")  # the dict that NetworkX writes after an edge
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=[ \t]|$)|([^ \t]+)')
MAX_LINES_IN_QUOTES = 200


class Row(NamedTuple):
    line: int
    offset: int  # of its first byte
    text: str
    fields: list[str]


def lines(data: bytes, offset: int = 0, line: int = 1) -> Iterator[tuple[int, int, str]]:
    """The number, offset and text of each line that is not blank."""
    stream = io.BytesIO(data)
    stream.seek(offset)
    for number, raw in enumerate(stream, line):
        if (text := raw.decode().rstrip("\n")) and not text.isspace():
            yield number, offset, text
        offset += len(raw)


def rows(data: bytes, separator: str, attributes: bool, offset: int = 0, line: int = 1) -> Iterator[Row]:
    """Each row that has a value. A comment comes with no fields."""
    source = lines(data, offset, line)
    for number, start, text in source:
        if text[0] in " \t#%/`" and COMMENT.match(text):
            yield Row(number, start, text, [])
            continue
        tail = ATTRIBUTES.search(text) if attributes else None
        fields = split(text[: tail.start()] if tail else text, separator)
        for _ in range(MAX_LINES_IN_QUOTES):
            if fields is not None or (more := next(source, None)) is None:
                break
            text += "\n" + more[2]
            fields = split(text, separator)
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
    return re.compile(rf'(?: *"((?:[^"]|"")*)" *|([^{mark}]*)){mark}')
