"""Where the walks from two nodes meet: an inner product of two short sparse vectors.

A node's points are 32-bit words in buckets of one cache line. Point p stands in bucket p % buckets, with
p // buckets + 1 in the word's upper bits and its strength, a small float, in the lower ones. 0 is empty.
"""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from leoindex.compiler.interpreter import stands_in_for
from leoindex.jit import inline_kernel

BUCKET = 16  # words
# A strength is the low 6 bits of a float32's exponent, and as much of its fraction as there is room for.
FLOAT_BITS = 29
STRENGTH_SCALE = 2.0**95  # what that float lacks: strengths lie between 2^-31 and 2^32
VISIT_UNIT = 2.0**20  # shares of all visits are counted in this many parts, to keep strengths near 1

_intrinsic: Any = intrinsic  # its type hints count the context as an argument of the call


def strength_bits(nodes: int, width: int) -> int:
    """The bits of a word that the points' numbers leave, in an index of so many nodes."""
    return min(max(32 - (nodes * BUCKET // max(width, 1) + 1).bit_length(), 12), 20)


@_intrinsic
def _bucket_product(context: Any, first: Any, second: Any, bits: Any) -> Any:
    """Compares all 16 x 16 words at two addresses. Spelled out in vectors, which numba does not find."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, floats = ir.VectorType(ir.IntType(32), BUCKET), ir.VectorType(ir.FloatType(), BUCKET)
        mine = builder.load(builder.inttoptr(arguments[0], words.as_pointer()), align=4)
        theirs = builder.inttoptr(arguments[1], words.element.as_pointer())

        def pick(vector: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(vector, vector, words(lanes))

        def spread(word: Any) -> Any:
            return pick(builder.insert_element(words(None), word, words.element(0)), [0] * BUCKET)

        low, ones = spread(arguments[2]), words([1] * BUCKET)
        step, shift = builder.shl(ones, low), builder.sub(words([FLOAT_BITS] * BUCKET), low)

        def strengths(codes: Any) -> Any:
            small = builder.bitcast(builder.shl(codes, shift), floats)
            return builder.fmul(small, floats([STRENGTH_SCALE] * BUCKET))

        # Against a bare number, the word of the same point leaves its strength alone, and any other more.
        own = builder.and_(mine, builder.sub(step, ones))
        numbers = builder.xor(mine, own)
        left = [
            builder.xor(numbers, spread(builder.load(builder.gep(theirs, [words.element(lane)]))))
            for lane in range(BUCKET)
        ]
        while len(left) > 1:
            a, b, *left = left
            left.append(builder.select(builder.icmp_unsigned("<", a, b), a, b))
        partners = builder.select(builder.icmp_unsigned("<", left[0], step), left[0], words(None))
        total = builder.fmul(strengths(own), strengths(partners))
        for half in (8, 4, 2, 1):
            total = builder.fadd(total, pick(total, [lane ^ half for lane in range(BUCKET)]))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(types.int64, types.int64, types.int32), generate


@stands_in_for(_bucket_product)
def _plain_bucket_product(first: int, second: int, bits: int) -> float:
    mine, theirs = (np.array((ctypes.c_uint32 * BUCKET).from_address(int(at))) for at in (first, second))
    step, shift = np.uint32(1 << int(bits)), np.uint32(FLOAT_BITS - bits)
    left, right = (((words % step) << shift).view(np.float32) * STRENGTH_SCALE for words in (mine, theirs))
    return float(left @ ((mine[:, None] ^ theirs) < step) @ right)


@inline_kernel
def shared_strength(first: int, second: int, width: int, bits: int) -> float:
    """The inner product of the `width` words at two addresses."""
    total = 0.0
    for offset in range(0, 4 * width, 4 * BUCKET):
        total += _bucket_product(first + offset, second + offset, np.int32(bits))
    return total
