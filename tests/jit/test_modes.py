"""Another library's floating-point mode gets into no bound, constant or machine code."""

import contextlib
import ctypes
import shutil
import sys

import pytest

import hig_sym
from hig_sym.jit.environment import in_standard_arithmetic, is_standard
from tests.jit.processes import ON_X86_LINUX, PACKAGE, output_of

pytestmark = ON_X86_LINUX

# Bits of the processor's MXCSR register, which the C library keeps in the eighth word of its environment.
FLUSH_TO_ZERO, DENORMALS_ARE_ZERO, DOWNWARD, UPWARD, TOWARD_ZERO = 0x8000, 0x40, 0x2000, 0x4000, 0x6000
MODES = [FLUSH_TO_ZERO, DENORMALS_ARE_ZERO, DOWNWARD, UPWARD, TOWARD_ZERO]
ANY_MODE = 0xE040

# Its value is 1, though the first factor underflows.
ONE, BOUNDS = "exp(-x)*exp(x/2)*exp(x/2)", {"x": (800, 801)}


def exchange_mode(mode):
    c_library, words = ctypes.CDLL(None), (ctypes.c_uint32 * 8)()
    c_library.fegetenv(words)
    before, words[7] = words[7] & ANY_MODE, words[7] & ~ANY_MODE | mode
    c_library.fesetenv(words)
    return before


@contextlib.contextmanager
def in_mode(mode):
    exchange_mode(mode)
    try:
        yield
    finally:
        exchange_mode(0)


def answers():
    kernels = hig_sym.compile("exp(x)*x/3 + 1e-320*x + 0.1")
    result = hig_sym.minimize("exp(x)*x/3", {"x": (-3, 0.1)})
    tiny = hig_sym.enclose("1e-320*x", {"x": (1, 3)})
    return kernels.interval([0.1], [0.7]), result.lower, result.upper, tiny.lower, tiny.upper


@pytest.mark.parametrize("mode", MODES)
def test_a_call_sets_the_mode_aside_and_restores_it(mode):
    expected = answers()
    with in_mode(mode):
        assert not is_standard()
        found = answers()
        assert exchange_mode(0) == mode
    assert found == expected


@pytest.mark.parametrize("mode", MODES)
def test_a_callback_may_change_the_mode(mode):
    seen = []
    with in_mode(0):
        result = hig_sym.maximize(
            ONE, BOUNDS, max_boxes=2000, callback=lambda _: seen.append(exchange_mode(mode))
        )
        assert is_standard()
    assert set(seen) == {0} and result.lower <= 1 <= result.upper


def test_a_call_during_which_the_mode_changed_proves_nothing():
    with in_mode(0), pytest.raises(RuntimeError, match="during this call"):
        in_standard_arithmetic(exchange_mode)(FLUSH_TO_ZERO)


def test_where_the_mode_cannot_be_set_a_call_is_refused(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with in_mode(FLUSH_TO_ZERO), pytest.raises(RuntimeError, match="no bound can be proven"):
        hig_sym.maximize(ONE, BOUNDS)


SCRIPT = f"""
import ctypes, importlib, json, pkgutil, sys

c_library, words = ctypes.CDLL(None), (ctypes.c_uint32 * 8)()
c_library.fegetenv(words)
words[7] |= int(sys.argv[1])
c_library.fesetenv(words)

import hig_sym
for package in "exact", "interval", "bounds":
    for module in pkgutil.iter_modules(importlib.import_module("hig_sym." + package).__path__):
        importlib.import_module(f"hig_sym.{{package}}.{{module.name}}")
kernels = hig_sym.compile("exp(x)")
result = hig_sym.maximize({ONE!r}, {BOUNDS}, max_boxes=200)
found = {{"exp": kernels.interval([-800], [-800]), "one": (result.lower, result.upper)}}

c_library.fegetenv(words)
c_library.fesetenv(ctypes.c_void_p(-1))
found["mode"] = words[7] & {ANY_MODE}
found["constants"] = {{
    f"{{name}}.{{key}}": value.hex()
    for name, module in sys.modules.items() if name.startswith("hig_sym.")
    for key, value in vars(module).items() if type(value) is float
}}
print(json.dumps(found))
"""


def test_an_import_in_another_mode_leaves_no_trace(folder):
    """The copy has no .pyc files, so Python reads its literals in that mode too."""
    shutil.copytree(PACKAGE, folder / "copy/hig_sym", ignore=shutil.ignore_patterns("__pycache__"))
    mode, copy = FLUSH_TO_ZERO | DENORMALS_ARE_ZERO | UPWARD, str(folder / "copy")
    first = output_of(SCRIPT, folder, str(mode), PYTHONPATH=copy)
    files = set(folder.glob("*.code"))
    later = output_of(SCRIPT, folder, "0", PYTHONPATH=copy)
    assert first == later | {"mode": mode} and set(folder.glob("*.code")) == files
    assert later["exp"][1] > 0 and later["one"][0] <= 1 <= later["one"][1]
    for name, digits in later["constants"].items():
        module, _, key = name.rpartition(".")
        assert getattr(__import__(module, fromlist=[key]), key).hex() == digits, name
