"""The test of the compiled arithmetic, and processors whose fused multiply-add is the C library's."""

import math

import pytest
from flint import arb

from hig_sym.exact.numbers import precision
from hig_sym.kernels.self_test import CASES
from hig_sym.testing.rules import RULES
from tests.jit.processes import ON_X86_LINUX, output_of


@pytest.mark.parametrize(("name", "x", "y", "below"), CASES)
def test_the_cases_are_right(name, x, y, below):
    value = RULES["mul" if name == "scale" else name].value
    with precision(3000):
        exact = value(arb(x), arb(y)) if y else value(arb(x))
        assert arb(below) < exact < arb(math.nextafter(below, math.inf))


# For a generic processor, LLVM calls the function that is named fma.
SCRIPT = """
import ctypes, ctypes.util, json, math, sys
import llvmlite.binding as llvm
import numpy as np

def replace(name, arity, imitations):
    kind = ctypes.CFUNCTYPE(*[ctypes.c_double] * (1 + arity))
    right = kind((name, ctypes.CDLL(ctypes.util.find_library("m"))))
    function = kind(lambda *x: imitations[fault](right(*x), *x) if fault in imitations else right(*x))
    llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    return function

fault = None
kept = replace("fma", 3, {
    "zero is positive": lambda right, x, y, z: right + 0.0,
    "zero is negative": lambda right, x, y, z: right or -0.0,
    "not fused": lambda right, x, y, z: x * y + z,
    "80 bits": lambda right, x, y, z: float(np.longdouble(x) * y + z),
    "no subnormals": lambda right, x, y, z: right if abs(right) >= sys.float_info.min else 0.0,
}), replace("erfc", 1, {"naive erfc": lambda right, x: 1 - math.erf(x)})

from hig_sym import Kernels
from hig_sym.jit import functions
from hig_sym.kernels.machine import MACHINES
from hig_sym.reading.reader import read_formula

functions._entries.clear()  # Only what is used gets compiled.
MACHINES["point"]._address = MACHINES["interval"].address  # No point is evaluated.
found = {}
for fault in sys.argv[1:]:
    MACHINES["interval"]._address = 0
    try:
        found[fault] = [
            Kernels(*read_formula(text, ["x", "y"], ()), generated=False).interval([x, y], [x, y])
            for x, y in [(1e-300, 1e-300), (-1e-300, 1e-300), (1.5, 5e-324), (0.0, 3.0), (0.5, 3.0)]
            for text in ("x*y", "1e-300*x", "x^2", "x^3")
        ]
    except RuntimeError as error:
        found[fault] = str(error)
print(json.dumps(found))
"""
HARMLESS = ["zero is positive", "zero is negative"]
FAULTY = ["not fused", "80 bits", "no subnormals", "naive erfc"]


@ON_X86_LINUX
def test_a_c_library_gives_the_same_bounds_or_is_refused(tmp_path):
    found = output_of(
        SCRIPT, tmp_path, "none", *HARMLESS, *FAULTY, NUMBA_CPU_NAME="generic", NUMBA_NUM_THREADS="1"
    )
    assert found["none"][:4] == [[0, 5e-324]] * 4
    assert [found[fault] for fault in HARMLESS] == [found["none"]] * 2
    assert [fault for fault in FAULTY if "arithmetic is faulty" not in found[fault]] == []
