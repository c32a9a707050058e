"""Telling formats apart, and handing a file to its reader."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import partial

from leoindex.errors import InputError
from leoindex.graph.edges import Edges
from leoindex.readers.decoding import to_utf8
from leoindex.readers.edgelist import read_edge_list
from leoindex.readers.frames import read_parquet
from leoindex.readers.gml import read_gml
from leoindex.readers.graphml import read_graphml
from leoindex.readers.matrices import read_matrix_market, read_npz
from leoindex.readers.metis import is_metis, read_metis
from leoindex.readers.pajek import read_pajek
from leoindex.readers.request import ReadRequest

READERS: dict[str, Callable[[bytes, ReadRequest], Edges]] = {
    "edgelist": read_edge_list,
    "csv": partial(read_edge_list, separator=","),
    "tsv": partial(read_edge_list, separator="\t"),
    "semicolons": partial(read_edge_list, separator=";"),
    "spaces": partial(read_edge_list, separator=" "),
    "parquet": read_parquet,
    "mtx": read_matrix_market,
    "npz": read_npz,
    "graphml": read_graphml,
    "gml": read_gml,
    "pajek": read_pajek,
    "metis": read_metis,
}
_BINARY = {"parquet": rb"PAR1[\x00-\x1f]", "npz": rb"PK\x03\x04"}
_TEXT = {
    "mtx": rb"(?i)\s*%+ *MatrixMarket",
    "graphml": rb"\s*<(\?xml|!--|!DOCTYPE graphml|graphml|gexf)",
    "pajek": rb"(?i)(\s*[%#].*\n)*+\s*\*(vertices[ \t]+\d|network\b)",
    "gml": rb'(?i)(\s*(#.*|(?!graph\b)[a-z]\w*[ \t]+("[^"]*"|[\d.]+)))*+\s*graph\s*\[',
}
_FOREIGN = {
    rb"(?s).{257}ustar[\x00 ]": "a tar archive; unpack it, and name the file with the edges",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "packed, but not by gzip, bz2, xz or zip",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet or another office document; save it as CSV",
    rb"\x93NUMPY": "a NumPy array; load it, and use Graph.from_edges or Graph.from_scipy",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded because it can run code",
    rb"(?i)\s*<(!doctype html|html)": "a web page; a download may have failed",
    rb"(c( .*)?\r?\n)*p (sp|edge|col|max|min) \d+ \d+": "a DIMACS file; keep its edges alone, one a line",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON; load it, and use Graph.from_edges or Graph.from_networkx",
    rb'\s*(strict\s+)?(di)?graph\s*("[^"\n]*"|\w+)?\s*\{': "Graphviz DOT; convert it to GML or GraphML",
}


def read_edges(
    data: bytes, name: str, format: str | None, encoding: str | None, request: ReadRequest
) -> Edges:
    if format is None:
        format = _match(_BINARY, data)
    if format is None:
        for pattern, what in _FOREIGN.items():
            if re.match(pattern, data[:4096]):
                raise InputError(f"it is {what}")
    if format not in _BINARY:
        data = to_utf8(data, encoding, request)
    return READERS[format or _text_format(data, name)](data, request)


def _match(patterns: dict[str, bytes], data: bytes) -> str | None:
    return next((format for format, pattern in patterns.items() if re.match(pattern, data[:65536])), None)


def _text_format(data: bytes, name: str) -> str:
    """Content decides, since names mislead: many a .net or .mtx file is a plain edge list."""
    suffix = os.path.splitext(name)[1].lower()
    if format := _match(_TEXT, data):
        return format
    if suffix in (".gml", ".graphml") and data.strip():
        return suffix[1:]
    return "metis" if is_metis(data, by_name=suffix in (".graph", ".metis")) else "edgelist"
