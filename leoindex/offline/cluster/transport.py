"""How calls and results travel between machines, without copies."""

from __future__ import annotations

import io
import pickle
import pkgutil
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

LARGE = 2**14  # bytes from which an array travels once, by itself, and not with the call


class _Wrapper(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and not value.flags.forc:  # NumPy would copy it into the pickle
            return np.ascontiguousarray(value).__reduce_ex__(5)
        return NotImplemented


class Parcel:
    """A value as its pickle and the memory of its arrays, which is sent from where it lies.

    Dask by itself pickles for a scheduler with protocol 4, which copies every array that an object holds.
    """

    def __init__(self, outline: bytes, buffers: Sequence[Any]) -> None:
        self.outline, self.buffers = outline, buffers

    @classmethod
    def of(cls, value: Any) -> Parcel:
        buffers: list[pickle.PickleBuffer] = []
        _Wrapper(file := io.BytesIO(), 5, buffer_callback=buffers.append).dump(value)
        return cls(file.getvalue(), [np.frombuffer(buffer.raw(), np.uint8) for buffer in buffers])

    def open(self) -> Any:
        return pickle.loads(self.outline, buffers=self.buffers)

    def __sizeof__(self) -> int:
        return len(self.outline) + sum(buffer.nbytes for buffer in self.buffers)

    def frames(self) -> tuple[dict[str, Any], list[memoryview]]:
        # Dask reads the first frame that is not `bytes` at whatever address follows its header, and gives
        # each of the others an allocation of its own. So the pickle goes first, and the arrays are aligned.
        return {}, [memoryview(buffer) for buffer in (bytearray(self.outline), *self.buffers)]

    @classmethod
    def from_frames(cls, _header: dict[str, Any], frames: Sequence[Any]) -> Parcel:
        # Kernels take aligned arrays alone, and Dask's other routes, such as a worker's disk, promise none.
        arrays = [np.frombuffer(frame, np.uint8) for frame in frames[1:]]
        usable = [a if a.flags.writeable and a.ctypes.data % 8 == 0 else a.copy() for a in arrays]
        return cls(bytes(frames[0]), usable)


with suppress(ImportError):  # a missing Dask is named on connecting
    from distributed.protocol import dask_deserialize, dask_serialize

    dask_serialize.register(Parcel)(Parcel.frames)
    dask_deserialize.register(Parcel)(Parcel.from_frames)


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, 5)
        self.arrays: list[np.ndarray] = []
        self._places: dict[int, int] = {}

    def persistent_id(self, value: Any) -> tuple[int, bool] | None:
        if not isinstance(value, np.ndarray) or value.nbytes < LARGE:
            return None
        if id(value) not in self._places:
            self._places[id(value)] = len(self.arrays)
            self.arrays.append(value)
        return self._places[id(value)], value.flags.writeable

    def reducer_override(self, value: Any) -> Any:
        if hasattr(value, "py_func"):  # a kernel: numba would send its code, to be compiled afresh
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__qualname__}",)
        return NotImplemented


class _Unpacker(pickle.Unpickler):
    def __init__(self, outline: bytes, arrays: Sequence[np.ndarray]) -> None:
        super().__init__(io.BytesIO(outline))
        self._arrays = arrays

    def persistent_load(self, reference: tuple[int, bool]) -> np.ndarray:
        # Whether an array is writable is part of its type in a kernel, so it must be as it was on the client.
        place, writable = reference
        array = self._arrays[place]
        array.flags.writeable = writable
        return array


def pack(value: Any) -> tuple[bytes, list[np.ndarray]]:
    """A pickle of `value` without its large arrays, and those, each once."""
    packer = _Packer(file := io.BytesIO())
    packer.dump(value)
    return file.getvalue(), packer.arrays


def unpack(outline: bytes, arrays: Sequence[np.ndarray]) -> Any:
    return _Unpacker(outline, arrays).load()
