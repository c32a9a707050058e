"""GraphML. Entities are refused, so a small file cannot expand into a huge one or read another."""

from __future__ import annotations

import re
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import Locator

from defusedxml import DefusedXmlException, sax

from leoindex.errors import InputError
from leoindex.graph.edges import Edges
from leoindex.readers.declared import Declared
from leoindex.readers.request import ReadRequest


def read_graphml(data: bytes, request: ReadRequest) -> Edges:
    request.refuse_columns("a GraphML file")
    request.notes.insert(0, "a GraphML file")
    handler = _Handler()
    # The text is UTF-8 by now, whatever its declaration says, and no outside DTD is ever read.
    data = re.sub(rb"\A\s*<\?xml[^>]*\?>", b"", data, count=1)
    data = re.sub(rb"<!DOCTYPE[^>\[]*>", lambda found: b"\n" * found[0].count(b"\n"), data, count=1)
    try:
        sax.parseString(data, handler)
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are refused: they can expand without limit"
        ) from None
    except SAXParseException as error:
        raise InputError(f"line {error.getLineNumber()} is not valid XML: {error.getMessage()}") from None
    graph = handler.graph
    if not all(re.fullmatch(r"n\d+", node) for node in graph.names):  # igraph's and yEd's ids mean nothing
        graph.names = dict.fromkeys(graph.names)
    for ends in zip(graph.sources, graph.targets, strict=True):
        for node in ends:
            graph.names.setdefault(node)
    return graph.edges(request)


class _Handler(ContentHandler):
    _locator: Locator

    def __init__(self) -> None:
        super().__init__()
        self.graph = Declared()
        self._keys: dict[str, str] = {}
        self._open: list[tuple[str, dict[str, str], int, dict[str, str]]] = []  # tag, attributes, line, data
        self._directed: list[bool] = []  # the default of each graph that is open
        self._graphs = 0
        self._text: list[str] = []

    def startElement(self, name: str, attrs: Any) -> None:
        tag, line, attributes = name.removeprefix("graphml:"), self._locator.getLineNumber() or 0, dict(attrs)
        if not self._open and tag != "graphml":
            raise InputError(f"it is XML with the root <{name}>, not GraphML")
        for needed in {"node": ("id",), "key": ("id",), "edge": ("source", "target")}.get(tag, ()):
            if needed not in attributes:
                raise InputError(f"line {line}: <{tag}> has no {needed}")
        if tag == "graph":
            self._graphs += not self._directed
            if self._graphs > 1:
                raise InputError(f"line {line} starts a second graph; put each graph in a file of its own")
            self._directed.append(attributes.get("edgedefault") == "directed")
        elif tag == "hyperedge":
            raise InputError(f"line {line} has a hyperedge; only edges between two nodes are read")
        elif tag == "key":
            self._keys[attributes["id"]] = attributes.get("attr.name", attributes["id"])
        elif tag == "node":
            self.graph.add_node(attributes["id"], None, line)
        self._open.append((tag, attributes, line, {}))
        self._text.clear()

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag, attributes, line, values = self._open.pop()
        if tag == "data" and (text := "".join(self._text).strip()):
            key = attributes.get("key", "")
            self._open[-1][3][self._keys.get(key, key)] = text
        elif tag == "default" and self._open[-1][0] == "key":
            owner = self._open[-1][1]
            if owner.get("for", "all") in ("edge", "all"):
                self.graph.defaults[self._keys[owner["id"]]] = "".join(self._text).strip()
        elif tag == "node":
            self.graph.names[attributes["id"]] = values.get("name") or values.get("label")
        elif tag == "edge":
            stated = attributes.get("directed")
            one_way = any(self._directed[-1:]) if stated is None else stated in ("true", "1")
            self.graph.add_edge(attributes["source"], attributes["target"], one_way, line, values)
        elif tag == "graph":
            self._directed.pop()
