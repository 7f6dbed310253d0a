"""The solver's options, their defaults and their checks."""

import math
import numbers
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.literals import FloatMeaning


@dataclass(frozen=True)
class Options:
    """Checked options. None stands for no limit, or for a feature that is off."""

    atol: float = 1e-9
    rtol: float = 1e-6
    time_limit: float | None = 60.0
    max_boxes: int | None = None
    max_memory: int = 2 * 2**30
    method: Literal["auto", "hig", "interval"] = "auto"
    engine: Literal["auto", "generated", "tape"] = "auto"
    x0: Any = None  # checked against the variables by whoever uses it
    all_optimizers: bool = False
    xtol: float = 1e-6
    seed: int = 0
    workers: int = 1  # -1 for all cores
    progress: bool = False
    verbose: bool = False
    callback: Callable[[Any], object] | None = None
    checkpoint: str | os.PathLike[str] | None = None
    certificate: str | os.PathLike[str] | None = None
    client: Any = None
    constraint_tol: float = 0.0
    floats: FloatMeaning | None = None  # if not given, that of the problem or the kernels, or else "decimal"


def read_options(given: Mapping[str, Any]) -> Options:
    """The options that `given` sets, with defaults for the others. Numbers may come as text."""
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in _RULES:
            hint = _SCIPY_NAMES.get(name) or did_you_mean(str(name), _RULES)
            raise InputError(
                f"Unknown option {shown(name)}.{hint or ' The options are ' + ', '.join(_RULES) + '.'}"
            )
        convert, accepts, wanted = _RULES[name]
        try:
            checked[name] = None if value is None and name in _OPTIONAL else convert(value)
            valid = checked[name] is None or accepts(checked[name])
        except (TypeError, ValueError, ArithmeticError):
            valid = False
        if not valid or (value is None and name not in _OPTIONAL):
            raise InputError(f"The option {name} must be {wanted}, not {shown(value)}.")
    return Options(**checked) if checked else _DEFAULTS


def read_options_of(job: str, given: Mapping[str, Any], honoured: Collection[str]) -> Options:
    """The same for a job that honours only some options. Any other must be left as it is by default."""
    options = read_options(given)
    for name in given:
        value, default = getattr(options, name), getattr(_DEFAULTS, name)
        if name not in honoured and (value is not None if default is None else value != default):
            raise InputError(f"{job} cannot honour the option {name}. It takes {', '.join(honoured)}.")
    return options


def read_floats(floats: object) -> FloatMeaning | None:
    """That one option, checked."""
    return None if floats is None else read_options({"floats": floats}).floats


def _real(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, float | int | str | Decimal | numbers.Real):
        raise TypeError
    return float(value)


def _seconds(value: Any) -> float | None:
    seconds = _real(value)
    return None if seconds == math.inf else seconds


def _whole(value: Any) -> int:
    if not _real(value).is_integer():
        raise ValueError
    return int(value) if isinstance(value, int | numbers.Integral) else int(Decimal(str(value)))


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError
    return bool(value)


def _unchanged(value: Any) -> Any:
    return value


def _is_path(value: Any) -> bool:
    return bool(os.fspath(value)) and "\0" not in os.fsdecode(value)


def _is_output(value: Any) -> bool:
    """A mistyped path is refused before the search, and not after it."""
    is_free = _is_path(value) and (os.path.isfile(value) or not os.path.exists(value))
    return is_free and os.path.isdir(os.path.dirname(value) or ".")


def _is_client(value: Any) -> bool:
    return hasattr(value, "get_executor") and not getattr(value, "asynchronous", False)


_Rule = tuple[Callable[[Any], Any], Callable[[Any], bool], str]  # a conversion, a test, and their description


def _one_of(*choices: str) -> _Rule:
    return str.lower, choices.__contains__, f"one of {', '.join(map(repr, choices))}"


_TOLERANCE: _Rule = (_real, lambda x: 0 <= x < math.inf, "a finite number, 0 or more")
_FLAG: _Rule = (_flag, lambda _: True, "true or false")
_RULES: dict[str, _Rule] = {
    "atol": _TOLERANCE,
    "rtol": _TOLERANCE,
    "constraint_tol": _TOLERANCE,
    "time_limit": (_seconds, lambda x: x >= 0, "a number of seconds, 0 or more, or None for no limit"),
    "max_boxes": (_whole, lambda n: 0 <= n < 2**63, "a whole number, 0 or more, or None for no limit"),
    "max_memory": (_whole, lambda n: 0 < n < 2**63, "a positive, whole number of bytes"),
    "method": _one_of("auto", "hig", "interval"),
    "engine": _one_of("auto", "generated", "tape"),
    "floats": _one_of("decimal", "exact"),
    "x0": (_unchanged, lambda _: True, "a point"),
    "all_optimizers": _FLAG,
    "xtol": (_real, lambda x: 0 < x < math.inf, "a finite number above 0"),
    "seed": (_whole, lambda n: 0 <= n < 2**63, "a whole number from 0 to 2^63 - 1"),
    "workers": (_whole, lambda n: n == -1 or 1 <= n <= 1024, "from 1 to 1024, or -1 for all cores"),
    "progress": _FLAG,
    "verbose": _FLAG,
    "callback": (_unchanged, callable, "a function that takes a Result"),
    "checkpoint": (_unchanged, _is_path, "the path of a file"),
    "certificate": (_unchanged, _is_output, "the path of a file in an existing folder"),
    "client": (_unchanged, _is_client, "a Dask client that is not asynchronous"),
}
_OPTIONAL = {"time_limit", "max_boxes", "x0", "callback", "checkpoint", "certificate", "client", "floats"}
_SCIPY_NAMES = {
    "tol": " Use 'atol' or 'rtol'.",
    "maxiter": " Use 'max_boxes' or 'time_limit'.",
    "constraints": " Use 'subject_to'.",
    "integrality": " Use 'integers'.",
    "disp": " Use 'progress'.",
}
_DEFAULTS = Options()
