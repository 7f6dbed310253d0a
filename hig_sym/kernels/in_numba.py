"""`Kernels` as a type of Numba, so that users' `njit` code can call their methods.

There they are one table of numbers and addresses. A tuple of arrays would take longer to pass than to run.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    intrinsic,
    make_attribute_wrapper,
    models,
    overload_method,
    register_jitable,
    register_model,
    unbox,
)

from hig_sym.jit import Floats, Floats3D, Ints
from hig_sym.kernels.assembler import Prologue, set_constants
from hig_sym.kernels.calls import GRADIENT, INTERVAL, NO_BOX, POINT, Call, evaluate
from hig_sym.kernels.program import Program
from hig_sym.kernels.workspace import WIDTH

# The table has a row for each kind of call. An array takes two columns: its address and its length.
_KERNEL, _MACHINE, _VARIABLES, _TAKES_DOUBLES = range(4)
_TABLE, _WORK, _PROLOGUE, _ROWS, _PARAMETERS, _EXTREMES = range(4, 16, 2)
_TYPE_OF_TABLE = types.int64[:, ::1]

# Without this, the caller's fastmath would be inherited, and would remove the checks.
_OPTIONS = {"fastmath": False}
_COUNT = "Give one value for each parameter, in an array or a tuple."
# These are read from memory, so that the compiler cannot work out the tests of the floating-point mode.
_SMALLEST_AND_STEP = np.array([5e-324, sys.float_info.epsilon])
_frozen: list[object] = []


def table_of(calls: Sequence[Call], variables: int, parameters: Ints, takes_doubles: bool) -> np.ndarray:
    """It is valid for as long as the arguments live."""
    rows = []
    for program, prologue in calls:
        arrays = program.table, program.work, prologue.program.table, prologue.rows, parameters
        places = [x for each in (*arrays, _SMALLEST_AND_STEP) for x in (each.ctypes.data, len(each))]
        rows.append([program.kernel, prologue.program.kernel, variables, takes_doubles, *places])
    return np.array(rows, np.int64)


class KernelsType(types.Type):
    def __init__(self) -> None:
        super().__init__("Kernels")


KERNELS = KernelsType()


@register_model(KernelsType)
class _KernelsModel(models.StructModel):
    def __init__(self, manager: Any, kind: KernelsType) -> None:
        super().__init__(manager, kind, [("table", _TYPE_OF_TABLE)])


make_attribute_wrapper(KernelsType, "table", "_table")


@unbox(KernelsType)
def _as_argument(kind: KernelsType, kernels: Any, c: Any) -> Any:
    attribute = c.pyapi.object_getattr_string(kernels, "_table")
    # The caller keeps the kernels alive, so no references are counted.
    table = c._replace(context=c.context.subtarget(enable_nrt=False)).unbox(_TYPE_OF_TABLE, attribute)
    c.pyapi.decref(attribute)
    return NativeValue(cgutils.make_anonymous_struct(c.builder, [table.value]), is_error=table.is_error)


@lower_constant(KernelsType)
def _as_global(context: Any, builder: Any, kind: KernelsType, kernels: Any) -> Any:
    # The addresses become part of the user's machine code. Numba never frees that, and must not cache it.
    _frozen.append(kernels)
    table = context.make_array(_TYPE_OF_TABLE)(context, builder)
    data = context.add_dynamic_addr(builder, kernels._table.ctypes.data, info="Kernels")
    shape, strides = (
        [context.get_constant(types.intp, x) for x in each]
        for each in (kernels._table.shape, kernels._table.strides)
    )
    data = builder.bitcast(data, table.data.type)
    context.populate_array(table, data=data, shape=shape, strides=strides, itemsize=8, meminfo=None)
    return cgutils.make_anonymous_struct(builder, [table._getvalue()])


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    return types.voidptr(address), lambda context, builder, _, values: builder.inttoptr(
        values[0], cgutils.voidptr_t
    )


@register_jitable(**_OPTIONS)
def _ints(row: np.ndarray, at: int) -> Ints:
    return carray(_pointer(row[at]), row[at + 1], np.int32)


@register_jitable(**_OPTIONS)
def _program(row: np.ndarray, kernel: int, table: int, work: Floats3D) -> Program:
    # Only a table's address and length reach the kernel, so its width does not matter.
    return Program(row[kernel], carray(_pointer(row[table]), (row[table + 1], 1), np.int32), work, 0)


@intrinsic
def _fill(typing: Any, array: Any, address: Any) -> Any:
    """Copy the memory at an address. Numba's own copy goes element by element."""

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> None:
        target = context.make_array(array)(context, builder, values[0])
        source = builder.inttoptr(values[1], target.data.type)
        cgutils.raw_memcpy(builder, target.data, source, target.nitems, target.itemsize)

    return types.none(array, address), lower


