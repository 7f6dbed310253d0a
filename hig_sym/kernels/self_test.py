"""A few operations with known answers, which the tape machine must get right before anything runs on it.

They try what no bound can do without and a platform can get wrong: the fused multiply-add, which is
software on older processors, subnormal numbers, and the C library. A sample can miss a fault.
"""

import ctypes
import math
import sys

import numpy as np

from hig_sym.jit.lanes import LANES
from hig_sym.kernels.tape import NAMES
from hig_sym.kernels.workspace import HI, LO, WIDTH

_ABOVE_ONE = 1 + 2.0**-52

# The operation, its operands, and the double below its exact result, which is never itself a double.
CASES = [
    ("add", 1.0, 1e-300, 1.0),
    ("sub", 1.0, 1e-300, 1 - 2.0**-53),
    ("mul", 0.1, 3.0, 0.3),
    ("mul", _ABOVE_ONE, _ABOVE_ONE, 1 + 2.0**-51),  # an error that takes all 106 bits to see
    ("mul", _ABOVE_ONE * 2.0**-479, _ABOVE_ONE * 2.0**-479, (1 + 2.0**-51) * 2.0**-958),  # a subnormal one
    ("mul", 1e-300, 1e-300, 0.0),
    ("mul", 1e-300, -1e-300, -5e-324),
    ("mul", 1.7e308, 0.7, 1.1899999999999998e308),
    ("mul", 1e200, 1e200, sys.float_info.max),
    ("scale", 1e-300, 1e-300, 0.0),
    ("square", 0.1, 0.0, 0.01),
    ("square", 1e-300, 0.0, 0.0),
    ("div", 1.0, 3.0, 0.3333333333333333),
    ("div", 1.0, 10.0, 0.09999999999999999),
    ("div", 1e-310, 3.0, 3.333333333333e-311),
    ("div", 1e-300, 1e300, 0.0),
    ("sqrt", 2.0, 0.0, 1.414213562373095),
    ("sqrt", 3.0, 0.0, 1.7320508075688772),
    ("exp", -800.0, 0.0, 0.0),
    ("exp", 700.1, 0.0, 1.1208997710732608e304),
    ("log", 5e-324, 0.0, -744.4400719213813),
    ("log", 1.1, 0.0, 0.09531017980432493),
    ("sin", 355.0, 0.0, -3.014435335948845e-05),
    ("sin", 1e11, 0.0, 0.9286936604965919),
    # The C library, mostly where a naive formula fails.
    ("sin", 1e22, 0.0, -0.8522008497671889),
    ("cos", 1e22, 0.0, 0.5232147853951389),
    ("cbrt", 2.0, 0.0, 1.259921049894873),
    ("expm1", 1e-10, 0.0, 1.00000000005e-10),
    ("log1p", 1e-10, 0.0, 9.9999999995e-11),
    ("hypot", 1e200, 1e200, 1.4142135623730949e200),
    ("asin", 0.999, 0.0, 1.526071239626163),
    ("acos", 0.999, 0.0, 0.04472508716873345),
    ("atan", 3.0, 0.0, 1.2490457723982542),
    ("atan2", 1.0, -2.0, 2.677945044588987),
    ("sinh", 1e-05, 0.0, 1.0000000000166666e-05),
    ("cosh", 700.0, 0.0, 5.0711602736750225e303),
    ("tanh", 1e-05, 0.0, 9.999999999666666e-06),
    ("asinh", -1e8, 0.0, -19.11382792451231),
    ("acosh", 1.00001, 0.0, 0.004472132228242651),
    ("atanh", 1e-05, 0.0, 1.0000000000333334e-05),
    ("erf", 0.1, 0.0, 0.1124629160182849),
    ("erfc", 20.0, 0.0, 5.3958656116079005e-176),
]

_KERNEL = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)


def check_arithmetic(interval_machine: int) -> None:
    """Run the cases on the machine at this address, and raise `RuntimeError` if an enclosure misses."""
    # Each case has three rows: its operands and its result.
    instructions = [(NAMES.index(name), 3 * k + 2, 3 * k, 3 * k + 1, 0) for k, (name, *_) in enumerate(CASES)]
    table = np.array(instructions, np.int32)
    work = np.empty((len(CASES), 3, 2, WIDTH))
    work[:] = np.array([(x, y, math.nan) for _, x, y, _ in CASES])[:, :, None, None]
    _KERNEL(interval_machine)(table.ctypes.data, len(table), work.ctypes.data, LANES)
    lows, highs = work[:, 2, LO, :LANES].max(axis=1), work[:, 2, HI, :LANES].min(axis=1)
    for (name, x, y, below), lo, hi in zip(CASES, lows.tolist(), highs.tolist(), strict=True):
        if not lo <= below < hi:
            raise RuntimeError(
                f"This platform's arithmetic is faulty, so no bound can be proven. On the operands {x} and "
                f"{y}, {name} gave [{lo}, {hi}], but its value is just above {below}. The usual cause is "
                "the C library: on a processor without FMA instructions, its fma is used too."
            )
