"""What the names of columns say about their roles."""

from __future__ import annotations

import re
from collections.abc import Sequence


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SOURCE = _words("source src from origin orig start sender von quelle origen origem")
_TARGET = _words("target tgt trg dst dest destination to end receiver recipient nach ziel destino cible")
_NUMBERED = (("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("x", "y"), ("0", "1"), ("left", "right"))
_WEIGHT = _words("weight weights wt w gewicht poids peso")
_QUANTITY = _words("value strength count counts freq frequency score rating amount similarity n")
_TIME = _words("time timestamp ts t date datetime year day month created updated")
_ROW_ID = _words("id index idx row no unnamed0 edge edgeid key") | {""}
_USERS = _words("user customer author person actor member student")
_ITEMS = _words("item movie product book song track artist paper article document doc tag group film course")
_NOUNS = _words("node name friend follower followee followed following parent child citing cited head tail")


def tokens(name: str) -> list[str]:
    """The words of "FromNodeId", "from_node_id" or "From node ID"."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def ends(names: Sequence[str], *, numbered: bool = False) -> tuple[int, int] | None:
    """The columns of two names that differ only as source and target do, or as "node1" and "node2" do."""
    pairs = [({a}, {b}) for a, b in _NUMBERED]
    if not numbered:
        pairs = [({"source"}, {"target"}), ({"from"}, {"to"}), (set(_SOURCE), set(_TARGET))]
    split = sorted(
        ((tokens(name), column) for column, name in enumerate(names[:200])), key=lambda s: len(s[0])
    )
    for first, second in pairs:
        for words, source in split:
            rest = [word for word in words if word not in first]
            if len(rest) != len(words) - 1 or _TIME.intersection(rest):
                continue
            for others, target in split:
                if len(others) == len(words) and [word for word in others if word not in second] == rest:
                    return source, target
    return None


def weight(names: Sequence[str], free: Sequence[int]) -> int | None:
    """The column that is called the weight, or else one called by a word for a quantity."""
    for column in free:
        words = tokens(names[column])
        if "".join(words) in _WEIGHT or ("weight" in words and not (_SOURCE | _TARGET).intersection(words)):
            return column
    return next((column for column in free if "".join(tokens(names[column])) in _QUANTITY), None)


def leaning(name: str) -> int:
    """-1 for a name that speaks of a source, 1 for one that speaks of a target, else 0."""
    words = tokens(name)
    return bool(_TARGET.intersection(words)) - bool(_SOURCE.intersection(words))


def is_weight(name: str) -> bool:
    return "".join(tokens(name)) in _WEIGHT


def is_time(name: str) -> bool:
    return bool(_TIME.intersection(tokens(name)))


def is_row_id(name: str) -> bool:
    return "".join(tokens(name)) in _ROW_ID


def is_id(name: str) -> bool:
    return is_row_id(name) or "id" in tokens(name)


def is_noun(name: str) -> bool:
    """Whether this is a word that people name a column of nodes with."""
    return _noun(name) in _USERS | _ITEMS | _NOUNS


def are_two_kinds(first: str, second: str) -> bool:
    return _noun(first) in _USERS and _noun(second) in _ITEMS


def _noun(name: str) -> str:
    return "".join(tokens(name)).removesuffix("id").removesuffix("name") or "name"
