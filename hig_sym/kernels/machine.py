"""The tape machine: one kernel that runs any tape, so that a new formula needs no compiling.

Its source has one branch for each row of the table of operations, and is written from that table.
"""

import math
from collections.abc import Callable
from typing import Any, Literal

from hig_sym import interval
from hig_sym.formula.operations import HIGHER, LANGUAGE
from hig_sym.interval import point
from hig_sym.jit import jit
from hig_sym.jit.annotations import FloatPointer, IntPointer
from hig_sym.jit.functions import Entry, register
from hig_sym.jit.lanes import LANES, spread
from hig_sym.kernels import workspace
from hig_sym.kernels.self_test import check_arithmetic
from hig_sym.kernels.tape import ARITIES, NAMES

Arithmetic = Literal["interval", "point"]

SIGNATURE = "(table: IntPointer, length: int, work: FloatPointer, count: int) -> None"

# All that the source of a kernel may name.
_NAMESPACE: dict[str, Any] = {
    "__name__": __name__,
    "iv": interval,
    "pt": point,
    "jit": jit,
    "LANES": LANES,
    "spread": spread,
    "math": math,
    "IntPointer": IntPointer,
    "FloatPointer": FloatPointer,
} | {name: value for name, value in vars(workspace).items() if name.startswith(("load_", "store_"))}
PREFIX = {"interval": "iv", "point": "pt"}


# These take so little time that each gets a loop of its own. The others share one, which compiles sooner.
_QUICKEST = ("add", "sub", "neg", "mul", "square", "scale", "copy")
# What a machine says of an operation that it lacks.
_UNKNOWN = {"interval": "spread(-math.inf), spread(math.inf)", "point": "spread(math.nan)"}


def kernel_from(source: str, name: str) -> Callable[..., None]:
    """The function `name` that `source` defines. The source is our own: no user's text is in it."""
    namespace = dict(_NAMESPACE)
    exec(compile(source, f"<{name}>", "exec"), namespace)
    function: Callable[..., None] = namespace[name]
    return function


def new_machine(arithmetic: Arithmetic, *, is_full: bool) -> Entry:
    title = f"{'full_' * is_full}{arithmetic}_machine"
    # Operations on sets have no point form, and no point's value depends on them.
    names = [name for name in NAMES if arithmetic == "interval" or name in LANGUAGE or hasattr(point, name)]
    shared = [name for name in names if name not in _QUICKEST and (is_full or name not in HIGHER)]
    lines = [
        f"def {title}{SIGNATURE}:",
        "    for at in range(0, 5 * length, 5):",
        "        code, row, column = table[at], table[at + 1], 0",
        "        a, b, c = table[at + 2], table[at + 3], table[at + 4]",
    ]
    loads = [f"load_{arithmetic}(work, {row}, column)" for row in "abc"]

    def applied(name: str, operands: list[str]) -> str:
        return f"{PREFIX[arithmetic]}.{name}({', '.join(operands[: ARITIES[NAMES.index(name)]])})"

    for k, name in enumerate(_QUICKEST):
        lines += [
            f"        {'elif' if k else 'if'} code == {NAMES.index(name)}:",
            "            while column < count:",
            f"                store_{arithmetic}(work, row, column, {applied(name, loads)})",
            "                column += LANES",
        ]
    lines += ["        while column < count:", f"            x, y, z = {', '.join(loads)}"]
    for k, name in enumerate(shared):
        lines += [
            f"            {'elif' if k else 'if'} code == {NAMES.index(name)}:",
            f"                result = {applied(name, ['x', 'y', 'z'])}",
        ]
    lines += [
        "            else:",
        f"                result = {_UNKNOWN[arithmetic]}",
        f"            store_{arithmetic}(work, row, column, result)",
        "            column += LANES",
    ]
    machine = Entry(kernel_from("\n".join(lines), title), by_address=True)
    if arithmetic == "interval":
        machine.self_test = check_arithmetic
    return machine


ARITHMETICS: tuple[Arithmetic, ...] = ("interval", "point")
MACHINES = {each: register(new_machine(each, is_full=False)) for each in ARITHMETICS}
