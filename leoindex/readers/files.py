"""Graphs from files. docs/inputs.md gives the formats and the rules."""

from __future__ import annotations

import os

from leoindex.errors import InputError, TooLargeError
from leoindex.graph.graph import Graph, assembled


def read_graph(
    path: str | os.PathLike[str],
    *,
    directed: bool | None = None,
    weight: str | int | bool | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    bipartite: bool = False,
    format: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read an edge list, or a Parquet, Matrix Market, .npz, GraphML, GML, Pajek or METIS file.

    The file may be compressed, and "-" is standard input. A reading that may not be the one meant
    raises a `LeoIndexWarning`.

    directed: by default as the file says, and undirected if it does not say.
    weight: a column's name or number (from 1), or an edge attribute; "none" or False ignores weights.
    source, target: the columns of an edge's two ends, by name or number.
    bipartite: keep the two columns' nodes apart, with labels such as "user:1" and "item:1".
    format: edgelist, csv, tsv, semicolons, spaces, parquet, mtx, npz, graphml, gml, pajek or metis.
    encoding: of a text file that is not in UTF-8 and has no byte-order mark, such as "cp1251".
    """
    # These bring in Arrow, which a process that only serves an index never needs.
    from leoindex.readers.formats import READERS, read_edges
    from leoindex.readers.request import ReadRequest
    from leoindex.readers.unpack import load

    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"path must name a file, or be '-' for standard input, not {path!r}")
    if format is not None and (format := str(format).lower()) not in READERS:
        raise InputError(f"format {format!r} is not known; choose one of {', '.join(READERS)}")
    request, path = ReadRequest(directed, weight, source, target, bipartite), os.fsdecode(path)
    try:
        return request.finish(read_edges(*load(path), format, encoding, request), assembled)
    except (InputError, TooLargeError) as error:
        raise type(error)(f"{'standard input' if path == '-' else path}: {error}") from None
