"""Lanes in memory, and calls to machine code by its address."""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hig_sym.jit.lanes import FLOATS, LANES, Lanes

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no load of lanes straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + LANES)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) // 8 % LANES
    return memory[start : start + size].reshape(shape)


def _address(context: Any, builder: Any, kinds: tuple, values: tuple) -> ir.Value:
    """Where an element lies: of an array, by an index or a tuple of them, or behind a pointer."""
    (memory_kind, index_kind), (memory, index) = kinds[:2], values[:2]
    if isinstance(memory_kind, types.CPointer):
        element = builder.gep(memory, [index])
    else:
        indices = cgutils.unpack_tuple(builder, index) if isinstance(index_kind, types.BaseTuple) else [index]
        array = context.make_array(memory_kind)(context, builder, memory)
        element = cgutils.get_item_pointer(context, builder, memory_kind, array, indices)
    return builder.bitcast(element, _VECTOR.as_pointer())


@intrinsic
def read(typing: Any, memory: Any, index: Any) -> Lanes:
    """The floats from `memory[index]` on."""

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        return builder.load(_address(context, builder, signature.args, values), align=8)

    return FLOATS(memory, index), lower


@intrinsic
def write(typing: Any, memory: Any, index: Any, value: Lanes) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values), align=8)

    return types.none(memory, index, FLOATS), lower


@intrinsic
def shifted(typing: Any, pointer: Any, count: int) -> Any:
    """The pointer to `pointer[count]`."""

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.int64), lower


@intrinsic
def floats_at(typing: Any, address: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.float64)(types.int64), lower


@intrinsic
def call(typing: Any, address: int, arguments: Any) -> Any:
    """Call a function that returns nothing. Arrays among the arguments are passed as pointers.

    Numba would otherwise compile the caller anew for each function that it is given.
    """

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> None:
        passed = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return types.none(types.int64, arguments), lower
