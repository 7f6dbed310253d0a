"""`compile`, and the `Kernels` that it returns."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hig_sym.errors import InputError
from hig_sym.exact.doubles import given_doubles, parameter_doubles
from hig_sym.formula.graph import Graph, Node
from hig_sym.jit import Floats
from hig_sym.jit.environment import in_standard_arithmetic, is_standard, standard_arithmetic
from hig_sym.kernels.assembler import Assembler, set_constants
from hig_sym.kernels.calls import GRADIENT, INTERVAL, NO_BOX, POINT, Call, evaluate, evaluate_many
from hig_sym.kernels.in_numba import KERNELS, table_of
from hig_sym.kernels.program import Program
from hig_sym.kernels.routines import outputs_of
from hig_sym.reading.meaning import may_depend_on_values, settled_formula, without_bounds
from hig_sym.reading.options import read_floats
from hig_sym.reading.parameters import read_parameters
from hig_sym.reading.reader import Compiled, read_formula

Parameters = Mapping[Any, Any] | None
Enclosure = tuple[Any, Any]

_KERNELS = ("point", "interval", "gradient")  # by kind
_FLOAT = np.dtype(float)


@in_standard_arithmetic
def compile(
    formula: Any,
    variables: Iterable[Any] | int | None = None,
    parameters: Iterable[Any] = (),
    *,
    floats: str = "decimal",
    args: Any = (),
) -> "Kernels":
    """Generate and compile a formula's kernels, or load them from the cache on disk.

    Args:
        formula: A string, a SymPy expression or a Python function.
        variables: The names of the variables, in the order of the arrays' columns. By default they are
            the formula's other names: a string's as they appear, and a SymPy expression's sorted. A
            function's are its arguments; if it takes one array, give that array's length.
        parameters: The names of constants whose values are given with each call.
        floats: With "exact", a float in the formula or in a later call means its exact binary value.
        args: Further arguments for a function.

    Raises:
        InputError: If the formula cannot be read, or holds a name that is not listed.
    """
    return Kernels(*read_formula(formula, variables, parameters, read_floats(floats), args))


class Kernels(Compiled):
    """A formula as machine code. Pass it to `minimize` or `maximize` in place of the formula.

    The methods take one point or box, shaped (n,), or many, shaped (m, n). A function under `numba.njit`
    may call them too. There `parameters` is an array or a tuple of doubles, in the order of their names.
    """

    _numba_type_ = KERNELS

    @in_standard_arithmetic
    def __init__(self, graph: Graph, root: Node, generated: bool = True) -> None:
        super().__init__(graph, root)
        self._generated = generated
        outputs = outputs_of(graph, [self.root])
        self._assembler = Assembler(graph, {})
        self._routines = {name: outputs.routine(self._assembler, name) for name in _KERNELS}
        self._calls = []
        for routine in self._routines.values():
            program = self._assembler.program(routine, generated=generated)
            self._calls.append(Call(program, routine.prologue(program.work)))
        nodes = {node: node for node in graph.parameters.values()}
        self._nodes = np.array(list(nodes), np.int32)
        # Whether the same programs serve for any values of the parameters.
        self._takes_doubles = not (nodes and may_depend_on_values(without_bounds(graph, root, nodes), root))
        self._table = table_of(self._calls, len(self.variables), self._nodes, self._takes_doubles)
        # By kind: workspaces that no thread is using, with room for the answer for one box.
        self._idle: list[list[tuple[Call, Floats, Floats]]] = [[], [], []]

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernels, (self.graph, self.typed, self._generated)

    def __repr__(self) -> str:
        return f"Kernels(variables={self.variables}, parameters={self.parameters})"

    @cached_property
    def source(self) -> str:
        """The text of the generated module."""
        from hig_sym.kernels.source import HEADER

        return "\n\n".join([HEADER, *map(self._assembler.commented_source, self._routines.values())])

    @cached_property
    def expression(self) -> Any:
        """The formula as a SymPy expression."""
        from hig_sym.formula.to_sympy import to_sympy

        return to_sympy(self.graph, self.typed)

    def point(self, x: ArrayLike, parameters: Parameters = None) -> Any:
        """The formula's values in floating point, or NaN where it is undefined."""
        return self._call(POINT, x, x, parameters)[0]

    def interval(self, lo: ArrayLike, hi: ArrayLike, parameters: Parameters = None) -> Enclosure:
        """Bounds on every value in each box, by the natural interval extension.

        They are NaN if the formula is proven to be defined nowhere in the box.
        """
        return self._call(INTERVAL, lo, hi, parameters)

    def gradient(self, lo: ArrayLike, hi: ArrayLike, parameters: Parameters = None) -> Enclosure:
        """Bounds on every gradient in each box, generalized at kinks and infinite across jumps."""
        return self._call(GRADIENT, lo, hi, parameters)

    def _call(self, kind: int, lo: Any, hi: Any, parameters: Parameters) -> Enclosure:
        """The usual small call takes a microsecond or two, so it passes through few functions."""
        if not is_standard():
            with standard_arithmetic():
                return self._call(kind, lo, hi, parameters)
        n = len(self.variables)
        try:
            lo, hi = np.asarray(lo, order="C"), np.asarray(hi, order="C")
            is_one = lo.dtype is hi.dtype is _FLOAT and lo.shape == hi.shape == (n,)
        except (TypeError, ValueError, OverflowError):
            is_one = False
        if not is_one:
            lo, hi = _boxes(lo, hi, n, "x" if kind == POINT else "lo")
        try:
            idle = self._idle[kind].pop()  # No other thread can use it meanwhile.
        except IndexError:
            idle = self._calls[kind].for_another_thread(), np.empty(n + 1), np.empty(n + 1)
        call, below, above = idle
        program = self._with_values(call, kind, parameters) if parameters or self.parameters else call.program
        if lo.ndim == 2:
            ends = evaluate_many(program, kind, lo, hi)
        elif evaluate(program, kind, n, 1, lo, hi, below, above):
            ends = (below[:n].copy(), above[:n].copy()) if kind == GRADIENT else (below[0], above[0])
        else:
            raise InputError(NO_BOX)
        self._idle[kind].append(idle)
        return ends

    def _with_values(self, call: Call, kind: int, parameters: Parameters) -> Program:
        names = self.parameters
        # Numbers under their own names need no reading.
        if self._takes_doubles and type(parameters) is dict and len(parameters) == len(names):
            doubles = [given_doubles(parameters.get(name), self.graph.floats) for name in names]
            if None not in doubles:
                set_constants(call.prologue, self._nodes, np.array(doubles))
                return call.program
        return self._settled_program(_KERNELS[kind], parameters)

    @in_standard_arithmetic
    def _settled_program(self, name: str, parameters: Parameters) -> Program:
        graph = self.graph.copy()
        values = read_parameters(graph, parameters)
        if unknown := [str(name) for name in graph.parameters if name not in self.parameters]:
            raise InputError(f"The kernels have no parameter {unknown[0]!r}, only {self.parameters}.")
        root = settled_formula(graph, self.typed, values)
        outputs = outputs_of(graph, [root]) if root != self.root else None
        assembler = Assembler(graph, parameter_doubles(graph, values))
        if outputs:
            # An exponent such as 1/a or a*floor(x) was settled by the values, which makes another formula.
            return assembler.program(outputs.routine(assembler, name))
        return assembler.program(self._routines[name], generated=self._generated)


def _boxes(lo: ArrayLike, hi: ArrayLike, n: int, name: str) -> tuple[np.ndarray, np.ndarray]:
    lo, hi = _array(lo, name, n), _array(hi, "hi", n)
    if lo.shape != hi.shape:
        raise InputError(f"lo has the shape {lo.shape} and hi has {hi.shape}. They must be the same.")
    return lo, hi


def _array(values: ArrayLike, name: str, n: int) -> np.ndarray:
    try:
        if np.asarray(values).dtype.kind == "c":
            raise TypeError("they are complex")
        array = np.asarray(values, float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None
    if array.ndim not in (1, 2) or array.shape[-1] != n:
        raise InputError(f"{name} has the shape {array.shape}, but must have ({n},) or (m, {n}).")
    return array
