"""Every operation of the language as a formula of x and y, all in one kernel for each engine."""

import functools

import numpy as np

from hig_sym.formula.derivatives import gradient
from hig_sym.formula.functions import UNARY
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph
from hig_sym.formula.operations import HELPERS
from hig_sym.kernels.assembler import Assembler
from hig_sym.reading.reader import Reader

FORMULAS = [
    *(f"{name}(x)" for name in (*UNARY, "log", "sigmoid", "softplus")),
    *(f"x {operator} y" for operator in "+-*/^"),
    *(f"{name}(x, y)" for name in ("hypot", "atan2", "min", "max", "logsumexp")),
    *(f"x^{p}" for p in ("0", "2", "3", "4", "37", "-1", "-2", "-3", "1.5", "(1/3)", "-0.5", "pi")),
    *("-x", "0.1*x", "x*3", "1e-320*x", "1e308*x", "1e999*x", "0*x", "x*(-3)", "x/3", "pi - x"),
    *(f"where({test}, 1, 3)" for test in ("x < y", "x <= y", "x != y", "0 < x < 1", "x < 0 or y >= 1")),
    "where(x > 0, log(x), sqrt(y))",
]

GRAPH = Graph(["x", "y"])
ROOTS = [Reader(GRAPH).formula(text) for text in FORMULAS]


def same_bits(a, b):
    """IEEE 754 leaves the bits of a NaN open, so all NaNs count as one."""
    return ((a.view(np.int64) == b.view(np.int64)) | (np.isnan(a) & np.isnan(b))).all()


def on_both_engines(graph, arithmetic, outputs):
    """A function from boxes to the outputs' two ends, which insists that the engines agree."""
    assembler = Assembler(graph, {})
    routine = assembler.routine("operations", arithmetic, outputs)
    programs = [assembler.program(routine, generated=generated) for generated in (False, True)]
    assert programs[0].kernel != programs[1].kernel

    def run(lo, hi):
        tape, generated = (np.array(program.enclose(lo, hi, 0, len(outputs))) for program in programs)
        ends = 2 if arithmetic == "interval" else 1
        assert same_bits(tape[:ends], generated[:ends])
        return tape

    return run


@functools.cache
def _interval_kernel():
    outputs = [node for root in ROOTS for node in (root, *gradient(GRAPH, root), grade(GRAPH, [root]))]
    # The operations that only derived graphs use take part in the comparison of the engines.
    outputs += [GRAPH.apply(name, *[0, 1, 0][: helper.arity]) for name, helper in HELPERS.items()]
    return on_both_engines(GRAPH, "interval", outputs)


@functools.cache
def _point_kernel():
    return on_both_engines(GRAPH, "point", ROOTS)


def enclose(lo, hi):
    """Indexed by [end, box, formula, output]. The outputs are the value, two derivatives and the grade."""
    return _interval_kernel()(lo, hi)[:, :, : 4 * len(ROOTS)].reshape(2, len(lo), len(ROOTS), 4)


def evaluate(points):
    """Indexed by [point, formula]."""
    return _point_kernel()(points, points)[0]
