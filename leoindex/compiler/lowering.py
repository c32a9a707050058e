"""Writes less LLVM code than numba for the commonest statements. It comes to the same machine code.

numba copies a whole array to the stack for each item that is read, and keeps count of values that hold no
memory. LLVM removes all that, but only after it has been written, printed and parsed.
"""

from __future__ import annotations

import operator
from typing import Any

from numba.core import cgutils, ir, lowering, types
from numba.np import arrayobj

_Lower: Any = lowering.Lower
_Tuple: Any = types.BaseTuple


def _is_item(array: Any, index: Any) -> bool:
    indices = index.types if isinstance(index, _Tuple) else [index]
    plain = type(array) is types.Array and isinstance(array.dtype, types.Number | types.Boolean)
    return plain and len(indices) == array.ndim and all(each in (types.intp, types.uintp) for each in indices)


class BriefLowering(_Lower):
    def _field(self, array: Any, name: str) -> Any:
        place = self.context.data_model_manager[self.typeof(array.name)].get_field_position(name)
        return self.builder.extract_value(self.loadvar(array.name), place)

    def _as(self, variable: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def _item(self, array: Any, index: Any, signature: Any) -> Any:
        """The address of one number in an array; None for anything else, or if bounds are checked."""
        builder, (kind, index_kind) = self.builder, signature.args[:2]
        if (
            self.context.enable_boundscheck
            or kind != self.typeof(array.name)
            or not _is_item(kind, index_kind)
        ):
            return None
        places, kinds = [self._as(index, index_kind)], [index_kind]
        if isinstance(index_kind, _Tuple):
            places, kinds = cgutils.unpack_tuple(builder, places[0]), index_kind.types
        shape = cgutils.unpack_tuple(builder, self._field(array, "shape"))
        for axis, place in enumerate(places):
            if kinds[axis].signed:
                backward = builder.icmp_signed("<", place, place.type(0))
                places[axis] = builder.select(backward, builder.add(place, shape[axis]), place)
        strides = cgutils.unpack_tuple(builder, self._field(array, "strides")) if kind.layout == "A" else ()
        data = self._field(array, "data")
        return cgutils.get_item_pointer2(self.context, builder, data, shape, strides, kind.layout, places)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._item(value, index, signature)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        item = arrayobj.load_item(self.context, self.builder, signature.args[0], address)
        return self.context.cast(self.builder, item, signature.return_type, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._item(target, index, signature)) is None:
            return super().lower_setitem(target, index, value, signature)
        kind, _, given = signature.args
        item = self.context.cast(self.builder, self._as(value, given), given, kind.dtype)
        return arrayobj.store_item(self.context, self.builder, kind, item, address)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba would type the operation again, where the typing context remembers it."""
        kinds, typer = self.fndesc.calltypes[expr].args, self.context.typing_context
        numbers = all(type(each) in (types.Integer, types.Float, types.Boolean) for each in kinds)
        if not numbers or op in (operator.pow, operator.ipow):  # a constant power has code of its own
            return super().lower_binop(resty, expr, op)
        function = typer.resolve_value_type(op)
        signature = typer.resolve_function_type(function, kinds, {})
        operands = list(map(self._as, (expr.lhs, expr.rhs), kinds))
        result = self.context.get_function(function, signature)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def _counts(self, kind: Any) -> bool:
        return bool(self.context.enable_nrt and self.context.data_model_manager[kind].contains_nrt_meminfo())

    def incref(self, kind: Any, value: Any) -> None:
        if self._counts(kind):
            super().incref(kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        if self._counts(kind):
            super().decref(kind, value)

    def lower_inst(self, inst: Any) -> None:
        if not isinstance(inst, ir.Del) or self._counts(self.typeof(inst.value)):
            super().lower_inst(inst)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        slot = self.varmap.get(name)
        if slot is None or value.type != slot.type.pointee or self._counts(self.typeof(name)):
            super().storevar(value, name, argidx)
        else:
            self.builder.store(value, slot)
