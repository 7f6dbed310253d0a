"""SymPy's matrices as arrays. Here each has two indices, though a vector's entries are named with one."""

from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from hig_sym.errors import InputError
from hig_sym.formula.graph import Node
from hig_sym.formula.names import matrix_shape
from hig_sym.reading.arrays import Algebra, Array, transposed

Expr = Any
Recipe = tuple[Iterable[Expr], Callable[..., Any]]  # an expression's parts, and how to join their values


def is_of_matrices(expression: Expr) -> bool:
    return expression.is_Matrix or isinstance(expression, MatrixElement | sympy.Trace | sympy.DotProduct)


class Matrices:
    """`entries` gives the nodes of a MatrixSymbol, and `integer` the value of an index."""

    def __init__(
        self,
        algebra: Algebra,
        spend: Callable[[int], None],
        entries: Callable[[Expr], list[Node]],
        integer: Callable[[Node], int],
    ) -> None:
        self._algebra, self._spend, self._entries, self._integer = algebra, spend, entries, integer

    def recipe(self, expression: Expr) -> Recipe:
        if isinstance(expression, sympy.MatrixBase):
            expression = expression.as_immutable()
        algebra, parts = self._algebra, expression.args
        if isinstance(expression, MatrixElement):
            return parts, self._element
        if isinstance(expression, sympy.Trace):
            return parts, lambda x: algebra.reduced("sum", x.rearranged(lambda places: places.diagonal()))
        if isinstance(expression, sympy.DotProduct):
            return parts, lambda *pair: algebra.matmul(*(Array((len(x.entries),), x.entries) for x in pair))
        shape = matrix_shape(expression)
        if isinstance(expression, sympy.MatrixSymbol):
            return (), lambda: Array(shape, self._entries(expression))
        if isinstance(expression, sympy.MatMul):
            return parts, lambda *factors: reduce(self._times, factors)
        if isinstance(expression, sympy.MatAdd | sympy.HadamardProduct):
            op = "add" if isinstance(expression, sympy.MatAdd) else "mul"
            return parts, lambda *terms: reduce(partial(algebra.apply, op), terms)
        if isinstance(expression, sympy.Transpose | sympy.Adjoint):  # Entries are real.
            return parts, transposed
        if isinstance(expression, sympy.MatPow):
            if not (expression.exp.is_Integer and expression.exp > 0):
                raise InputError("Only a positive, whole power of a matrix is read. Try .as_explicit().")
            self._spend(int(expression.exp))
            return parts[:1], lambda x: reduce(algebra.matmul, [x] * int(expression.exp))
        self._spend(shape[0] * shape[1])
        explicit = expression if isinstance(expression, sympy.MatrixBase) else expression.as_explicit()
        return list(explicit), lambda *entries: Array(shape, list(entries))

    def _times(self, x: Any, y: Any) -> Any:
        return self._algebra.apply("matmul" if type(x) is type(y) is Array else "mul", x, y)

    def _element(self, matrix: Array, *indices: Node) -> Node:
        row, column = map(self._integer, indices)
        height, width = matrix.shape
        if not (0 <= row < height and 0 <= column < width):
            raise InputError(f"The index [{row}, {column}] is outside {matrix}.")
        return matrix.entries[row * width + column]
