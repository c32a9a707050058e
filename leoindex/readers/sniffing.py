"""How an edge list is laid out, judged from its first lines: separator, titles, header and comments."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from leoindex.errors import InputError
from leoindex.graph.edges import count
from leoindex.readers import names
from leoindex.readers.lines import ATTRIBUTES, COMMENT, MARKS, SPACES, Row, lines, rows, split
from leoindex.readers.request import ReadRequest, excerpt
from leoindex.readers.table import Layout
from leoindex.readers.weights import is_number

_SAMPLE_ROWS = 1000
_TITLE_ROWS = 30
_RULE = re.compile(r"[-=:+|,;\s]+")  # the line that is drawn under a header
_MISSING = {"na", "n/a", "#n/a", "null", "none", "-", "?"}


@dataclass
class Head:
    layout: Layout
    sample: list[list[str]]  # the first rows of data, all of the table's width
    comments: list[str]  # those above the data
    names: list[str] | None = None
    names_in_comment: bool = False


def read_head(data: bytes, separator: str | None, request: ReadRequest) -> Head:
    offset = 0
    if stated := re.match(rb'"?sep=([^\w\n])"?\n', data):  # Excel's way to state it
        separator, offset = separator or stated[1].decode(), stated.end()
    texts = list(islice((t for _, _, t in lines(data, offset) if not COMMENT.match(t)), _SAMPLE_ROWS))
    attributes = 2 * sum(bool(ATTRIBUTES.search(text)) for text in texts) > len(texts)
    texts = [ATTRIBUTES.sub("", text) for text in texts] if attributes else texts
    texts = [text for text in texts if not text.startswith(MARKS)] or texts
    separator = separator or _separator(texts)
    comments: list[Row] = []
    found: list[Row] = []
    for row in rows(data, separator, attributes, offset, 2 if offset else 1):
        if row.fields or not found:
            (found if row.fields else comments).append(row)
        if len(found) == _SAMPLE_ROWS:
            break
    if not found:
        raise InputError(
            "the graph has no edges: the file " + ("has only comments" if comments else "is empty")
        )
    return _find_data(len(data), found, comments, Layout(separator, 0, attributes=attributes), request)


def _separator(texts: list[str]) -> str:
    scores = {}
    for separator in "\t;,|":
        widths = Counter(len(split(text, separator) or ()) for text in texts if separator in text)
        del widths[0], widths[1]
        if widths and 2 * widths.total() >= len(texts) or any(_names_ends(t, separator) for t in texts[:5]):
            scores[separator] = max(widths.values())
    if not scores:
        return SPACES
    best = max(scores, key=scores.__getitem__)
    words = [text.split() for text in texts[len(texts) > 1 :]]  # but for a header
    if best == "\t":  # tabs that only line up columns, or that stand for some of the spaces
        mixed = any(" " in text.strip() for text in texts[1:]) and all(
            is_number(w) for ws in words for w in ws
        )
        aligned = all("\t\t" in text.strip() or text[0] == "\t" for text in texts) and " " not in "".join(
            texts
        )
        return SPACES if (mixed or aligned) and len(set(map(len, words))) == 1 else best
    if best == "," and len(set(map(len, words))) == 1 and len(words[0]) > 2:  # spaces, with decimal commas
        commas = [(i, word) for row in words for i, word in enumerate(row) if "," in word]
        if all(i >= 2 and is_number(word) for i, word in commas) and not _names_ends(texts[0], ","):
            return SPACES
    return best


def _names_ends(text: str, separator: str) -> bool:
    return separator in text and names.ends(split(text, separator) or ()) is not None


def _find_header(found: list[Row], comments: list[Row], layout: Layout, request: ReadRequest) -> int | None:
    """Settle the width and what marks mean, and move the comments at the top of `found` to `comments`."""
    plain = [row for row in found if not _is_marked(row)]
    voters = plain[len(plain) // 2 :] + plain or found  # later rows count double: titles are at the top
    widths = Counter(len(row.fields) for row in voters if len(row.fields) > 1)
    layout.width = max(widths, key=widths.__getitem__, default=2)
    header = _named_header(found, layout, request)
    tagged = any(field.startswith(MARKS) for row in found for field in row.fields[1:2])
    if 2 * sum(is_number(row.fields[0]) for row in plain) > len(plain):
        layout.marks = "comments"
    else:
        layout.marks = "labels" if tagged or not plain or header is not None else "unsure"
    if header is not None:
        return header
    while len(found) > 1 and _is_marked(row := found[0]):
        fits = len(row.fields) == layout.width
        if fits and layout.marks == "labels":
            break
        if fits and layout.marks == "unsure":
            request.doubt(f"line {row.line} ({excerpt(row.text)}) was read as a comment")
        comments.append(found.pop(0))
    header = _unnamed_header(found, layout)
    if header is not None and layout.marks == "unsure":
        layout.marks = "labels"
    return header


def _find_data(
    size: int, found: list[Row], comments: list[Row], layout: Layout, request: ReadRequest
) -> Head:
    header = _find_header(found, comments, layout, request)
    start = _titles(found, layout) if header is None else header + 1
    above, below = found[: start if header is None else header], found[start:]
    if header is not None and below and _RULE.fullmatch(below[0].text):
        below = below[1:]
    comments += [row for row in above if _is_marked(row)]
    if titles := [row for row in above if not _is_marked(row)]:
        edge_like = any(len(row.fields) == layout.width and all(row.fields) for row in titles)
        tell = request.doubt if edge_like else request.notes.append
        tell(f"skipped {count(len(titles), 'line')} above the data, from {excerpt(titles[0].text)}")
    layout.offset, layout.line = (below[0].offset, below[0].line) if below else (size, 0)
    below = [row for row in below if layout.marks == "labels" or not _is_marked(row)]
    head = Head(layout, [], [row.text for row in comments])
    if header is not None:
        layout.header = found[header]
        head.names = _with_row_names(_unmarked(layout.header), below, layout.width)
        layout.width = len(head.names)
    elif comments:
        _names_from_comment(head, comments[-1], below)
    head.sample = [(row.fields + [""] * layout.width)[: layout.width] for row in below]
    return head


def _is_marked(row: Row) -> bool:
    return row.text.lstrip().startswith(MARKS)


def _unmarked(row: Row) -> list[str]:
    return [row.fields[0].lstrip("#%"), *row.fields[1:]] if _is_marked(row) else row.fields


def _recurs(cells: list[str], header: Row, later: list[Row]) -> bool:
    """Whether one of a row's cells is a value further down, as a column's name would not be."""
    wanted = set(cells) - {""}
    return any(not wanted.isdisjoint(row.fields) for row in later if row.text != header.text)


def _named_header(found: list[Row], layout: Layout, request: ReadRequest) -> int | None:
    """The row that has the names that the caller gave, or names such as source and target."""
    options = (request.source, request.target, request.weight)
    asked = {name.strip().casefold() for name in options if isinstance(name, str) and not name.isdecimal()}
    for position, row in enumerate(found[:_TITLE_ROWS]):
        fields = _unmarked(row)
        if not layout.attributes and len(fields) > 1 and asked & {field.casefold() for field in fields}:
            return position
        ends = names.ends(fields) or (names.ends(fields, numbered=True) if _is_marked(row) else None)
        if ends and (layout.separator != SPACES or len(fields) == layout.width or max(ends) == 1):
            others = found[:position] + found[position + 1 :]
            plain = position == 0 and [fields[end].casefold() for end in ends] == ["source", "target"]
            if (plain and layout.separator != SPACES) or not _recurs(
                [fields[end] for end in ends], row, others
            ):
                return position
    return None


def _unnamed_header(found: list[Row], layout: Layout) -> int | None:
    """A row of words above columns of numbers, or a first row such as "gene1,gene2" or "user,item"."""
    full = [row.fields for row in found if len(row.fields) == layout.width]
    tail = full[len(full) // 2 :]
    numeric = [i for i in range(layout.width) if 2 * sum(is_number(row[i]) for row in tail) > len(tail)]
    header = None
    for position, row in enumerate(found[:_TITLE_ROWS]):
        fields, later = row.fields, found[position + 1 :]
        if len(fields) != layout.width or not all(fields[1:3]):
            continue
        counted = fields[1:] == list(map(str, range(len(fields) - 1)))
        if (
            position == 0
            and len(fields) > 2
            and not fields[0]
            and (counted or not any(map(is_number, fields)))
        ):
            return 0  # a data frame with its index
        if any(names.is_weight(fields[i]) and len(fields[i]) > 2 for i in numeric):
            return position
        if _recurs(fields, row, later) or any(map(is_number, fields)):
            break
        if numeric:
            if any(fields[i].casefold() in _MISSING or fields[i][:1].isdigit() for i in numeric):
                break
            header = position
            continue
        ends = names.ends(fields, numbered=True)
        stem = names.tokens(fields[ends[0]])[:-1] if ends else []
        if stem and not any(names.tokens(cell)[:-1] == stem for other in later for cell in other.fields):
            return position
        letters = fields[:2] in (["u", "v"], ["i", "j"]) and any(len(other.fields[0]) > 1 for other in later)
        return position if letters or all(map(names.is_noun, fields[:2])) else None
    return header


def _titles(found: list[Row], layout: Layout) -> int:
    """How many rows of prose stand above data that has no header."""
    numeric = all(map(is_number, found[-1].fields[:2]))
    if layout.width == 2 and len(found) > 1 and re.fullmatch(r"\s*(\d+)\s+\1\s+\d+\s*", found[0].text):
        return 1  # the size of a matrix, which Network Repository leaves in
    for position, row in enumerate(found[:_TITLE_ROWS]):
        filled = [field for field in row.fields if field]
        prose = numeric or (len(filled) == 1 and " " in filled[0] and layout.separator != SPACES)
        if len(filled) == layout.width or not prose or is_number(filled[0]):
            return position
        if _recurs(filled[:1], row, found[position + 1 :]):
            return position
    return 0


def _with_row_names(header: list[str], below: list[Row], width: int) -> list[str]:
    """R numbers its rows in a first column that the header leaves out."""
    counted = len(below) > 1 and all(row.fields[0] == str(number) for number, row in enumerate(below, 1))
    return ["", *header] if counted and len(header) == width - 1 else header


def _names_from_comment(head: Head, comment: Row, below: list[Row]) -> None:
    text = comment.text.lstrip("#% \t")
    for fields in (split(text, head.layout.separator) or [], text.split()):
        fields = _with_row_names(fields, below, head.layout.width)
        if len(fields) == head.layout.width and (names.ends(fields) or names.ends(fields, numbered=True)):
            head.names, head.names_in_comment = fields, True
            return
