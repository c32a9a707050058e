"""XML. Entities are refused, so a small file cannot expand into a huge one or read another."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import Locator

from defusedxml import DefusedXmlException, sax

from leoindex.errors import InputError
from leoindex.readers.declared import Declared


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace's prefix
    attributes: dict[str, str]
    line: int
    lead: str | None = None  # the text before its first child
    values: dict[str, str] = field(default_factory=dict)  # what its children say about it

    def need(self, *names: str) -> None:
        for name in names:
            if name not in self.attributes:
                raise InputError(f"line {self.line}: <{self.tag}> has no {name}")


class GraphMarkup(ContentHandler):
    """A format fills `graph` as elements open and close. `parents` are those that are open around them."""

    _locator: Locator

    def __init__(self, root: str, format: str) -> None:
        super().__init__()
        self.graph = Declared()
        self.parents: list[Element] = []
        self._root, self._format = root, format
        self._text: list[str] = []

    def opened(self, element: Element) -> None:
        raise NotImplementedError

    def closed(self, element: Element, text: str) -> None:
        raise NotImplementedError

    def read(self, data: bytes) -> Declared:
        # The text is UTF-8 by now, whatever its declaration says, and no outside DTD is ever read.
        data = re.sub(rb"\A\s*<\?xml[^>]*\?>", b"", data, count=1)
        data = re.sub(rb"<!DOCTYPE[^<>\[]*>", lambda found: b"\n" * found[0].count(b"\n"), data, count=1)
        try:
            sax.parseString(data, self)
        except DefusedXmlException:
            raise InputError(
                "it declares XML entities, which are refused: they can expand without limit"
            ) from None
        except SAXParseException as error:
            raise InputError(f"line {error.getLineNumber()} is not valid XML: {error.getMessage()}") from None
        except InputError:
            raise
        except (LookupError, ValueError) as error:  # the parser's own, for an encoding that it lacks
            raise InputError(f"it is not valid XML: {error}") from None
        if not self.graph.lines:
            raise InputError(f"the graph has no edges: there is no <edge> within <{self._root}>")
        return self.graph

    def startElement(self, name: str, attrs: Any) -> None:
        element = Element(name.rpartition(":")[2], dict(attrs), self._locator.getLineNumber() or 0)
        if not self.parents and element.tag != self._root:
            raise InputError(f"it is XML with the root <{name}>, not {self._format}")
        if self.parents and self.parents[-1].lead is None:
            self.parents[-1].lead = "".join(self._text).strip()
        self.opened(element)
        self.parents.append(element)
        self._text.clear()

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        self.closed(self.parents.pop(), "".join(self._text).strip())
        self._text.clear()
