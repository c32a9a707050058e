"""What a shared push needs of sixteen lanes, beyond the sums of indexed/planner/lanes.py."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from leoindex.indexed.planner.lanes import WIDTH

_intrinsic: Any = intrinsic  # its type hints count the context as an argument of the call


def _picked(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(lanes))


@_intrinsic
def filled(context: Any, like: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _picked(builder, builder.insert_element(*arguments, ir.IntType(32)(0)), [0] * WIDTH)

    return like(like, types.float32), generate


@_intrinsic
def window(context: Any, like: Any, array: Any, first: Any) -> Any:
    """Sixteen floats of a flat array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[1]).data
        address = builder.bitcast(builder.gep(data, [arguments[2]]), arguments[0].type.as_pointer())
        return builder.load(address, align=4)

    return like(like, array, types.int64), generate


@_intrinsic
def first_lane(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@_intrinsic
def where_above(context: Any, values: Any, bars: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return values(values, bars, then, otherwise), generate


@_intrinsic
def lanes_above(context: Any, values: Any, bars: Any) -> Any:
    """A bit for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(values, bars), generate


@_intrinsic
def largest_lane(context: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best = arguments[0]
        for half in (8, 4, 2, 1):
            other = _picked(builder, best, [lane ^ half for lane in range(WIDTH)])
            best = builder.select(builder.fcmp_ordered(">", best, other), best, other)
        return builder.extract_element(best, ir.IntType(32)(0))

    return types.float32(values), generate


@_intrinsic
def geometric_mean(context: Any, first: Any, second: Any) -> Any:
    """Roughly, and of positive numbers: the mean of their bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = ir.VectorType(ir.IntType(32), WIDTH)
        total = builder.add(*(builder.bitcast(each, words) for each in arguments))
        return builder.bitcast(builder.lshr(total, words([1] * WIDTH)), arguments[0].type)

    return first(first, second), generate
