"""Compiling in two steps, so that only what Python calls is optimized as a whole and made machine code.

Left alone, numba does both, and writes two wrappers, for every function on the way: each small step of a
kernel and each NumPy function in it. Here those stop as pieces of LLVM code, and an entry joins them.
"""

from __future__ import annotations

import copy
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numba
from llvmlite import binding
from numba.core import codegen, compiler, typing
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack

from leoindex.compiler.operations import resolve_once
from leoindex.compiler.pipeline import Pipeline

_Library: Any = codegen.JITCodeLibrary
_compiler: Any = compiler
_OLD_PASSES = numba.version_info.short < (0, 62)  # are set up once for a module, and in another way


class _EntryLibrary(_Library):
    plain_wrapper = False  # whether the code that takes the arguments from Python is left unoptimized
    counts = True  # whether the kernel counts references

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if self.plain_wrapper and function.name.startswith("_ZN7cpython"):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Unlike numba's, sets up no passes for the many functions that are only declared."""
        if _OLD_PASSES:
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """numba's first round of passes serves only to remove counts of references."""
        if _OLD_PASSES or self.counts:
            super()._optimize_final_module()
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)


class _PieceLibrary(_EntryLibrary):
    codegen = SimpleNamespace(set_env=lambda name, env: None)  # there is no machine code to point to one

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _InlinedLibrary(_PieceLibrary):
    def add_ir_module(self, module: Any) -> None:
        """numba's own option would pass on to what the kernel calls, and have that compiled a second time."""
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("alwaysinline")
        super().add_ir_module(module)


class KernelPiece(NamedTuple):
    """A kernel for one signature, with all that it calls."""

    description: Any
    library: Any

    @property
    def signature(self) -> Any:
        return typing.signature(self.description.restype, *self.description.argtypes)

    def packed(self) -> tuple[Any, bytes]:
        return self.description, self.library._get_module_for_linking().as_bitcode()

    @classmethod
    def unpacked(cls, context: Any, description: Any, code: bytes) -> KernelPiece:
        library = _PieceLibrary(context.codegen(), description.qualname)
        library._shared_module, library._finalized = binding.parse_bitcode(code), True
        return cls(description, library)


@contextmanager
def _in_pieces(context: Any) -> Iterator[None]:
    """numba's lock is held, so no one else's function is compiled meanwhile."""
    generator, typer = context.codegen(), context.typing_context
    if "create_library" in vars(generator):
        yield
        return

    def create_library(name: str) -> Any:
        flags = ConfigStack.top_or_none()
        return (_PieceLibrary if flags and flags.no_cpython_wrapper else _Library)(generator, name)

    collecting = gc.isenabled()
    gc.disable()  # compiling makes millions of objects, and each collection would visit them all
    generator.create_library = create_library
    typer.resolve_function_type = partial(resolve_once, typer.resolve_function_type)
    try:
        yield
    finally:
        del generator.create_library, typer.resolve_function_type
        if collecting:
            if not gc.get_freeze_count():  # makes them old, or the next collection would come at once
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def compile_piece(kernel: Any, arguments: tuple[Any, ...]) -> KernelPiece:
    context, flags = kernel.targetctx, _compiler.Flags()
    kernel.targetdescr.options.parse_as_flags(flags, kernel.targetoptions)
    library = (_InlinedLibrary if kernel.inline else _PieceLibrary)(context.codegen(), kernel.__qualname__)
    with _in_pieces(context):
        result = _compiler.compile_extra(
            kernel.typingctx, context, kernel.py_func, arguments, None, flags, {}, library, Pipeline
        )
    description, module = result.fndesc, result.library._get_module_for_linking()
    description.typemap = description.calltypes = None  # large, and not to be pickled
    for function in module.functions:
        # numba numbers its own functions anew in each process, so those of two cached pieces could clash.
        if not function.is_declaration and function.name.startswith("_ZN5numba"):
            function.linkage = "internal"
    return KernelPiece(description, result.library)


def compile_entry(context: Any, piece: KernelPiece, prompt: bool) -> Any:
    """Machine code that Python can call. It releases the GIL. If `prompt`, nanoseconds a call count."""
    context = context.subtarget(enable_nrt=True)
    description = copy.copy(piece.description)
    description.env_name += "entry"  # holds the wrapper's constants, so no piece may share it
    environment: Any = Environment.from_fndesc(description)
    library = _EntryLibrary(context.codegen(), description.qualname)
    library.plain_wrapper = not prompt
    library.counts = any(
        each.name == "NRT_incref" for each in piece.library._get_module_for_linking().functions
    )
    library.enable_object_caching()
    library.add_linking_library(piece.library)
    library.add_linking_library(rtsys.library)
    with context.push_code_library(library):
        context.create_cpython_wrapper(library, description, environment, None, release_gil=True)
    return _compiler.compile_result(
        typing_context=context.typing_context, target_context=context, library=library,
        entry_point=context.get_executable(library, description, environment), signature=piece.signature,
        objectmode=False, lifted=(), fndesc=description, environment=environment, reload_init=[], metadata={},
    )  # fmt: skip
