"""One array as a .npy file: written durably, read by mapping."""

from __future__ import annotations

import ctypes
import hashlib
import io
import math
import mmap
import os
import stat
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from leoindex.store.manifest import DTYPES

_BLOCK = 1 << 24
_MAP_FIXED, _MAP_NORESERVE = 0x10, 0x4000 if sys.platform == "linux" else 0  # which `mmap` does not name
# Before Python 3.13 each map keeps a file descriptor open.
_MAP_OPTIONS: dict[str, Any] = (
    {"trackfd": False} if sys.version_info >= (3, 13) and os.name == "posix" else {}
)


def write_array(path: Path, array: np.ndarray) -> dict[str, Any]:
    """Write a new file, flush it to the disk, and return its entry for the manifest."""
    array = np.asarray(array, dtype=array.dtype.newbyteorder("<"), order="C")
    if array.dtype.str not in DTYPES:
        raise TypeError(f"{path.stem} has dtype {array.dtype}; an index holds only plain numbers")
    header = io.BytesIO()
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(array))
    digest = hashlib.sha256(header.getvalue())
    data = array.reshape(-1).view(np.uint8).data
    with open(path, "xb") as file:  # plain writes: through a map, a full disk would be a fatal signal
        file.write(header.getvalue())
        for start in range(0, len(data), _BLOCK):
            file.write(data[start : start + _BLOCK])
            digest.update(data[start : start + _BLOCK])
        file.flush()
        os.fsync(file.fileno())
    size = header.tell() + len(data)
    return {"dtype": array.dtype.str, "shape": list(array.shape), "bytes": size, "sha256": digest.hexdigest()}


def map_array(path: Path, layout: dict[str, Any], verify: bool, rows: int | None = None) -> np.ndarray:
    """Map the file read-only. Raises ValueError, with the cause, if it is not what `layout` says.

    With `rows`, zeros lengthen the array to that many, and it can be written without changing the file.
    """
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("is not a regular file")
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size != layout["bytes"]:
            cut = "is truncated: it " if size < layout["bytes"] else ""
            raise ValueError(f"{cut}has {size:,} bytes, not {layout['bytes']:,}")
        shape, fortran, dtype = _read_header(file)
        if list(shape) != layout["shape"]:
            raise ValueError(f"has shape {shape}, not {tuple(layout['shape'])}")
        if dtype.str != layout["dtype"] or fortran:
            raise ValueError(f"holds {dtype.str}{' by columns' if fortran else ''}, not {layout['dtype']}")
        start, length = file.tell(), math.prod(shape)
        if start % 16 or start + length * dtype.itemsize != size:
            raise ValueError(f"has {size:,} bytes, which does not fit its shape {shape}")
        if verify:
            file.seek(0)
            if hashlib.file_digest(file, "sha256").hexdigest() != layout["sha256"]:
                raise ValueError("does not match its checksum")
        if rows is None:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ, **_MAP_OPTIONS)
        else:
            shape = rows, *shape[1:]
            length = math.prod(shape)
            mapped = _private_map(file, size, start + length * dtype.itemsize)
    return np.frombuffer(mapped, dtype, length, start).reshape(shape)


def _private_map(file: Any, size: int, total: int) -> mmap.mmap:
    """The file's `size` bytes, then zeros. Only the pages that are written take memory of their own."""
    if os.name != "posix":
        room = mmap.mmap(-1, total)
        file.seek(0)
        file.readinto(room)
        return room
    # Python cannot map a file over a part of another map, so the C library is asked. `room` unmaps both.
    flags, access = mmap.MAP_PRIVATE | _MAP_NORESERVE, mmap.PROT_READ | mmap.PROT_WRITE
    room = mmap.mmap(-1, total, flags, access)
    place = ctypes.CDLL(None, use_errno=True).mmap
    place.restype = ctypes.c_void_p
    place.argtypes = [ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_long]
    address = np.frombuffer(room, np.uint8).ctypes.data
    if place(address, min(size, total), access, flags | _MAP_FIXED, file.fileno(), 0) != address:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return room


def _read_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        if npy.read_magic(file) == (1, 0):
            return npy.read_array_header_1_0(file)
    except OSError:
        raise
    except Exception:  # NumPy's parser lets many kinds through, its tokenizer's among them
        pass
    raise ValueError("has no valid .npy header")
