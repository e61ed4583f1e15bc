"""Arithmetic on many numbers at a time. numba unrolls so short a loop instead of vectorising it, so it is spelt out.

Indices count elements from the start of a contiguous array, and are not checked.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from geostat.core.arrays import Array

LANES, FEWEST_LANES, MOST_LANES = 32, 8, 56


class Vectors:
    """Builds the instructions of an intrinsic, whose arrays are named by their places among its arguments."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any, lanes: int = LANES) -> None:
        self.builder = builder
        self.data = [
            context.make_array(t)(context, builder, v).data if isinstance(t, types.Array) else None
            for t, v in zip(signature.args, values, strict=True)
        ]
        self.kind = ir.VectorType(context.get_value_type(signature.args[0].dtype), lanes)
        self.bits: int = signature.args[0].dtype.bitwidth

    def address(self, array: int, index: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(self.data[array], [index]), self.kind.as_pointer())

    def load(self, array: int, index: Any) -> Any:
        return self.builder.load(self.address(array, index), typ=self.kind, align=4)

    def store(self, index: Any, vector: Any) -> None:
        """In the first array."""
        self.builder.store(vector, self.address(0, index), align=4)

    def row(self, array: int, number: Any) -> Any:
        return self.load(array, self.builder.mul(number, ir.IntType(64)(self.kind.count)))

    def set_row(self, number: Any, vector: Any) -> None:
        self.store(self.builder.mul(number, ir.IntType(64)(self.kind.count)), vector)

    def spread(self, number: Any) -> Any:
        one = self.builder.insert_element(self.kind(None), number, ir.IntType(32)(0))
        return self.builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), self.kind.count)(None))

    def plus_product(self, total: Any, first: Any, second: Any) -> Any:
        return self.builder.fadd(total, self.builder.fmul(first, second, flags=["contract"]), flags=["contract"])

    def constant(self, number: float) -> Any:
        return self.kind([number] * self.kind.count)

    def chosen(self, comparison: str, first: Any, second: Any) -> Any:
        """In each lane the lesser, by "<", or the greater."""
        return self.builder.select(self.builder.fcmp_ordered(comparison, first, second), first, second)

    def at_most(self, vector: Any, limit: float) -> Any:
        return self.chosen("<", vector, self.constant(limit))

    def root(self, vector: Any) -> Any:
        kind, name = ir.FunctionType(self.kind, [self.kind]), f"llvm.sqrt.v{self.kind.count}f{self.bits}"
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, kind, name), [vector])

    def polynomial(self, vector: Any, coefficients: list[float]) -> Any:
        """The constant term comes first."""
        total = self.constant(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = self.plus_product(self.constant(coefficient), total, vector)
        return total

    def square_gap(self, places: int, first: Any, second: Any, count: Any) -> Any:
        builder, total = self.builder, None
        for axis in range(3):
            start = builder.mul(count, ir.IntType(64)(axis))
            gap = builder.fsub(*(self.row(places, builder.add(start, place)) for place in (first, second)))
            total = builder.fmul(gap, gap) if total is None else self.plus_product(total, gap, gap)
        return total

    def blend_row(self, number: Any, kept: Any, other: Any, added: Any) -> None:
        own = self.builder.fmul(self.spread(kept), self.row(0, number))
        self.set_row(number, self.plus_product(own, self.spread(added), other))

    def accumulate(self, index: Any, count: Any, term: Callable[[Any], tuple[Any, Any]]) -> None:
        """Add the products of `count` pairs to the first array's lanes, keeping the sum in registers."""
        builder = self.builder
        total = cgutils.alloca_once_value(builder, self.load(0, index))
        with cgutils.for_range(builder, count) as loop:
            builder.store(self.plus_product(builder.load(total), *term(loop.index)), total)
        self.store(index, builder.load(total))


def _subtract_products(typing: Any, rows: Any, out: Any, first: Any, second: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors, width = Vectors(context, builder, signature, values), ir.IntType(64)(LANES)

        def term(m: Any) -> tuple[Any, Any]:
            a, b = (vectors.row(0, builder.add(start, m)) for start in values[2:4])
            return builder.fneg(a), b

        vectors.accumulate(builder.mul(values[1], width), values[4], term)

    return types.void(rows, *[types.int64] * 4), generate


def _multiply_row(typing: Any, rows: Any, out: Any, others: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vectors = Vectors(context, builder, signature, given)
        vectors.set_row(given[1], builder.fmul(vectors.row(0, given[1]), vectors.row(2, given[3])))

    return types.void(rows, types.int64, others, types.int64), generate


def _blend_row(typing: Any, rows: Any, out: Any, kept: Any, others: Any, other: Any, added: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vectors = Vectors(context, builder, signature, given)
        vectors.blend_row(given[1], given[2], vectors.row(3, given[4]), given[5])

    return types.void(rows, types.int64, rows.dtype, others, types.int64, rows.dtype), generate


def _square_gap(typing: Any, rows: Any, out: Any, places: Any, first: Any, second: Any, stride: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vectors = Vectors(context, builder, signature, given)
        vectors.set_row(given[1], vectors.square_gap(2, *given[3:]))

    return types.void(rows, types.int64, places, *[types.int64] * 3), generate


def _add_weighted_rows(
    typing: Any, values: Any, out: Any, base: Any, rows: Any, weights: Any, first: Any, step: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        width = builder.extract_value(context.make_array(signature.args[0])(context, builder, given[0]).shape, 2)
        count = context.make_array(signature.args[3])(context, builder, given[3]).nitems

        def term(vectors: Vectors, i: Any) -> tuple[Any, Any]:
            row = builder.zext(builder.load(builder.gep(vectors.data[3], [i])), ir.IntType(64))
            weight = builder.load(builder.gep(vectors.data[4], [builder.add(given[5], builder.mul(i, given[6]))]))
            return vectors.spread(weight), vectors.load(0, builder.add(given[2], builder.mul(row, width)))

        for lanes in range(FEWEST_LANES, MOST_LANES + 1, FEWEST_LANES):
            with builder.if_then(builder.icmp_signed("==", width, width.type(lanes))):
                vectors = Vectors(context, builder, signature, given, lanes)
                vectors.accumulate(given[1], count, partial(term, vectors))

    return types.void(values, types.int64, types.int64, rows, weights, types.int64, types.int64), generate


def _add_four(typing: Any, sums: Any, first: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vectors = Vectors(context, builder, signature, given, 4)
        terms = vectors.kind(None)
        for place, term in enumerate(given[2:]):
            terms = builder.insert_element(terms, term, ir.IntType(32)(place))
        vectors.store(given[1], builder.fadd(vectors.load(0, given[1]), terms))

    return types.void(sums, types.int64, *[types.float64] * 4), generate


def _count_below(typing: Any, counts: Any, first: Any, keys: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vectors = Vectors(context, builder, signature, given)
        own, zeros, ones = vectors.load(2, given[1]), vectors.kind(None), vectors.constant(1.0)
        total = cgutils.alloca_once_value(builder, zeros)
        with cgutils.for_range(builder, given[3]) as loop:
            other = vectors.spread(builder.load(builder.gep(vectors.data[2], [loop.index])))
            so_far = builder.load(total)
            builder.store(
                builder.select(builder.fcmp_ordered("<", other, own), builder.fadd(so_far, ones), so_far), total
            )
        vectors.store(given[1], builder.load(total))

    return types.void(counts, types.int64, keys, types.int64), generate


def _within_reach(typing: Any, lows: Any, highs: Any, first: Any, target: Any, reach: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vectors = Vectors(context, builder, signature, given)
        count = builder.extract_value(context.make_array(signature.args[0])(context, builder, given[0]).shape, 1)
        total = vectors.constant(0.0)
        for axis in range(3):
            start = builder.add(given[2], builder.mul(count, count.type(axis)))
            along = vectors.spread(builder.extract_value(given[3], axis))
            nearest = vectors.chosen("<", vectors.chosen(">", along, vectors.load(0, start)), vectors.load(1, start))
            gap = builder.fsub(nearest, along)
            total = vectors.plus_product(total, gap, gap)
        is_within = builder.fcmp_ordered("<=", total, vectors.spread(given[4]))
        return builder.zext(builder.bitcast(is_within, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(lows, highs, types.int64, types.UniTuple(types.float64, 3), types.float64), generate


def _lowest_bit(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


def _prefetch(typing: Any, values: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        place = builder.gep(context.make_array(signature.args[0])(context, builder, given[0]).data, [given[1]])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(call, [builder.bitcast(place, byte), word(1), word(3), word(1)])

    return types.void(values, types.int64), generate


add_four = cast(Callable[[Array, int, float, float, float, float], None], intrinsic(_add_four))
"""add_four(sums, first, a, b, c, d): sums.flat[first : first + 4] += a, b, c, d."""

count_below = cast(Callable[[Array, int, Array, int], None], intrinsic(_count_below))
"""count_below(counts, first, keys, count): for 32 keys from the first, how many of keys[:count] are smaller."""

within_reach = cast(Callable[[Array, Array, int, tuple[float, float, float], float], int], intrinsic(_within_reach))
"""within_reach(lows, highs, first, target, reach): a bit for each of 32 boxes (axis, box) from the first.

It is set if the square of the box's distance from the target is no more than the reach.
"""

lowest_bit = cast(Callable[[int], int], intrinsic(_lowest_bit))
"""lowest_bit(bits): the place of the first that is set."""

prefetch = cast(Callable[[Array, int], None], intrinsic(_prefetch))
"""prefetch(values, index): start to fetch values.flat[index] into the cache."""

subtract_products = cast(Callable[[Array, int, int, int, int], None], intrinsic(_subtract_products))
"""subtract_products(rows, out, first, second, count): rows[out] -= the sum of rows[first + m] * rows[second + m]."""

multiply_row = cast(Callable[[Array, int, Array, int], None], intrinsic(_multiply_row))
"""multiply_row(rows, out, others, other): rows[out] *= others[other]."""

blend_row = cast(Callable[[Array, int, Any, Array, int, Any], None], intrinsic(_blend_row))
"""blend_row(rows, out, kept, others, other, added): rows[out] = kept * rows[out] + added * others[other]."""

square_gap = cast(Callable[[Array, int, Array, int, int, int], None], intrinsic(_square_gap))
"""square_gap(rows, out, places, first, second, count): rows[out] = the squared distance between two of `count` places.

`places` is (axis, place, lane).
"""

add_weighted_rows = cast(Callable[[Array, int, int, Array, Array, int, int], None], intrinsic(_add_weighted_rows))
"""add_weighted_rows(values, out, base, rows, weights, first, step):

values.flat[out:] += the sum of weights.flat[first + i * step] * values.flat[base + rows[i] * values.shape[2]:]

It adds a whole row, which is a multiple of `FEWEST_LANES` up to `MOST_LANES`.
"""
