"""numba's passes over a kernel, less those that have nothing to do in it."""

from __future__ import annotations

from types import CodeType
from typing import Any

from numba.core import compiler, compiler_machinery, typed_passes, types, untyped_passes

from leoindex.compiler.lowering import BriefLowering
from leoindex.compiler.substitutes import substitute

_Compiler: Any = compiler.Compiler
_typed: Any = typed_passes
_register: Any = compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)


@_register
class _Inference(_typed.NopythonTypeInference):
    _name = "leoindex_inference"

    def run_pass(self, state: Any) -> bool:
        substitute(state.func_ir)
        return bool(super().run_pass(state))


@_register
class _Lowering(_typed.NativeLowering):
    _name = "leoindex_lowering"
    lowering_class = BriefLowering


@_register
class _Rewrites(_typed.NopythonRewrites):
    """They fuse arithmetic on whole arrays."""

    _name = "leoindex_rewrites"

    def run_pass(self, state: Any) -> bool:
        arithmetic = (
            signature.return_type
            for expression, signature in state.calltypes.items()
            if signature and getattr(expression, "op", None) in ("binop", "unary")
        )
        return any(isinstance(kind, types.Array) for kind in arithmetic) and bool(super().run_pass(state))


class Pipeline(_Compiler):
    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        changes: dict[Any, Any] = {
            _typed.NativeLowering: _Lowering,
            _typed.NopythonRewrites: _Rewrites,
            _typed.NopythonTypeInference: _Inference,
        }
        if not any(isinstance(each, CodeType) for each in self.state.func_id.code.co_consts):
            changes[untyped_passes.InlineClosureLikes] = None
        passes = [(changes.get(step, step), text) for step, text in manager.passes]
        manager.passes = [(step, text) for step, text in passes if step]
        manager.finalize()
        return [manager]
