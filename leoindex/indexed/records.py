"""The layout of a measure's stored arrays, and their addresses packed for the query kernels.

Each node has one record of 32-bit words: a header, a Bloom filter of the nodes for which it stores a
value, and its coordinates. A far pair reads two records and nothing else.

Unpacking an array argument costs numba about as much as a whole pair query, so the kernels take the
address of one table of addresses and sizes instead. Whoever holds the table keeps its arrays alive.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from leoindex.graph.adjacency import Adjacency
from leoindex.jit import inline_kernel
from leoindex.numerics.prefetch import prefetch

FROM, TO, COMMUTE = range(3)  # the rankings of a node, and the columns of its stored values

# Header words. The first five are float32 and the rest int32.
OUT_HEIGHT, IN_HEIGHT = 0, 1
FLOOR = 2  # one for each ranking: no node left out of the stored values is closer than this
SELF = FLOOR + TO  # PPR has one ranking only, and keeps ppr(u, u) here
GROUP = 5  # nodes that share an embedding (0 and up), a table (-2 and down) or neither (-1)
ENTER, LEAVE = 6, 7  # hitting time: see Finiteness
STRONG = ENTER  # PPR: the strong component
ROOT = 8  # hitting time: the root of the hanging tree that the node is in, or the node itself
FILTER, HEADER = 9, 32
ROW, SLOT, FIRST, SIZE = range(FILTER, FILTER + 4)  # in place of the filter, for a node in a table
UNGROUPED = -1

LARGEST = 1e38  # a time that single precision cannot hold is left to the exact solver

(
    N, WIDTH, DIM, TARGET, EUCLIDEAN, IS_PPR, DIRECTED, NEAR, SIDES, VALUED, EDGE_SIDES, EDGES,
    CELLS, TABLED, BRANCHED,
    RECORDS, NEAR_IDS, NEAR_VALUES, INDPTR, INDICES, EDGE_VALUES, TABLE, MEMBERS, BRANCHES, SLOTS,
) = range(25)  # fmt: skip

_intrinsic: Any = intrinsic  # its type hints count the context as an argument of the call


@_intrinsic
def _pointer(context: Any, address: Any, kind: Any) -> Any:
    pointer = types.CPointer(kind.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return pointer(types.int64, kind), generate


@inline_kernel
def prefetch_record(layout: np.ndarray, node: int, coordinates: int) -> None:
    """Start loading a node's header and its coordinates from the given word on."""
    start = layout[RECORDS] + 4 * node * layout[WIDTH]
    prefetch(start)
    prefetch(start + 64)
    for offset in range(0, 4 * layout[DIM], 64):
        prefetch(start + 4 * coordinates + offset)


@inline_kernel
def open_layout(address: int) -> np.ndarray:
    return carray(_pointer(address, np.int64), SLOTS)


@inline_kernel
def floats(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[RECORDS], np.float32), (layout[N], layout[WIDTH]))


@inline_kernel
def words(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[RECORDS], np.int32), (layout[N], layout[WIDTH]))


@inline_kernel
def near_ids(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[NEAR_IDS], np.int32), (layout[N], layout[NEAR]))


@inline_kernel
def near_values(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[NEAR_VALUES], np.float32), (layout[N], layout[NEAR], layout[SIDES]))


@inline_kernel
def edge_span(layout: np.ndarray, node: int) -> tuple[int, int]:
    """A node's edges. Never out of range, even if the arrays are damaged."""
    indptr = carray(_pointer(layout[INDPTR], np.int64), layout[N] + 1)
    return max(indptr[node], 0), min(indptr[node + 1], layout[EDGES])


@inline_kernel
def edge_targets(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[INDICES], np.int32), layout[EDGES])


@inline_kernel
def edge_values(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[EDGE_VALUES], np.float32), (layout[VALUED], layout[EDGE_SIDES]))


@inline_kernel
def table(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[TABLE], np.float64), layout[CELLS])


@inline_kernel
def members(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[MEMBERS], np.int32), layout[TABLED])


@inline_kernel
def branches(layout: np.ndarray) -> np.ndarray:
    return carray(_pointer(layout[BRANCHES], np.float64), (layout[BRANCHED], 5))


@inline_kernel
def filter_bits(node: int) -> tuple[np.int64, np.int64]:
    """The word of a record's filter that stands for `node`, and the bits within it."""
    mixed = (np.int64(node) * 0x9E3779B1) & 0xFFFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x5BD1E995) & 0xFFFFFFFF
    bits = (1 << ((mixed >> 3) & 31)) | (1 << ((mixed >> 8) & 31)) | (1 << ((mixed >> 13) & 31))
    return FILTER + ((mixed * (HEADER - FILTER)) >> 32), bits


class AddressTable:
    """A measure's arrays, whose shapes and types the caller has checked, and the table that finds them."""

    def __init__(
        self, arrays: dict[str, np.ndarray], adjacency: Adjacency, dim: int, euclidean: bool, ppr: bool
    ) -> None:
        records, values, edges = arrays["records"], arrays["near_values"], arrays["edge_values"]
        lists = arrays["table"], arrays["members"], arrays["branches"]
        self._held = records, arrays["near_ids"], values, adjacency.indptr, adjacency.indices, edges, *lists
        form = dim, records.shape[1] - dim, euclidean, ppr, adjacency.directed
        sizes = (
            *records.shape,
            *form,
            *values.shape[1:],
            *edges.shape,
            len(adjacency.indices),
            *map(len, lists),
        )
        self._slots = np.array([*sizes, *(array.ctypes.data for array in self._held)], np.int64)
        self.address: int = self._slots.ctypes.data
