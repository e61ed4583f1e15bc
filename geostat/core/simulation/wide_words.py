"""One operation on 512 bits at a time. numba unrolls so short a loop instead of vectorising it, so it is spelt out."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from geostat.core.arrays import Array

WORDS = 8


def _combine(typing: Any, masks: Any, out: Any, kept: Any, added: Any, bits: Any, start: Any, shift: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        vector = ir.VectorType(word, WORDS)

        def address(array: int, index: int, further: int = 0) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.bitcast(builder.gep(data, [builder.add(values[index], word(further))]), vector.as_pointer())

        def load(array: int, index: int, further: int = 0) -> Any:
            return builder.load(address(array, index, further), typ=vector, align=8)

        first = builder.insert_element(vector(None), values[6], ir.IntType(32)(0))
        shift = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORDS)(None))
        upper = builder.shl(builder.shl(load(4, 5, 1), vector([1] * WORDS)), builder.sub(vector([63] * WORDS), shift))
        result = builder.or_(builder.and_(load(0, 2), builder.or_(builder.lshr(load(4, 5), shift), upper)), load(0, 3))
        builder.store(result, address(0, 1), align=8)
        filled = builder.bitcast(builder.icmp_unsigned("!=", result, vector(None)), ir.IntType(WORDS))
        return builder.icmp_unsigned("!=", filled, ir.IntType(WORDS)(0))

    return types.boolean(masks, *[types.int64] * 3, bits, types.int64, types.int64), generate


combine = cast(Callable[[Array, int, int, int, Array, int, int], bool], intrinsic(_combine))
"""combine(masks, out, kept, added, bits, start, shift), on eight words from each index:

    masks[out] = masks[kept] & (bits[start] >> shift) | masks[added]

The shift runs across words, so it reads a ninth. Returns whether any bit of the result is set.
"""
