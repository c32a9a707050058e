"""The decorators through which every kernel is compiled."""

import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parent
_IMPORT = re.compile(rb"^from leoindex((?:\.\w+)*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def _source(file: Path) -> tuple[int, tuple[Path, ...]]:
    """A module's checksum, and the modules of this package that it imports."""
    text = file.read_bytes()
    imported: list[Path] = []
    for module, names in _IMPORT.findall(text):
        home = _ROOT.joinpath(*module.decode().split("."))
        inside = [home / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
        imported += filter(Path.is_file, inside if home.is_dir() else [home.with_suffix(".py")])
    return zlib.crc32(text), tuple(imported)


@cache
def _stamp(file: Path) -> int:
    """A checksum of the modules that `file` imports, directly or not."""
    stamp = 0
    if file.is_file():  # without its source, numba caches nothing
        for imported in _source(file)[1]:
            stamp = zlib.crc32(b"%x %x" % (_source(imported)[0], _stamp(imported)), stamp)
    return stamp


def _compile(function: F, **options: Any) -> F:
    # numba names its cache after the function and watches only the function's own file. Without this, a
    # kernel would keep the old code of what it calls, and the old layout of what it reads, after an update.
    function.__qualname__ += f"_{_stamp(Path(function.__code__.co_filename)):x}"
    # Serial and nogil: numba's own thread pool can abort under concurrent callers or after a fork.
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable for the cache: compile in every process
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile on first call, with strict IEEE arithmetic."""
    return _compile(function)


def prompt_kernel(function: F) -> F:
    """A kernel behind a process's first answer. It keeps to arithmetic and plain array access.

    Before it loads cached code, numba imports its whole library of implementations, and SciPy's BLAS with
    it. That takes as long as all the rest of a first answer, and such a kernel needs only the runtime.
    """
    compiled: Any = _compile(function)
    with suppress(AttributeError, ImportError):  # these are internals: if they move, load the usual way
        from numba.core.runtime import rtsys

        usual, load, initialize = (
            compiled._cache.load_overload,
            compiled._cache._load_overload,
            rtsys.initialize,
        )

        def load_overload(signature: Any, context: Any) -> Any:
            try:
                initialize(context)
                return load(signature, context)
            except Exception:
                return usual(signature, context)

        compiled._cache.load_overload = load_overload
    return cast(F, compiled)


def vector_kernel(function: F) -> F:
    """Like `kernel`, but sums may be reordered so that they vectorize. inf and NaN keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract"})


def inline_kernel(function: F) -> F:
    """A small step of other kernels, inlined so that passing arrays to it costs nothing."""
    return _compile(function, forceinline=True)


def borrowing_kernel(function: F) -> F:
    """A kernel that allocates nothing and returns no array, and so counts no references.

    The counts are atomic: for a hot function with many array arguments, they cost more than its work.
    """
    return _compile(function, forceinline=True, _nrt=False)