@register_jitable(**_OPTIONS)
def _set_parameters(row: np.ndarray, is_point: bool, work: Floats3D, values: Any) -> None:
    if len(values) != row[_PARAMETERS + 1]:
        raise ValueError(_COUNT)
    if not row[_TAKES_DOUBLES]:
        raise ValueError(
            "The parameters may decide where this formula is defined. Write their values into it."
        )
    doubles = np.empty((len(values), 3))
    for k in range(len(values)):
        if not np.isfinite(values[k]):
            raise ValueError("A parameter's value must be finite.")
        doubles[k, 0] = doubles[k, 1] = doubles[k, 2] = values[k] + 0.0
    prologue = Prologue(_program(row, _MACHINE, _PROLOGUE, work), _ints(row, _ROWS), is_point)
    set_constants(prologue, _ints(row, _PARAMETERS), doubles)


@register_jitable(**_OPTIONS)
def _run(table: np.ndarray, kind: int, lo: Any, hi: Any, values: Any) -> tuple[Floats, Floats]:
    row = table[kind]
    extremes, n = carray(_pointer(row[_EXTREMES]), 2, np.float64), row[_VARIABLES]
    smallest, step = extremes[0], extremes[1]
    if not (1 + 0.25 * step == 1 and 1 + 0.75 * step > 1 and (smallest + smallest) / step > 0):
        raise RuntimeError("Another library changed the floating-point mode, so no bound can be proven.")
    if lo.shape[-1] != n or lo.shape != hi.shape:
        raise ValueError("The arrays must have the same shape, with one column for each variable.")
    work = np.empty((row[_WORK + 1], 2, WIDTH))  # one for each call, so that threads can share the kernels
    _fill(work, row[_WORK])
    if values is not None:
        _set_parameters(row, kind == POINT, work, values)
    elif row[_PARAMETERS + 1]:
        raise ValueError(_COUNT)
    boxes = len(lo) if lo.ndim == 2 else 1
    size = boxes * n if kind == GRADIENT else boxes
    below, above = np.empty(size), np.empty(size)
    if not evaluate(
        _program(row, _KERNEL, _TABLE, work), kind, n, boxes, lo.ravel(), hi.ravel(), below, above
    ):
        raise ValueError(NO_BOX)
    return below, above


def _dimensions(*arrays: Any) -> int:
    for each in arrays:
        if not (isinstance(each, types.Array) and each.dtype == types.float64 and each.ndim in (1, 2)):
            raise TypingError(f"Kernels take arrays of float64, shaped (n,) or (m, n), and not {each}.")
        if each.ndim != arrays[0].ndim:
            raise TypingError("lo and hi must have the same shape.")
    return int(arrays[0].ndim)


@register_jitable(**_OPTIONS)
def _only(values: Floats) -> float:
    return float(values[0])


@register_jitable(**_OPTIONS)
def _all(values: Floats) -> Floats:
    return values


def _one_for_each(*arrays: Any) -> Callable[[Floats], Any]:
    """What turns the values into the answer: a number for one box, and an array for many."""
    return _only if _dimensions(*arrays) == 1 else _all


# The arguments below are Numba's types, and those of the inner functions are the values.
@overload_method(KernelsType, "point", jit_options=_OPTIONS)
def _point(kernels: Any, x: Any, parameters: Any = None) -> Callable[..., Any]:
    answer = _one_for_each(x)

    def point(kernels: Any, x: Any, parameters: Any = None) -> Any:
        return answer(_run(kernels._table, POINT, x, x, parameters)[0])

    return point


@overload_method(KernelsType, "interval", jit_options=_OPTIONS)
def _interval(kernels: Any, lo: Any, hi: Any, parameters: Any = None) -> Callable[..., Any]:
    answer = _one_for_each(lo, hi)

    def interval(kernels: Any, lo: Any, hi: Any, parameters: Any = None) -> Any:
        below, above = _run(kernels._table, INTERVAL, lo, hi, parameters)
        return answer(below), answer(above)

    return interval


@overload_method(KernelsType, "gradient", jit_options=_OPTIONS)
def _gradient(kernels: Any, lo: Any, hi: Any, parameters: Any = None) -> Callable[..., Any]:
    _dimensions(lo, hi)

    def gradient(kernels: Any, lo: Any, hi: Any, parameters: Any = None) -> Any:
        below, above = _run(kernels._table, GRADIENT, lo, hi, parameters)
        return below.reshape(lo.shape), above.reshape(lo.shape)

    return gradient
