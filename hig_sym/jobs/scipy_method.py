"""hig_sym as a method of `scipy.optimize.minimize` and `minimize_scalar`."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from hig_sym.errors import InputError
from hig_sym.reading.options import Options
from hig_sym.reading.reader import as_list
from hig_sym.solver.api import minimize
from hig_sym.solver.result import Result, Status

_DERIVATIVES = ("jac", "hess", "hessp", "bracket")


def scipy_method(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    tol: float | None = None,
    **options: Any,
) -> Any:
    """Prove the global minimum, as `scipy.optimize.minimize(f, x0, method=hig_sym.scipy_method)`.

    `options` are those of `minimize`, and `integers`. `tol` sets both tolerances, `maxiter` limits the
    boxes and `disp` shows progress. Derivatives are ignored, and other methods' options draw a warning.

    Returns:
        An `OptimizeResult` that also has `lower`, `upper`, and the whole `Result` as `result`.
    """
    from scipy.optimize import OptimizeWarning

    if type(fun).__name__ == "MemoizeJac":  # With jac=True, the function returns its gradient too.
        fun = _first_value(fun.fun)  # type: ignore[attr-defined]
    translated = {"atol": tol, "rtol": tol, "max_boxes": options.pop("maxiter", None)}
    translated["progress"] = bool(options.pop("disp", False))
    ours = {name: value for name, value in translated.items() if value is not None}
    ours |= {
        name: options.pop(name) for name in (*vars(Options()), "integers", "parameters") if name in options
    }
    if unknown := [name for name, value in options.items() if name not in _DERIVATIVES and value is not None]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)

    is_scalar = x0 is None
    if is_scalar:
        ranges: Any = {"x": (None, None) if bounds is None else bounds}
    else:
        ranges = _pairs(bounds, np.size(x0))
        ours["x0"] = [_nearest(x, *pair) for x, pair in zip(np.ravel(x0).tolist(), ranges, strict=True)]
    if callback is not None:
        ours["callback"] = _as_scipy_calls(callback, np.size(x0))
    result = minimize(fun, ranges, args=args, subject_to=constraints, **ours)
    answer = _optimize_result(result, np.size(x0))
    answer.x = answer.x[0] if is_scalar else answer.x
    return answer


def _first_value(function: Callable[..., Any]) -> Callable[..., Any]:
    def value(x: Any, *args: Any) -> Any:
        return function(x, *args)[0]

    value.__name__ = getattr(function, "__name__", "fun")
    return value


def _pairs(bounds: Any, count: int) -> list[Any]:
    if hasattr(bounds, "lb"):
        bounds = zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True)
    pairs: list[Any] = [(None, None)] if bounds is None else as_list(bounds, "bounds")
    if len(pairs) not in (1, count) or any(np.shape(pair) != (2,) for pair in pairs):
        raise InputError(f"The bounds must be a (lower, upper) pair for each of the {count} values of x0.")
    return pairs * (count // len(pairs))


def _nearest(x: float, low: Any, high: Any) -> float:
    """SciPy's methods move a start that is outside the bounds onto them."""
    return min(max(x, -math.inf if low is None else float(low)), math.inf if high is None else float(high))


def _as_scipy_calls(callback: Callable[..., object], count: int) -> Callable[[Result], bool]:
    """It gets the best point, or a result if it asks for `intermediate_result`. StopIteration stops."""
    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):
        takes_result = False

    def should_stop(result: Result) -> bool:
        try:
            if result.point is not None and takes_result:
                callback(intermediate_result=_optimize_result(result, count))
            elif result.point is not None:
                callback(result.x)
        except StopIteration:
            return True
        return False

    return should_stop


def _optimize_result(result: Result, count: int) -> Any:
    from scipy.optimize import OptimizeResult

    return OptimizeResult(
        x=np.full(count, math.nan) if result.x is None else result.x,
        fun=result.fun,
        lower=result.lower,
        upper=result.upper,
        success=result.success,
        status=list(Status).index(result.status),
        message=result.message,
        nfev=result.nfev,
        nit=result.stats.boxes,
        result=result,
    )
