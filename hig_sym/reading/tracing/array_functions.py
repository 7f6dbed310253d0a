"""NumPy's and SciPy's functions of arrays, for arguments that hold unknowns.

Those that only move or multiply elements work on arrays of objects as they are, so they are not here.
These are the ones that would compare elements, at the cost of paths, or would need floats.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from hig_sym.reading.tracing.arrays import (
    Array,
    cast,
    each,
    holds_unknown,
    kind_of_dtype,
    objects,
    real,
    where,
    wrapped,
)
from hig_sym.reading.tracing.masks import Selection
from hig_sym.reading.tracing.refusal import refusal
from hig_sym.reading.tracing.trace import CURRENT
from hig_sym.reading.tracing.ufuncs import call_ufunc, on_numbers
from hig_sym.reading.tracing.unknown import FLOAT, INT, NUMPY, Unknown, apply, must_be_real

_LARGEST_DETERMINANT = 6  # Cofactors take n! products.


def as_array(value: Any, dtype: Any = None) -> Any:
    """np.asarray."""
    array = value if type(value) is Array else wrapped(objects(value))
    if not isinstance(array, np.ndarray):
        array = objects(array).view(Array)
    return (
        array
        if dtype is None
        else array.astype(dtype, copy=False)
        if array.ndim
        else cast(array, kind_of_dtype(dtype))
    )


def _as_numbers(value: Any) -> Any:
    array = as_array(value)
    return array if array.kind & INT else as_array(cast(array, NUMPY | INT))


def _array(value: Any, dtype: Any = None, *, copy: Any = True, order: Any = "K", ndmin: int = 0) -> Any:
    array = as_array(as_array(value, dtype))
    array = array.copy(order) if copy else array
    return array.reshape((1,) * (ndmin - array.ndim) + array.shape) if ndmin > array.ndim else array


def _may_be_nan(value: Any) -> bool:
    return type(value) is Unknown and value.trace.is_nan(value.node) != value.trace.graph.zero


def _reduce(
    ufunc: np.ufunc,
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    is_total = ufunc is np.add or ufunc is np.multiply
    if type(a) is Selection and is_total and axis is None and not keepdims:
        a = a.filled(ufunc.identity)
    array = as_array(a, dtype)
    if CURRENT.get().has_pandas and any(map(_may_be_nan, objects(array).flat)):
        raise refusal("reduces values that may be NaN, which pandas would skip. Use the columns' .to_numpy()")
    if where is not True:
        array = FUNCTIONS["where"](where, array, ufunc.identity if initial is None else initial)
    if is_total:
        array = _as_numbers(array)
        if axis is None and not keepdims and initial is None and array.size:
            return wrapped(functools.reduce(operator.add if ufunc is np.add else operator.mul, array.flat))
    elif ufunc.__name__.startswith("logical"):
        array = cast(array, NUMPY)
    rows = objects(array)
    if axis is None and not keepdims:
        rows, axis = rows.ravel(), 0
    options = {} if initial is None else {"initial": objects(initial)}
    if isinstance(axis, int) or rows.ndim == 1:
        return wrapped(on_numbers(ufunc).reduce(rows, axis, keepdims=keepdims, **options))
    axes = tuple(sorted(k % rows.ndim for k in (range(rows.ndim) if axis is None else axis)))
    for k in reversed(axes):
        rows = on_numbers(ufunc).reduce(rows, k, keepdims=True)
    result = wrapped(rows if keepdims else rows.squeeze(axes)[()])
    return result if initial is None else ufunc(initial, result)


def _accumulate(ufunc: np.ufunc, a: Any, axis: Any = None, dtype: Any = None) -> Any:
    rows = objects(_as_numbers(as_array(a, dtype)))
    return wrapped(on_numbers(ufunc).accumulate(rows.ravel() if axis is None else rows, axis or 0))


def call_ufunc_method(ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    name = ufunc.__name__
    try:
        if method in ("reduce", "accumulate"):
            options = options if len(inputs) > 1 else {"axis": 0} | options
            return (_reduce if method == "reduce" else _accumulate)(ufunc, *inputs, **options)
        if method == "outer":
            return wrapped(on_numbers(ufunc).outer(*map(objects, inputs), **options))
        if name in ("matmul", "vecdot"):
            return wrapped(ufunc(*(objects(as_array(each)) for each in inputs), **options))
        if name == "divmod":
            return np.floor_divide(*inputs), np.remainder(*inputs)
        if method == "__call__" and options.keys() == {"dtype"}:
            return call_ufunc(ufunc, method, *(cast(x, kind_of_dtype(options["dtype"])) for x in inputs))
    except (TypeError, ValueError) as error:
        raise refusal(f"fails in {name}: {str(error).strip()}") from None
    raise refusal(f"calls {name} in a way that cannot be recorded")


def _mean(a: Any, axis: Any = None, dtype: Any = None, keepdims: bool = False) -> Any:
    array = as_array(a, dtype)
    total = _reduce(np.add, array, axis, keepdims=keepdims)
    return total / (array.size // objects(total).size)


def _var(a: Any, axis: Any = None, dtype: Any = None, ddof: int = 0, keepdims: bool = False) -> Any:
    array = as_array(a, dtype)
    total = _reduce(np.add, (array - _mean(array, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return total / (array.size // objects(total).size - ddof)


def _norm(a: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    array = as_array(a, float)
    is_matrix = array.ndim > 1 if axis is None else not isinstance(axis, int)
    if is_matrix and ord not in (None, "fro"):
        raise refusal(f"takes the matrix norm of order {ord}, which has no formula")
    total = functools.partial(_reduce, np.add, axis=axis, keepdims=keepdims)
    if ord in (None, "fro", 2):
        return np.sqrt(total(array**2))
    if ord in (np.inf, -np.inf):
        return _reduce(np.maximum if ord > 0 else np.minimum, abs(array), axis, keepdims=keepdims)
    return total(array != 0) if ord == 0 else total(abs(array) ** ord) ** (1 / ord)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for ufunc, limit in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        a = a if limit is None else call_ufunc(ufunc, "__call__", a, limit)
    return a


def in_order(values: list[Any]) -> list[Any]:
    """Sorted by a network of min and max, which has no branches."""
    if any(map(_may_be_nan, values)):
        raise refusal("sorts values that may be NaN")
    values = list(values)
    for stage in range(len(values)):
        for k in range(stage % 2, len(values) - 1, 2):
            pair = values[k], values[k + 1]
            is_known = not holds_unknown(pair)
            values[k : k + 2] = sorted(pair) if is_known else [apply(op, *pair) for op in ("min", "max")]
    return values


def _sort(a: Any, axis: Any = -1, kind: Any = None) -> Any:
    result = objects(as_array(a)).flatten() if axis is None else objects(as_array(a)).copy()
    rows = np.moveaxis(result, axis or 0, -1)
    for index in np.ndindex(rows.shape[:-1]):
        rows[index] = objects(in_order(list(rows[index])))
    return wrapped(result)


def _median(a: Any, axis: Any = None) -> Any:
    rows = np.moveaxis(_sort(a, axis), axis or 0, 0)
    return rows[len(rows) // 2] if len(rows) % 2 else (rows[len(rows) // 2 - 1] + rows[len(rows) // 2]) / 2


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    x, conditions = as_array(x), list(as_array(condlist).reshape(-1, *np.shape(x)))
    if len(funclist) > len(conditions):
        conditions.append(np.logical_not(_reduce(np.logical_or, conditions, 0)))
    result = as_array(np.zeros(x.shape), x.dtype)
    for condition, piece in zip(conditions, funclist, strict=True):
        mask = as_array(condition)
        result[mask] = piece(x[mask]) if callable(piece) else piece
    return result


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, knots = as_array(x), list(zip(as_array(xp, float), as_array(fp, float), strict=True))
    result = knots[-1][1] if right is None else where(x > knots[-1][0], right, knots[-1][1])
    for (x0, y0), (x1, y1) in reversed(list(itertools.pairwise(knots))):
        result = where(x < x1, y0 + (y1 - y0) * (x - x0) / (x1 - x0), result)
    result = where(np.not_equal(x, x), math.nan, result)
    return where(x < knots[0][0], knots[0][1] if left is None else left, result)


def _polyval(p: Any, x: Any) -> Any:
    x, (first, *others) = as_array(x), as_array(p)
    return functools.reduce(lambda so_far, c: so_far * x + c, others, first if others else first + 0 * x)


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return abs(as_array(a) - b) <= atol + rtol * abs(as_array(b))


def _nan_to_num(x: Any, copy: bool = True, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    result = where(np.isnan(as_array(x)), nan, x)
    if not copy and type(x) is Array:
        x[...] = result
    return result


def _det(a: Any) -> Any:
    rows = objects(as_array(a, float))
    if rows.ndim != 2 or not rows.shape[0] == rows.shape[1] <= _LARGEST_DETERMINANT:
        raise refusal(f"needs the determinant of more than one square matrix of {_LARGEST_DETERMINANT} rows")
    terms = (rows[0, k] * _det(np.delete(rows[1:], k, 1)) for k in range(len(rows)))
    return sum(-term if k % 2 else term for k, term in enumerate(terms)) if len(rows) else 1


def _solve(a: Any, b: Any) -> Any:
    """By Cramer's rule, unless the matrix is known."""
    if not holds_unknown(a):
        return np.linalg.inv(real(a)) @ as_array(b)
    a, b = as_array(a, float), as_array(b, float)
    if b.ndim == 2:
        return as_array([_solve(a, column) for column in b.T]).T
    columns = np.arange(len(a))
    return as_array([_det(where(columns == k, b[:, None], a)) for k in columns]) / _det(a)


