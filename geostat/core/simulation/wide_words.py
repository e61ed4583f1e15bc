"""One operation on 512 bits at a time. numba unrolls so short a loop instead of vectorising it, so it is spelt out."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from geostat.core.arrays import Array
from geostat.core.compute.simd import Vectors

WORDS = 8


def _combine(typing: Any, masks: Any, out: Any, kept: Any, added: Any, bits: Any, start: Any, shift: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = Vectors(context, builder, signature, values, WORDS)
        _, out, kept, added, _, start, shift = values
        shifts = vectors.spread(shift)
        following = builder.shl(vectors.load(4, builder.add(start, start.type(1))), vectors.kind([1] * WORDS))
        upper = builder.shl(following, builder.sub(vectors.kind([63] * WORDS), shifts))
        shifted = builder.or_(builder.lshr(vectors.load(4, start), shifts), upper)
        result = builder.or_(builder.and_(vectors.load(0, kept), shifted), vectors.load(0, added))
        vectors.store(out, result)
        filled = builder.bitcast(builder.icmp_unsigned("!=", result, vectors.kind(None)), ir.IntType(WORDS))
        return builder.icmp_unsigned("!=", filled, ir.IntType(WORDS)(0))

    return types.boolean(masks, *[types.int64] * 3, bits, types.int64, types.int64), generate


combine = cast(Callable[[Array, int, int, int, Array, int, int], bool], intrinsic(_combine))
"""combine(masks, out, kept, added, bits, start, shift), on eight words from each index:

    masks[out] = masks[kept] & (bits[start] >> shift) | masks[added]

The shift runs across words, so it reads a ninth. Returns whether any bit of the result is set.
"""
