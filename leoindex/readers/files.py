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
    label: str | None = None,
    missing: str | int | list[str] | None = None,
    sheet: str | int | None = None,
    count_repeats: bool = False,
) -> Graph:
    """Read a table of edges, a matrix, or a file in one of the usual graph formats.

    The file may be compressed, "-" is standard input, and a folder holds Parquet parts. A reading that
    may not be the one meant raises a `LeoIndexWarning`.

    directed: by default as the file says, and undirected if it does not say.
    weight: a column's name or number (from 1), or an edge attribute; "none" or False ignores weights.
    source, target: the columns of an edge's two ends, by name or number.
    bipartite: keep the two columns' nodes apart, with labels such as "user:1" and "item:1".
    format: edgelist, csv, tsv, semicolons, spaces, xlsx, parquet, matrix, mtx, npz, graphml, gexf, gml,
        json, pajek, metis, sif or tgf.
    encoding: of a text file that is not in UTF-8 and has no byte-order mark, such as "cp1251".
    label: the attribute of the nodes to take their labels from, or "id".
    missing: what stands for no node in a table, such as "NA"; "none" keeps every label.
    sheet: of a workbook, by name or number.
    count_repeats: let an edge without a weight weigh as many times as it is listed.
    """
    # These bring in Arrow, which a process that only serves an index never needs.
    from leoindex.readers.formats import READERS, read_path
    from leoindex.readers.request import ReadRequest

    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"path must name a file, or be '-' for standard input, not {path!r}")
    if format is not None and (format := str(format).lower()) not in READERS:
        raise InputError(f"format {format!r} is not known; choose one of {', '.join(READERS)}")
    request, path = (
        ReadRequest(directed, weight, source, target, bipartite, label, missing, sheet),
        os.fsdecode(path),
    )
    try:
        return request.finish(
            read_path(path, format, encoding, request).count_repeats(count_repeats), assembled
        )
    except (InputError, TooLargeError) as error:
        raise type(error)(f"{'standard input' if path == '-' else path}: {error}") from None
