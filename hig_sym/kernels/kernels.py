"""`compile`, and the `Kernels` that it returns."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hig_sym.errors import InputError
from hig_sym.exact.doubles import parameter_doubles
from hig_sym.formula.graph import Graph, Node
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.program import Program
from hig_sym.kernels.routines import outputs_of
from hig_sym.reading.meaning import settled_formula
from hig_sym.reading.options import read_floats
from hig_sym.reading.parameters import read_parameters
from hig_sym.reading.reader import Compiled, read_formula

Parameters = Mapping[Any, Any] | None
Enclosure = tuple[Any, Any]

_KERNELS = ("point", "interval", "gradient")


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

    The methods take one point or box, shaped (n,), or many, shaped (m, n).
    """

    @in_standard_arithmetic
    def __init__(self, graph: Graph, root: Node, generated: bool = True) -> None:
        super().__init__(graph, root)
        self._generated = generated
        outputs = outputs_of(graph, [self.root])
        self._assembler = Assembler(graph, {})
        self._routines = {name: outputs.routine(self._assembler, name) for name in _KERNELS}
        for routine in self._routines.values():
            self._assembler.program(routine, generated=generated)  # compiles it now, not in a later call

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

    @in_standard_arithmetic
    def point(self, x: ArrayLike, parameters: Parameters = None) -> Any:
        """The formula's values in floating point, or NaN where it is undefined."""
        x = self._array(x, "x")
        values = self._program("point", parameters).evaluate(np.atleast_2d(x), 1, 1)[:, 0]
        return values if x.ndim == 2 else values[0]

    @in_standard_arithmetic
    def interval(self, lo: ArrayLike, hi: ArrayLike, parameters: Parameters = None) -> Enclosure:
        """Bounds on every value in each box, by the natural interval extension.

        They are NaN if the formula is proven to be defined nowhere in the box.
        """
        lo, hi = self._boxes(lo, hi)
        program = self._program("interval", parameters)
        below, above = program.enclose(np.atleast_2d(lo), np.atleast_2d(hi), 1, 1)
        return (below[:, 0], above[:, 0]) if lo.ndim == 2 else (below[0, 0], above[0, 0])

    @in_standard_arithmetic
    def gradient(self, lo: ArrayLike, hi: ArrayLike, parameters: Parameters = None) -> Enclosure:
        """Bounds on every gradient in each box, generalized at kinks and infinite across jumps."""
        lo, hi = self._boxes(lo, hi)
        program = self._program("gradient", parameters)
        below, above = program.enclose(np.atleast_2d(lo), np.atleast_2d(hi), 1, 1 + len(self.variables))
        # A slope can be undefined where the formula is not, as for sqrt at 0. Then nothing is known of it.
        unknown = np.isnan(below) & ~np.isnan(below[:, :1])
        below[unknown], above[unknown] = -np.inf, np.inf
        nowhere = np.isnan(below[:, 0])
        below[nowhere] = above[nowhere] = np.nan
        return below[:, 1:].reshape(lo.shape), above[:, 1:].reshape(lo.shape)

    def _program(self, name: str, parameters: Parameters) -> Program:
        """A program of its own for each call, so that threads can share the kernels."""
        if not (parameters or self.parameters):
            return self._assembler.program(self._routines[name], generated=self._generated)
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

    def _array(self, values: ArrayLike, name: str) -> np.ndarray:
        try:
            if np.iscomplexobj(values):
                raise TypeError("they are complex")
            array = np.asarray(values, float)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{name} must be an array of real numbers: {error}.") from None
        n = len(self.variables)
        if array.ndim not in (1, 2) or array.shape[-1] != n:
            raise InputError(f"{name} has the shape {array.shape}, but must have ({n},) or (m, {n}).")
        return array

    def _boxes(self, lo: ArrayLike, hi: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        lo, hi = self._array(lo, "lo"), self._array(hi, "hi")
        if lo.shape != hi.shape:
            raise InputError(f"lo has the shape {lo.shape} and hi has {hi.shape}. They must be the same.")
        if lo.size and not ((lo <= hi).all() and lo.max() < np.inf and hi.min() > -np.inf):
            raise InputError("Each box needs lo <= hi, without NaN, and with a real number between the two.")
        return lo, hi
