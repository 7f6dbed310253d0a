"""NumPy's ufuncs, on arguments that may hold unknowns."""

import itertools
import sys
from functools import cache
from typing import Any

import numpy as np

from hig_sym.reading.tracing.arrays import Array, holds_unknown, objects, real, where, wrapped
from hig_sym.reading.tracing.refusal import refusal
from hig_sym.reading.tracing.trace import CURRENT, MOST_NODES
from hig_sym.reading.tracing.unknown import (
    FLOAT,
    NUMPY,
    Unknown,
    apply,
    direct_rule,
)

_NUMPY_FLOAT = NUMPY | FLOAT


@cache
def on_numbers(ufunc: np.ufunc) -> np.ufunc:
    """The ufunc for arrays of objects."""
    name = ufunc.__name__
    if not any(getattr(sys.modules.get(home), name, None) is ufunc for home in ("numpy", "scipy.special")):
        raise refusal(f"calls {name}, which is compiled code")

    def call(*values: Any) -> Any:
        return apply(name, *values, kind=NUMPY) if Unknown in map(type, values) else ufunc(*values)

    return np.frompyfunc(call, ufunc.nin, 1)


def _on_unknown_floats(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Array | None:
    """The usual case, made quick: arrays of one shape that hold only unknown floats, and plain numbers."""
    trace, shape = CURRENT.get(None), None
    columns: list[Any] = []
    if trace is None or not (rule := direct_rule(trace.graph, ufunc.__name__)) or len(inputs) != ufunc.nin:
        return None
    for value in inputs:
        if type(value) is Array and shape in (None, value.shape) and value.kind == _NUMPY_FLOAT:
            shape = value.shape
            columns.append([x.node for x in value.flat if type(x) is Unknown and x.trace is trace])
            if len(columns[-1]) != value.size:
                return None
        elif type(value) is float or type(value) is int:
            columns.append(itertools.repeat(trace.constant(value)))
        else:
            return None
    if not shape or 0 in shape or len(trace.graph) > MOST_NODES:
        return None
    on_numbers(ufunc)  # refuses a namesake
    results = [Unknown(trace, node, _NUMPY_FLOAT) for node in map(rule, *columns)]
    return np.fromiter(results, object).reshape(shape).view(Array)


def call_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    if method == "__call__" and not options and (result := _on_unknown_floats(ufunc, inputs)) is not None:
        return result
    if len(inputs) > ufunc.nin and method == "__call__":
        inputs, options["out"] = inputs[: ufunc.nin], inputs[ufunc.nin :]
    if method == "at":
        raise refusal(f"calls {ufunc.__name__}.at, which cannot be recorded. Use a loop")
    if "out" in options:
        return _into(options.pop("out"), ufunc, method, inputs, options)
    if not any(map(holds_unknown, inputs)):
        return wrapped(getattr(ufunc, method)(*real(inputs), **{k: real(v) for k, v in options.items()}))
    if method == "__call__" and not options and not ufunc.signature and ufunc.nout == 1:
        for value in inputs:
            if hasattr(type(value), "materialized"):
                return value.__array_ufunc__(ufunc, method, *inputs)
        return _elementwise(ufunc, *inputs)
    from hig_sym.reading.tracing.array_functions import call_ufunc_method

    return call_ufunc_method(ufunc, method, *inputs, **options)


def _elementwise(ufunc: np.ufunc, *inputs: Any) -> Any:
    try:
        arrays = [x if type(x) is float or type(x) is int else objects(x) for x in inputs]
        return wrapped(on_numbers(ufunc)(*arrays))
    except (TypeError, ValueError) as error:
        raise refusal(f"fails in {ufunc.__name__}: {str(error).strip()}") from None


def _into(out: Any, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    target = out[0] if isinstance(out, tuple) else out
    mask = options.pop("where", True) if method == "__call__" else True
    result = call_ufunc(ufunc, method, *inputs, **options)
    if target is None:
        return result
    if trace := CURRENT.get(None):
        trace.must_be_unguarded()
    if type(target) is not Array and holds_unknown([result, mask]):
        raise refusal("changes an array in place that cannot hold a formula. Write a = a + b for a += b")
    result = result if mask is True else where(mask, result, target)
    target[...] = result if type(target) is Array else real(result)
    return target
