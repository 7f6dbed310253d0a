"""The cache's key: a hash of all that a function's machine code depends on.

Numba compiles bytecode, and freezes into it the values of the names that it uses. So the key is made of
these, and not of source files. It then does not matter how a name was imported, nor from where, and an
edit to code that Numba never sees costs no compile.
"""

import contextlib
import enum
import functools
import hashlib
import pkgutil
import re
import sys
import typing
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

# These take part in every compile, though no jitted function names them.
_COMPILER = hashlib.sha256(
    b"".join(
        pkgutil.get_data(__package__, f"{name}{'.pyc' if __file__.endswith('.pyc') else '.py'}") or b""
        for name in ("annotations", "compiler", "lanes", "memory", "pipeline")
    )
).hexdigest()

# Every setting of Numba counts, but for these. They often differ between processes, and change no code.
_IRRELEVANT = re.compile(r".*CUDA.*|.*THREAD.*|CACHE_.*|COLOR_SCHEME|DISABLE_JIT|GDB_BINARY|.*_WARNINGS")

_PLAIN = frozenset([type(None), bool, int, float, complex, str, bytes, slice, range])

# Settings can change while a process runs, and a callee keeps the code from when it was first compiled.
_settings_so_far: list[str] = []


def key(function: Callable[..., Any], *options: object) -> str:
    _note_settings()
    texts = [_platform(), *_settings_so_far, repr(options), _signature(function)]
    functions, places = [function], {function: 0}
    for each in functions:
        text, callees = _summary(each)
        for callee in callees:
            if places.setdefault(callee, len(functions)) == len(functions):
                functions.append(callee)
        texts.append(f"{text} {[places[callee] for callee in callees]}")
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def _note_settings() -> None:
    """Numba has gathered them from the environment and from .numba_config.yaml."""
    settings = repr([getattr(numba.config, name) for name in _setting_names()])
    if settings not in _settings_so_far[-1:]:
        _settings_so_far.append(settings)


@functools.cache
def _setting_names() -> list[str]:
    return sorted(name for name in vars(numba.config) if name.isupper() and not _IRRELEVANT.fullmatch(name))


@functools.cache
def _platform() -> str:
    versions = sys.version, numba.__version__, llvmlite.__version__, llvmlite.binding.llvm_version_info
    with global_compiler_lock:  # Numba makes its context on first use, and no fork may interrupt that.
        processor = cpu_target.target_context.codegen().magic_tuple()
    return repr((versions, np.__version__, sys.flags.optimize, processor, _COMPILER))


def _signature(function: Callable[..., Any]) -> str:
    return _describe(tuple(function.__annotations__.values()), frozenset(), [])


def _summary(function: Any) -> tuple[str, list[FunctionType]]:
    # Kept on the function, since a table of them would keep every generated one alive.
    if vars(function).get("_summarized") is not function.__code__:
        vars(function).update(_summary=_summarize(function), _summarized=function.__code__)
    summary: tuple[str, list[FunctionType]] = vars(function)["_summary"]
    return summary


def _summarize(function: FunctionType) -> tuple[str, list[FunctionType]]:
    """A hash of the function's code and of the values that it uses, and the functions among those."""
    names = frozenset(_names(function.__code__))
    used = {name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            used[name] = cell.cell_contents
    callees: list[FunctionType] = []
    defaults = function.__defaults__, function.__kwdefaults__
    values = _describe((function.__code__, defaults, *used.values()), names, callees)
    text = f"{function.__module__} {function.__qualname__} {list(used)} {values}"
    return hashlib.sha256(text.encode()).hexdigest(), callees


def _names(code: CodeType) -> Iterator[str]:
    """Of globals and attributes alike."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _describe(value: Any, names: frozenset[str], callees: list[FunctionType]) -> str:
    """The same text in every process. Of a module only `names` are read. Functions are added to `callees`."""
    if type(value) in _PLAIN:
        return repr(value)
    # Jitted functions and intrinsics wrap a function of Python.
    function = value if isinstance(value, (ModuleType, type)) else getattr(value, "__wrapped__", value)
    if isinstance(function, FunctionType) and _is_ours(function.__module__):
        callees.append(function)
        return f"{type(value).__name__} {getattr(value, 'is_inline', '')}"

    def describe(*parts: Any) -> str:
        if _PLAIN.issuperset(map(type, parts)):
            return repr(parts)
        return f"({','.join([_describe(part, names, callees) for part in parts])})"

    if isinstance(value, (tuple, list)):
        return describe(*value) if type(value) in (tuple, list) else describe(type(value), *value)
    if isinstance(value, CodeType):
        layout = value.co_argcount, value.co_varnames, value.co_freevars, value.co_exceptiontable
        return f"{value.co_code.hex()}{value.co_names}{layout}{describe(*value.co_consts)}"
    if isinstance(value, enum.Enum):
        return describe(type(value), value.name)
    if isinstance(value, (set, frozenset)):
        return repr(sorted(map(describe, value)))
    if isinstance(value, dict):
        return describe(*value.items())
    if isinstance(value, (np.ndarray, np.generic)):
        return describe(value.dtype, value.shape, value.tobytes())
    if isinstance(value, (*_PLAIN, np.dtype, numba.types.Type)):
        return repr(value)
    if isinstance(value, ModuleType):
        if not _is_ours(value.__name__):
            return value.__name__  # its version is in the key
        # A module may lead back to itself, so each name is followed only once along a chain of modules.
        found = [(name, getattr(value, name)) for name in names if hasattr(value, name)]
        return repr([(name, _describe(each, names - {name}, callees)) for name, each in sorted(found)])
    if typing.get_origin(value) is typing.Annotated:
        return describe(*value.__metadata__)
    if isinstance(value, type):
        return _describe_class(value)
    named = value if hasattr(value, "__name__") else type(value)
    return f"{getattr(named, '__module__', '')}.{named.__name__}"


@functools.cache
def _describe_class(kind: type) -> str:
    members: Any = ()
    if issubclass(kind, enum.Enum):
        members = [(member.name, member.value) for member in kind]
    elif hasattr(kind, "_fields"):
        members = [getattr(kind, part, None) for part in ("_fields", "_field_defaults", "__annotations__")]
    return f"{kind.__module__}.{kind.__qualname__}{_describe(members, frozenset(), [])}"


@functools.cache
def _is_ours(module: str | None) -> bool:
    package = str(module).partition(".")[0]
    return package not in sys.stdlib_module_names and package not in ("llvmlite", "numba", "numpy")
