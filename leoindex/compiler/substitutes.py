"""Code written in place for the functions that kernels call most. numba compiles one for each signature."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numba.core import cgutils, ir, ir_utils, types
from numba.core.typing import npydecl
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic
from numba.np import arrayobj


def _extreme(beats: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return do_minmax(context, builder, signature.args, arguments, beats)

    def choose(typer: Any, first: Any, second: Any) -> Any:
        kind = typer.unify_types(first, second)
        return (kind(first, second), generate) if isinstance(kind, types.Number | types.Boolean) else None

    return intrinsic(choose)


def _allocation(cleared: bool) -> tuple[Any, Any]:
    """For a shape alone, and for a shape and a dtype."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, shape = arrayobj._parse_empty_args(context, builder, signature, arguments)
        array = arrayobj._empty_nd_impl(context, builder, kind, shape)
        if cleared:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return array._getvalue()

    def typed(item: Any, *given: Any) -> Any:
        axes = npydecl.parse_shape(given[0])
        return None if axes is None or item is None else (types.Array(item, axes, "C")(*given), generate)

    return (
        intrinsic(lambda typer, shape: typed(types.float64, shape)),
        intrinsic(lambda typer, shape, dtype: typed(npydecl.parse_dtype(dtype), shape, dtype)),
    )


# By function and number of arguments.
_SUBSTITUTES: dict[Any, Any] = {(min, 2): _extreme(operator.lt), (max, 2): _extreme(operator.gt)}
_SUBSTITUTES[np.empty, 1], _SUBSTITUTES[np.empty, 2] = _allocation(False)
_SUBSTITUTES[np.zeros, 1], _SUBSTITUTES[np.zeros, 2] = _allocation(True)


def _named(code: Any, expression: Any) -> Any:
    """The global, or the attribute of NumPy, that an expression reads."""
    if isinstance(expression, ir.Expr) and expression.op == "getattr":
        owner = ir_utils.guard(ir_utils.get_definition, code, expression.value)
        return getattr(np, expression.attr, None) if _named(code, owner) is np else None
    return expression.value if isinstance(expression, ir.Global) else None


def substitute(code: Any) -> None:
    """In a kernel whose types are still to be inferred."""
    blocks = code.blocks.values()
    calls = [call for block in blocks for call in block.find_exprs("call") if not (call.kws or call.vararg)]
    counts = {call.func.name: len(call.args) for call in calls if call.func.name.startswith("$")}
    for step in (step for block in blocks for step in block.find_insts(ir.Assign)):
        name = step.target.name
        if name in counts and (other := _SUBSTITUTES.get((_named(code, step.value), counts[name]))):
            step.value = ir.Global(name, other, step.loc)
            code._definitions[name] = [step.value]