def _filled(a: Any, fill_value: Any, dtype: Any = None, shape: Any = None) -> Any:
    a = as_array(a)
    return _full(a.shape if shape is None else shape, fill_value, a.dtype if dtype is None else dtype)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return as_array(np.broadcast_to(objects(as_array(fill_value, dtype)), shape).copy())


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    return as_array([start + (stop - start) * k / max(num - endpoint, 1) for k in range(num)])


def _on_each(function: Callable[[Any], Any], known: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda a: wrapped(each(lambda x: (function if type(x) is Unknown else known)(x), a))


def _softmax(x: Any, axis: Any = None) -> Any:
    return np.exp(as_array(x)) / _reduce(np.add, np.exp(as_array(x)), axis, keepdims=True)


def _logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    if b is None:
        return _reduce(np.logaddexp, as_array(a), axis, keepdims=keepdims)
    return np.log(_reduce(np.add, b * np.exp(as_array(a)), axis, keepdims=keepdims))


def _polygamma(n: Any, x: Any) -> Any:
    from scipy.special import polygamma

    return _on_each(functools.partial(apply, "polygamma", n), functools.partial(polygamma, n))(x)


def _real_lambertw(x: Unknown) -> Unknown:
    result = apply("lambertw", x, kind=NUMPY)
    if not x.trace.box.is_total(result.node):
        raise refusal("calls lambertw where it may be complex. Keep its argument above -1/e")
    return result


def _lambertw(z: Any) -> Any:
    from scipy.special import lambertw

    return _on_each(_real_lambertw, lambertw)(z)


_REDUCTIONS: dict[str, Any] = {
    "sum": np.add,
    "prod": np.multiply,
    "all": np.logical_and,
    "any": np.logical_or,
}
_REDUCTIONS |= {"min": np.minimum, "amin": np.minimum, "max": np.maximum, "amax": np.maximum}
_REDUCTIONS |= {"nanmin": np.fmin, "nanmax": np.fmax}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: functools.partial(_reduce, ufunc) for name, ufunc in _REDUCTIONS.items()},
    **dict.fromkeys(
        ("asarray", "asanyarray", "ascontiguousarray", "asarray_chkfinite"),
        lambda a, dtype=None, order=None, copy=None: _array(a, dtype, copy=copy),
    ),
    **dict.fromkeys(
        ("round", "around"), lambda a, decimals=0: wrapped(each(round, a, operator.index(decimals)))
    ),
    **dict.fromkeys(
        ("zeros_like", "empty_like"), lambda a, dtype=None, shape=None: _filled(a, 0, dtype, shape)
    ),
    "ones_like": lambda a, dtype=None, shape=None: _filled(a, 1, dtype, shape),
    "full_like": _filled,
    "full": _full,
    "array": _array,
    "fromiter": lambda items, dtype, count=-1: _array(items if count < 0 else items[:count], dtype),
    "astype": lambda a, dtype, copy=True: _array(a, dtype, copy=copy),
    "linspace": _linspace,
    "cumsum": functools.partial(_accumulate, np.add),
    "cumprod": functools.partial(_accumulate, np.multiply),
    "nansum": lambda a, axis=None: _reduce(np.add, _nan_to_num(a), axis),
    "count_nonzero": lambda a, axis=None: _reduce(np.add, cast(a, NUMPY), axis),
    "ptp": lambda a, axis=None: _reduce(np.maximum, a, axis) - _reduce(np.minimum, a, axis),
    "mean": _mean,
    "average": lambda a, axis=None, weights=None: (
        _mean(a, axis) if weights is None else wrapped(np.average(objects(a), axis, objects(weights)))
    ),
    "var": _var,
    "std": lambda *arguments, **options: np.sqrt(_var(*arguments, **options)),
    "median": _median,
    "norm": _norm,
    "det": _det,
    "solve": _solve,
    "inv": lambda a: _solve(a, np.eye(len(a))),
    "where": lambda condition, *pair: where(condition, *pair) if pair else objects(condition).nonzero(),
    "select": _select,
    "piecewise": _piecewise,
    "clip": _clip,
    "sort": _sort,
    "interp": _interp,
    "polyval": _polyval,
    "isclose": _isclose,
    "allclose": lambda *arguments, **options: _reduce(np.logical_and, _isclose(*arguments, **options)),
    "array_equal": lambda a, b: np.shape(a) == np.shape(b) and _reduce(np.logical_and, as_array(a) == b),
    "nan_to_num": _nan_to_num,
    "sinc": _on_each(functools.partial(apply, "sinc"), np.sinc),
    "fix": _on_each(functools.partial(apply, "trunc"), math.trunc),
    "real": must_be_real,
    "isscalar": lambda a: type(a) is Unknown,
    "iscomplexobj": lambda a: False,
    "isrealobj": lambda a: True,
    "result_type": lambda *values: np.result_type(
        *(as_array(v).dtype if holds_unknown(v) else v for v in values)
    ),
    "softmax": _softmax,
    "logsumexp": _logsumexp,
    "softplus": _on_each(functools.partial(apply, "softplus", kind=NUMPY), lambda x: np.logaddexp(0, x)),
    "polygamma": _polygamma,
    "lambertw": _lambertw,
    # How SciPy's own functions, such as rosen, take their arguments.
    "xp_promote": lambda x, force_floating=False, xp=None: cast(x, as_array(x).kind | FLOAT * force_floating),
}
