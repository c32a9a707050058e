"""The decorators through which every kernel is compiled, and its cache's hold on numba's internals."""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from leoindex.kernel_cache.files import KernelFiles, unsaved
from leoindex.kernel_cache.stamps import digest, layout, stamp

F = TypeVar("F", bound=Callable[..., Any])

_SETTINGS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"  # these change code


@cache
def _announce() -> None:
    """Once in a process, and only to a person."""
    with suppress(AttributeError, OSError, ValueError):
        if getattr(sys.stderr, "rich_proxied_file", sys.stderr).isatty():  # a progress bar wraps the stream
            print(
                "Compiling kernels for later runs too; `leoindex warm` does them all ahead.", file=sys.stderr
            )


class _Cache(NullCache):
    """In place of numba's, which reads only a folder that it can write, and raises on any fault."""

    def __init__(self, compiled: Any, prompt: bool) -> None:
        self._compiled, self._prompt = compiled, prompt

    @cached_property
    def _files(self) -> KernelFiles:
        """Made on first use, when everything that the kernel names has been defined."""
        return KernelFiles(self._compiled.py_func, digest([numba.__version__, stamp(self._compiled)]))

    def _key(self, signature: Any, codegen: Any) -> str:
        arguments, result = sigutils.normalize_signature(signature)
        settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
        return digest([*layout([*arguments, result]), codegen.magic_tuple(), settings])

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for content in self._files.read(self._key(sig, target_context.codegen())):
            for lean in (True, False) if self._prompt else (False,):
                with suppress(Exception):
                    if lean:
                        rtsys.initialize(target_context)
                    else:
                        target_context.refresh()
                    loaded = CompileResult._rebuild(target_context, *pickle.loads(content))
                    if tuple(loaded.signature.args) == tuple(sigutils.normalize_signature(sig)[0]):
                        return loaded
        _announce()
        target_context.refresh()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            unsaved.append(f"{self._compiled.__name__} holds an address of this process")
        else:
            self._files.write(self._key(sig, cres.codegen), serialize.dumps(cres._reduce()))


def _compile(function: F, prompt: bool = False, **options: Any) -> F:
    # Serial and nogil: numba's own thread pool can abort under concurrent callers or after a fork.
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = _Cache(compiled, prompt)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile on first call, with strict IEEE arithmetic."""
    return _compile(function)


def prompt_kernel(function: F) -> F:
    """A kernel behind a process's first answer. It keeps to arithmetic and plain array access.

    Before it loads cached code, numba imports its whole library of implementations, and SciPy's BLAS with
    it. That takes as long as all the rest of a first answer, and such a kernel needs only the runtime.
    """
    return _compile(function, prompt=True)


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
