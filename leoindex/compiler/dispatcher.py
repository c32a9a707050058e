"""What stands for a kernel: it finds the code for a call in memory or in the cache, or has it compiled."""

from __future__ import annotations

import pickle
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import numba
from numba.core import serialize, sigutils, types, typing
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import OmittedArg
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from leoindex.compiler.interpreter import interpreted, tiny_work
from leoindex.compiler.pieces import KernelPiece, compile_entry, compile_piece
from leoindex.kernel_cache.files import KernelFiles, unsaved
from leoindex.kernel_cache.stamps import digest, layout, stamp

_SETTINGS = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"  # these change code
_VERSION = 1  # of what this folder makes of a kernel
# The options of numba's own functions, which are then compiled once, whether a kernel calls them or they do.
_PIECE = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
# A kernel is compiled after all once it has been interpreted for as long as that takes, or, under a rule of
# its own, so often that someone may care for its speed.
_PATIENCE_SECONDS, _PATIENCE_CALLS = 2.0, 16
_Dispatcher: Any = CPUDispatcher


@cache
def _announce() -> None:
    """Once in a process, and only to a person."""
    with suppress(AttributeError, OSError, ValueError):
        if getattr(sys.stderr, "rich_proxied_file", sys.stderr).isatty():  # a progress bar wraps the stream
            print(
                "Compiling kernels for later runs too; `leoindex warm` does them all ahead.", file=sys.stderr
            )


def _general(kind: Any) -> Any:
    """numba would compile a kernel again for each constant that it is passed, and each width of integer."""
    kind = types.unliteral(kind)
    return types.int64 if kind in (types.int8, types.int16, types.int32) else kind


class Kernel(_Dispatcher):
    """Serial, since numba's thread pool can abort under concurrent callers or after a fork."""

    def __init__(self, function: Any, *, inline: bool, vector: bool, counting: bool, prompt: bool) -> None:
        # All are given, since what is left out is taken from whichever caller comes first.
        options = {"fastmath": {"reassoc", "contract"} if vector else False, "_nrt": counting}
        super().__init__(function, {}, _PIECE | options)
        self.inline, self._prompt = inline, prompt
        self._pieces: dict[tuple[Any, ...], KernelPiece] = {}
        self.is_tiny: Callable[..., bool] | None = None  # of a call's arguments
        self._seconds, self._calls = 0.0, 0  # interpreted

    @cached_property
    def _files(self) -> KernelFiles:
        """Made on first use, when everything that the kernel names has been defined."""
        return KernelFiles(self.py_func, digest([numba.__version__, _VERSION, stamp(self)]))

    def is_compiled(self) -> bool:
        """For any types, in this process or in the cache."""
        return bool(self.overloads) or self._files.exist()

    def _key(self, what: str, arguments: tuple[Any, ...]) -> str:
        settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
        return digest([what, *layout(arguments), self.targetctx.codegen().magic_tuple(), settings])

    def _cached_piece(self, arguments: tuple[Any, ...]) -> KernelPiece | None:
        for content in self._files.read(self._key("piece", arguments)):
            with suppress(Exception):
                piece = KernelPiece.unpacked(self.targetctx, *pickle.loads(content))
                if piece.description.argtypes == arguments:
                    return piece
        return None

    def _piece(self, arguments: tuple[Any, ...]) -> KernelPiece:
        if arguments not in self._pieces:
            piece = self._cached_piece(arguments)
            if piece is None:
                piece = compile_piece(self, arguments)
                if not piece.library.has_dynamic_globals:
                    self._files.write(self._key("piece", arguments), serialize.dumps(piece.packed()))
            self.targetctx.insert_user_function(piece.library, piece.description, [piece.library])
            self._pieces[arguments] = piece
        return self._pieces[arguments]

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba asks this, and then `get_overload`, for a call from another kernel."""
        names, folded = self.fold_argument_types(args, kws)
        arguments, name = tuple(map(_general, folded)), self.py_func.__name__
        template = typing.make_concrete_template(name, name, [self._piece(arguments).signature])
        return template, names, arguments, {}

    def get_overload(self, sig: Any) -> Any:
        return self._pieces[tuple(sigutils.normalize_signature(sig)[0])].library

    def _cached_entry(self, arguments: tuple[Any, ...]) -> Any:
        for content in self._files.read(self._key("entry", arguments)):
            for lean in (True, False) if self._prompt else (False,):
                with suppress(Exception):
                    if lean:
                        rtsys.initialize(self.targetctx)
                    else:
                        self.targetctx.refresh()
                    entry = CompileResult._rebuild(self.targetctx, *pickle.loads(content))
                    if entry.signature.args == arguments:
                        return entry
        return None

    def _new_entry(self, arguments: tuple[Any, ...]) -> Any:
        _announce()
        self._cache_misses[arguments] += 1
        self.targetctx.refresh()
        entry = compile_entry(self.targetctx, self._piece(arguments), self._prompt)
        if entry.library.has_dynamic_globals:
            unsaved.append(f"{self.__name__} holds an address of this process")
        else:
            self._files.write(self._key("entry", arguments), serialize.dumps(entry._reduce()))
        return entry

    def _compile_for_args(self, *values: Any) -> Any:
        """numba asks this for a call that no code in memory fits, and calls what it gets."""
        tiny = tiny_work.get()
        if tiny is None and self.is_tiny and self._calls < _PATIENCE_CALLS:
            tiny = self.is_tiny(*values)
            self._calls += tiny
        if not tiny or self._seconds > _PATIENCE_SECONDS or (run := interpreted(self)) is None:
            return super()._compile_for_args(*values)
        if any(isinstance(value, OmittedArg) for value in values) or any(
            self._files.read(self._key("entry", tuple(map(self.typeof_pyval, values))))
        ):
            return super()._compile_for_args(*values)

        def timed(*arguments: Any) -> Any:
            began = time.thread_time()
            try:
                return run(*arguments)
            finally:
                self._seconds += time.thread_time() - began

        return timed

    def compile(self, sig: Any) -> Any:
        """The function that Python calls for these types."""
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        with global_compiler_lock:
            if arguments not in self.overloads:
                self.add_overload(self._cached_entry(arguments) or self._new_entry(arguments))
            return self.overloads[arguments].entry_point
