"""Compile one entry: by our short pipeline, or by Numba's own if this Numba's private parts differ."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from hig_sym.jit.annotations import argument_types
from hig_sym.jit.environment import standard_arithmetic

# Every bound relies on IEEE 754 arithmetic, hence no fastmath. Without Numba's runtime there are no
# reference counts on arrays, which would cost more than the arithmetic.
_OPTIONS = {"nopython": True, "fastmath": False, "error_model": "numpy", "_nrt": False}


class Pipeline(NamedTuple):
    """Makers of Numba dispatchers, each called with a function and Numba's options."""

    entry: Callable[..., Any]
    inner: Callable[..., Any]
    detached: Callable[..., Any]  # for `compile_object`


NUMBAS_PIPELINE = Pipeline(numba.jit, numba.jit, numba.jit)


class Inner:
    """A function that only jitted code may call. Numba meets it first when it compiles a caller."""

    def __init__(self, function: Callable[..., Any], *, is_inline: bool) -> None:
        self.__wrapped__, self.is_inline = function, is_inline
        self._dispatchers: dict[Pipeline, Any] = {}

    @property
    def _numba_type_(self) -> Any:
        pipeline = _in_use[-1]
        if pipeline not in self._dispatchers:
            options = {"forceinline": self.is_inline, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
            self._dispatchers[pipeline] = pipeline.inner(self.__wrapped__, **_OPTIONS, **options)
        return numba.types.Dispatcher(self._dispatchers[pipeline])


_in_use = [NUMBAS_PIPELINE]  # the last is that of the compile under way


def compile_entry(
    function: Callable[..., Any], *, by_address: bool = False, pipeline: Pipeline | None = None
) -> CompileResult:
    pipeline = pipeline or best_pipeline()
    return _compile(function, by_address, pipeline, pipeline.entry)


def compile_object(function: Callable[..., Any], pipeline: Pipeline | None = None) -> tuple[str, bytes]:
    """The name of a function that is called by its address, and the object file that defines it."""
    pipeline = pipeline or best_pipeline()
    result = _compile(function, True, pipeline, pipeline.detached)
    with global_compiler_lock, standard_arithmetic():
        _, _, (code, _) = result.library.serialize_using_object_code()
    return result.fndesc.llvm_cfunc_wrapper_name, code


def _compile(
    function: Callable[..., Any], by_address: bool, pipeline: Pipeline, maker: Callable[..., Any]
) -> CompileResult:
    wrappers = {"no_cpython_wrapper": by_address, "no_cfunc_wrapper": not by_address}
    signature = argument_types(function)
    # LLVM works out some constants with the processor's own arithmetic, hence the standard mode.
    with global_compiler_lock, standard_arithmetic(), _prepared(pipeline):
        dispatcher = maker(function, nogil=True, **_OPTIONS, **wrappers)
        dispatcher.compile(signature)
    return dispatcher.overloads[signature]


@functools.cache
def best_pipeline() -> Pipeline:
    """The short one, if it turns a small sample into code that works. Both give the same bits."""
    try:
        from hig_sym.jit.pipeline import detached_dispatcher, entry_dispatcher, inner_dispatcher

        short = Pipeline(entry_dispatcher, inner_dispatcher, detached_dispatcher)
        name, code = compile_object(_sample, short)
        if name.encode() in code and compile_entry(_sample, pipeline=short).entry_point(4) == 1 + 2 + 4 + 6:
            return short
    except Exception:  # A private part that has moved or changed can raise anything.
        pass
    return NUMBAS_PIPELINE


_twice: Any = Inner(lambda k: max(1, 2 * k), is_inline=False)


def _sample(count: int) -> int:
    total = 0
    for k in range(count):
        total += _twice(k)
    return total


@contextlib.contextmanager
def _prepared(pipeline: Pipeline) -> Iterator[None]:
    is_disabled = numba.config.DISABLE_JIT
    # Python cannot run our jitted code, which works on vectors and addresses, so it is always compiled.
    numba.config.DISABLE_JIT = 0
    _in_use.append(pipeline)
    try:
        yield
    finally:
        _in_use.pop()
        numba.config.DISABLE_JIT = is_disabled
