"""Tables whose columns have types: Parquet files and data frames."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set, Sized
from typing import Any

import pyarrow as pa

from leoindex.errors import InputError, TooLargeError
from leoindex.graph.edges import IGNORE_WEIGHTS, Edges
from leoindex.graph.labels import IntegerLabels, as_list
from leoindex.graph.matrices import is_matrix_frame, matrix_edges
from leoindex.graph.objects import as_weights
from leoindex.readers.columns import Columns
from leoindex.readers.request import ReadRequest
from leoindex.readers.unpack import size_limit
from leoindex.readers.weights import read_weights

_SAMPLE_ROWS = 200


def read_parquet(data: bytes, request: ReadRequest) -> Edges:
    from pyarrow import parquet

    request.notes.append("a Parquet file")
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        if file.metadata.num_rows * 16 > size_limit():
            raise TooLargeError(f"its {file.metadata.num_rows:,} rows would not fit this machine's memory")
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        first = next(file.iter_batches(_SAMPLE_ROWS, columns=names), None)
        heads: list[list[Any]] = [[] if first is None else first.column(name).to_pylist() for name in names]
        return _edges(names, heads, lambda i: file.read([names[i]]).column(0), request, first_row=1)
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise InputError(f"it is not a whole Parquet file ({error})") from None


def read_frame(frame: Any, request: ReadRequest) -> Edges:
    if request.source is None and request.target is None and is_matrix_frame(frame):
        request.refuse_weight_name("a frame that holds a matrix")
        return matrix_edges(frame, request.directed, request.weight is not False, None, request.bipartite)
    if isinstance(frame, Mapping):
        names, columns = list(frame), list(frame.values())
        lengths = {
            len(c) if isinstance(c, Sized) and not isinstance(c, str | Set | Mapping) else -1 for c in columns
        }
        if len(lengths) != 1 or -1 in lengths:
            raise InputError("the columns must be sequences of one length")
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        names, columns = list(frame.columns), [frame.iloc[:, i] for i in range(frame.shape[1])]
    elif hasattr(frame, "__arrow_c_stream__") and not hasattr(frame, "iloc"):
        table = pa.table(frame)
        names, columns = table.column_names, table.columns
    else:
        raise InputError(f"expected a data frame or a dict of columns, not {type(frame).__name__}")
    for option in ("source", "target", "weight"):  # a frame's column may be called 0, and then 0 means it
        wanted = getattr(request, option)
        if wanted is not None and not isinstance(wanted, str | bool) and wanted in names:
            setattr(request, option, names.index(wanted) + 1)
    heads = [as_list(getattr(column, "iloc", column)[:_SAMPLE_ROWS]) for column in columns]
    return _edges(list(map(str, names)), heads, columns.__getitem__, request, first_row=0)


def _edges(
    names: list[str], heads: list[list[Any]], read: Callable[[int], Any], request: ReadRequest, first_row: int
) -> Edges:
    def place(row: int) -> str:
        return f"row {row + first_row}"

    unnamed = names == [str(i) for i in range(len(names))]
    sample = [["" if cell is None else str(cell) for cell in row] for row in zip(*heads, strict=True)]
    columns = Columns(len(names), None if unnamed else names, sample, request)
    cells = [_typed(read(column)) for column in columns.choose(third_is_weight=unnamed)]
    numbered = columns.number(_labels(cells[0]), _labels(cells[1]), place)
    labels = numbered[0]
    if not isinstance(labels, IntegerLabels) and getattr(cells[0], "type", 0) != getattr(cells[1], "type", 1):
        twin = next((node for node in labels.nodes if type(node) is int and str(node) in labels), None)
        if twin is not None:
            request.doubt(
                f"{twin!r} and {str(twin)!r} are two nodes; give both columns one type to join them"
            )
    weights = None
    if columns.weight is not None:
        kind = getattr(cells[2], "type", None)
        if kind is not None and (pa.types.is_temporal(kind) or pa.types.is_nested(kind)):
            raise InputError(f"{columns.title(columns.weight)} holds {kind}, not numbers. {IGNORE_WEIGHTS}")
        weights = as_weights(cells[2]) if kind is None else read_weights(cells[2], place, request)
    return columns.edges(numbered, weights, cells[-1], place)


def _typed(column: Any) -> Any:
    """An Arrow chunked array with nulls for missing values, or a list where Arrow would change a value."""
    if not isinstance(column, pa.ChunkedArray):
        loose = str(getattr(column, "dtype", "object")) == "object"
        try:
            array = pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
            return [None if _is_missing(value) else value for value in as_list(column)]
        if loose and not set(map(type, column)) <= {str} and not array.null_count:
            return as_list(column)
        column = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def _is_missing(value: Any) -> bool:
    return type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, float) and value != value)


def _labels(column: Any) -> Any:
    if isinstance(column, list):
        return column
    if pa.types.is_integer(column.type):
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:  # unsigned, and past 2**63
            return column.to_pylist()
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        return column.cast(pa.large_string())
    return column.to_pylist()
