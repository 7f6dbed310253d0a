"""The tape machine: one kernel that runs any tape, so that a new formula needs no compiling.

Its source has one branch for each row of the table of operations, and is written from that table. A second,
full machine also has the higher functions, and is compiled only when a tape first needs one.
"""

import functools
import hashlib
import sys
from types import ModuleType
from typing import Any, Literal

import numpy as np

from hig_sym import interval
from hig_sym.formula.operations import HIGHER, LANGUAGE
from hig_sym.interval import point
from hig_sym.jit import Ints2D, jit
from hig_sym.jit.annotations import FloatPointer, IntPointer
from hig_sym.jit.functions import Entry, register
from hig_sym.jit.lanes import LANES
from hig_sym.kernels import workspace
from hig_sym.kernels.self_test import check_arithmetic
from hig_sym.kernels.tape import ARITIES, NAMES

Arithmetic = Literal["interval", "point"]

SIGNATURE = "(table: IntPointer, length: int, work: FloatPointer, count: int) -> None"

# All that the source of a kernel may name.
_NAMESPACE: dict[str, Any] = {
    "iv": interval,
    "pt": point,
    "jit": jit,
    "LANES": LANES,
    "IntPointer": IntPointer,
    "FloatPointer": FloatPointer,
} | {name: value for name, value in vars(workspace).items() if name.startswith(("load_", "store_"))}
PREFIX = {"interval": "iv", "point": "pt"}


def kernel_from(source: str, name: str) -> Entry:
    """The kernel `name` that `source` defines. The source is our own: no user's text is in it."""
    # Numba names machine code after its module, so each source gets a module name of its own.
    # It looks that module up when it loads the code from disk.
    module = ModuleType("hig_sym_kernel_" + hashlib.sha256(source.encode()).hexdigest()[:24])
    vars(module).update(_NAMESPACE)
    sys.modules[module.__name__] = module
    exec(compile(source, f"<{name}>", "exec"), vars(module))
    return Entry(getattr(module, name), by_address=True)


def _machine(arithmetic: Arithmetic, is_full: bool) -> Entry:
    prefix = PREFIX[arithmetic]
    lines = [
        f"def {arithmetic}_machine{SIGNATURE}:",
        "    for at in range(0, 5 * length, 5):",
        "        code, result = table[at], table[at + 1]",
        "        a, b, c = table[at + 2], table[at + 3], table[at + 4]",
    ]
    for code, name in enumerate(NAMES):
        if name in HIGHER and not is_full:
            continue
        # Operations on sets have no point form, and no point's value depends on them.
        if arithmetic == "interval" or name in LANGUAGE or hasattr(point, name):
            operands = ", ".join(f"load_{arithmetic}(work, {row}, column)" for row in "abc"[: ARITIES[code]])
            lines += [
                f"        {'elif' if code else 'if'} code == {code}:",
                "            column = 0",
                "            while column < count:",
                f"                store_{arithmetic}(work, result, column, {prefix}.{name}({operands}))",
                "                column += LANES",
            ]
    return kernel_from("\n".join(lines), f"{arithmetic}_machine")


MACHINES = {"interval": register(_machine("interval", False)), "point": register(_machine("point", False))}
MACHINES["interval"].self_test = check_arithmetic
_IS_HIGHER = np.array([name in HIGHER for name in NAMES])


@functools.cache
def full_machine(arithmetic: Arithmetic) -> Entry:
    machine = _machine(arithmetic, True)
    if arithmetic == "interval":
        machine.self_test = check_arithmetic
    return machine


def machine_for(arithmetic: Arithmetic, instructions: Ints2D) -> Entry:
    return full_machine(arithmetic) if _IS_HIGHER[instructions[:, 0]].any() else MACHINES[arithmetic]
