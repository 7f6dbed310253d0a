"""The IEEE 1788 test vectors of ITF1788, by Marco Nehmeier, Maximilian Kiesner and Oliver Heimlich.

They are read from the folder in HIG_SYM_ITF1788, or from ../shared/itf1788 beside the checkout.
Run with -s to see each operation's worst overestimate.
"""

import functools
import json
import math
import os
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from hig_sym.formula.contraction import contraction
from hig_sym.formula.graph import Graph
from hig_sym.kernels.assembler import Assembler
from hig_sym.reading.reader import Reader
from tests.interval.bench import FORMULAS, enclose, on_both_engines

FOLDER = Path(os.environ.get("HIG_SYM_ITF1788", ""))
pytestmark = pytest.mark.skipif(not FOLDER.name, reason="HIG_SYM_ITF1788 names no folder of test vectors")

REALS, EMPTY = (-math.inf, math.inf), (math.nan, math.nan)
SPELLINGS = {"neg": "-x", "add": "x + y", "sub": "x - y", "mul": "x * y", "div": "x / y", "pow": "x ^ y"}
SPELLINGS |= {"sqr": "x^2", "recip": "x^-1"} | {name: f"{name}(x, y)" for name in ("min", "max", "atan2")}
EXACT = {"neg", "add", "sub", "abs", "min", "max", "sign", "floor", "ceil"}


def read(name):
    def interval(value):
        return (
            EMPTY
            if value is None
            else (value, value)
            if isinstance(value, int)
            else tuple(map(float.fromhex, value))
        )

    cases = map(json.loads, (FOLDER / name).read_text().splitlines())
    return [(case["op"], [*map(interval, case["args"])], interval(case["want"])) for case in cases]


@functools.cache
def powers():
    graph = Graph(["x", "y"])
    outputs = [graph.apply("power_fixed", 0, 1), *(Reader(graph).formula(f"{base}^x") for base in (2, 10))]
    return on_both_engines(graph, "interval", outputs)


def forward(op, arguments):
    lo, hi = np.transpose([[arguments[0], arguments[-1]]], (2, 0, 1))
    if op in ("pown", "exp2", "exp10"):
        return powers()(lo, hi)[:, 0, ("pown", "exp2", "exp10").index(op)]
    return enclose(lo, hi)[:, 0, FORMULAS.index(SPELLINGS.get(op, f"{op}(x)")), 0]


def rank(x):
    """The place of a double among all doubles."""
    return int(math.copysign(1, x)) * int(np.float64(abs(x)).view(np.int64))


def test_forward(record_property):
    cases, worst = read("forward.jsonl"), defaultdict(int)
    for op, arguments, (lo, hi) in cases:
        below, above = forward(op, arguments)
        if math.isnan(lo):
            assert math.isnan(below), (op, arguments)
            continue
        assert below <= lo and hi <= above, (op, arguments)
        for ours, tightest in (below, lo), (above, hi):
            # Near underflow the padding is absolute, so there it says nothing in ulps.
            if abs(tightest) > 1e-290:
                worst[op] = max(worst[op], abs(rank(ours) - rank(tightest)))
            else:
                assert abs(ours - tightest) < 1e-300, (op, arguments)
    print(dict(worst))
    record_property("ITF1788 forward cases", len(cases))
    assert all(worst[op] == 0 for op in EXACT)


@functools.cache
def contractor(text):
    graph = Graph(["x", "y", "allowed"])
    outputs = contraction(graph, {Reader(graph).formula(text): 2})
    assembler = Assembler(graph, {})
    return assembler.program(assembler.routine("contractor", "interval", outputs))


def reverse(op, arguments):
    name, other = op.partition("Rev")[0], REALS
    text = SPELLINGS.get(name, f"{name}(x)")
    if name == "mul":
        other, *arguments = arguments
    elif name == "pown":
        *arguments, (exponent, _) = arguments
        text = f"x^{exponent}"
    allowed, x = [*arguments, REALS][:2]
    lo, hi = np.array(contractor(text).enclose(*np.transpose([[x, other, allowed]], (2, 0, 1)), 0, 4))[:, 0]
    return EMPTY if np.isnan(lo[[0, 1, 3]]).any() else (lo[0], hi[0])


def test_reverse(record_property):
    cases = read("reverse.jsonl")
    for op, arguments, (lo, hi) in cases:
        below, above = reverse(op, arguments)
        assert math.isnan(lo) or (below <= lo and hi <= above), (op, arguments)
    record_property("ITF1788 reverse cases", len(cases))
