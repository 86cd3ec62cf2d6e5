"""Rows of 16 floats as single values in Numba kernels, so that they stay in vector registers.

LLVM maps a row to whatever the processor has: one AVX-512 register for float32, two for AVX2, four
for NEON. Arrays must be C-contiguous. They are addressed as if flat, without bounds checks.
"""

import operator
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike

from meshless_modes.support.compiled import inlined

LANES = 16
CACHE_LINE = 64
# AVX-512 has 32 registers of 64 bytes. AVX2 has 16 of 32 bytes, and NEON 32 of 16.
REGISTER_BYTES = 2048 if binding.get_host_cpu_features().get("avx512f") else 512

# Untyped, because callers do not pass an intrinsic's first argument.
primitive: Any = intrinsic


class Scratch(threading.local):
    """Memory that each thread reuses: fresh pages would cost as much as the work done in them."""

    memory = np.empty(0, np.uint8)

    def rows(self, count: int, dtype: DTypeLike) -> np.ndarray:
        """Scratch rows, (count, LANES), aligned and not cleared, until this thread asks again."""
        size = count * LANES * np.dtype(dtype).itemsize
        if len(self.memory) < size:
            fresh = np.empty(size + size // 16 + CACHE_LINE, np.uint8)
            self.memory = fresh[-fresh.ctypes.data % CACHE_LINE :]
        return self.memory[:size].view(dtype).reshape(count, LANES)


class Row(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Row({dtype})")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, ir.VectorType(manager[row.dtype].get_value_type(), LANES))


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic from `emit(builder, *arguments)`, which gets each array as its data pointer."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        plain = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        result = emit(builder, *plain)
        return context.get_dummy_value() if signature.return_type is types.void else result

    if all(getattr(kind, "layout", "C") == "C" for kind in signature.args):
        return signature, generate
    return None


def _row_address(builder: Any, data: Any, row: Any) -> Any:
    rows = builder.bitcast(data, ir.VectorType(data.type.pointee, LANES).as_pointer())
    return builder.gep(rows, [row], inbounds=True)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(list(lanes)))


def _splat(builder: Any, number: Any) -> Any:
    empty = ir.VectorType(number.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return _shuffle(builder, first, empty, [0] * LANES)


@primitive
def rows_in_registers(_: Any, like: Any) -> Any:
    """How many rows in the precision of `like` fill half the registers. It is a constant."""
    count = REGISTER_BYTES // 2 // (LANES * like.dtype.bitwidth // 8)
    return _operation(types.int64(like), lambda *_: ir.IntType(64)(count))


@primitive
def load(_: Any, array: Any, row: Any) -> Any:
    """Elements 16 * row to 16 * row + 15."""
    return _operation(
        Row(array.dtype)(array, types.intp),
        lambda builder, data, at: builder.load(_row_address(builder, data, at), align=4),
    )


@primitive
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    return _operation(
        types.void(array, types.intp, Row(array.dtype)),
        lambda builder, data, at, new: builder.store(new, _row_address(builder, data, at), align=4),
    )


@primitive
def spread(_: Any, array: Any, element: Any) -> Any:
    """One element in every lane."""
    return _operation(
        Row(array.dtype)(array, types.intp),
        lambda builder, data, at: _splat(builder, builder.load(builder.gep(data, [at], True))),
    )


@primitive
def full(_: Any, like: Any, number: Any) -> Any:
    """`number` in every lane, in the precision of the array or row `like`."""
    return _operation(
        Row(like.dtype)(like, like.dtype), lambda builder, _, value: _splat(builder, value)
    )


@primitive
def where_below(_: Any, row: Any, limit: Any, value: Any) -> Any:
    """`value` in the lanes where row < limit, and zero in the others."""
    return _operation(
        row(row, row, row),
        lambda builder, a, b, c: builder.select(builder.fcmp_ordered("<", a, b), c, c.type(None)),
    )


@primitive
def any_below(_: Any, row: Any, limit: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _operation(types.boolean(row, row), emit)


@primitive
def total(_: Any, row: Any) -> Any:
    """The sum of the lanes."""

    def emit(builder: Any, a: Any) -> Any:
        number, name = a.type.element, f"llvm.vector.reduce.fadd.v{LANES}f{row.dtype.bitwidth}"
        add = get_or_insert_function(
            builder.module, ir.FunctionType(number, [number, a.type]), name
        )
        return builder.call(add, [number(0), a], fastmath=["reassoc"])

    return _operation(row.dtype(row), emit)


@primitive
def _fold(_: Any, first: Any, second: Any) -> Any:
    """The sums of neighbouring lanes: eight of `first`, then eight of `second`."""
    return _operation(
        first(first, first),
        lambda builder, a, b: builder.fadd(
            *(_shuffle(builder, a, b, range(start, 2 * LANES, 2)) for start in (0, 1))
        ),
    )


def _define(symbol: Any, instruction: str) -> None:
    @primitive
    def apply(_: Any, a: Any, b: Any) -> Any:
        # "contract" lets a product and a sum fuse, and allows no other change of order.
        return _operation(
            a(a, a), lambda builder, *rows: getattr(builder, instruction)(*rows, flags=["contract"])
        )

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if isinstance(a, Row) else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@inlined
def dots(array: np.ndarray, row: int, other: Any) -> Any:
    """The dot products of `other` with 16 rows, from `row` on."""
    return _fold(
        _fold(_four_dots(array, row, other), _four_dots(array, row + 4, other)),
        _fold(_four_dots(array, row + 8, other), _four_dots(array, row + 12, other)),
    )


@inlined
def _four_dots(array: np.ndarray, row: int, other: Any) -> Any:
    return _fold(
        _fold(load(array, row) * other, load(array, row + 1) * other),
        _fold(load(array, row + 2) * other, load(array, row + 3) * other),
    )
