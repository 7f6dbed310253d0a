"""Whatever changes machine code changes its key in the cache."""

import importlib
import re
import sys

import numba
import numpy as np
import pytest

from hig_sym.jit import keys
from hig_sym.jit.functions import Entry
from tests.jit.processes import PACKAGE, output_of

CALLEE = """
from typing import NamedTuple
import numpy as np
from hig_sym.jit import inline, jit

NUMBER, TABLE = 1.0, np.array([0.0] * 2000 + [1.0] + [0.0] * 2000)

class Pair(NamedTuple):
    first: float
    second: float

def _times(factor):
    return jit(lambda x: factor * x)

once = _times(1.0)

@inline
def _inner(x, term=1.0):
    return x + term

@jit
def outer():
    return _inner(0.0)
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a package whose entry returns an expression, and import it as a new process would."""
    monkeypatch.setenv("HIG_SYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "sample").mkdir()

    def forget():
        for name in "sample", "sample.callee", "sample.caller":
            sys.modules.pop(name, None)

    def write(imports, expression, callee):
        caller = f"{imports}\ndef value() -> float:\n    return {expression}\n"
        for name, text in {"__init__": "", "callee": callee, "caller": caller}.items():
            (tmp_path / "sample" / f"{name}.py").write_text(text, "utf-8")
        forget()
        importlib.invalidate_caches()
        return Entry(importlib.import_module("sample.caller").value)

    yield write
    forget()


@pytest.mark.parametrize(
    ("imports", "expression"),
    [
        ("from sample.callee import NUMBER", "NUMBER"),
        ("from sample.callee import *", "NUMBER"),
        ("from .callee import NUMBER as N", "N"),
        ("from . import callee", "callee.NUMBER"),
        ("import sample.callee", "sample.callee.NUMBER"),
        ("import sample.callee as other", "other.NUMBER"),
        ("if True:\n    from sample.callee import NUMBER", "NUMBER"),
        ("def late():\n    from sample import callee\n    return callee.NUMBER\nN = late()", "N"),
        ("import importlib\nother = importlib.import_module('sample.' + 'callee')", "other.NUMBER"),
    ],
)
def test_no_form_of_import_leaves_stale_code(write, imports, expression):
    assert write(imports, expression, CALLEE)() == 1
    assert write(imports, expression, CALLEE.replace("TABLE = 1.0", "TABLE = 2.0"))() == 2


@pytest.mark.parametrize(
    ("expression", "old", "new", "value"),
    [
        ("TABLE[2000]", "[1.0]", "[2.0]", 2),
        ("once(1.0)", "_times(1.0)", "_times(2.0)", 2),
        ("outer()", "x + term", "x - term", -1),
        ("outer()", "term=1.0", "term=2.0", 2),
        ("Pair(1.0, 2.0).first", "first: float\n    second", "second: float\n    first", 2),
    ],
)
def test_no_edit_leaves_stale_code(write, expression, old, new, value):
    assert write("from sample.callee import *", expression, CALLEE)() == 1
    assert write("from sample.callee import *", expression, CALLEE.replace(old, new))() == value


def test_an_edit_to_other_code_costs_no_compile(write):
    write("from sample.callee import *", "outer()", CALLEE)()
    assert write("from sample.callee import *", "outer()", f"# A note.\nOTHER = 3\n{CALLEE}").is_compiled()


def test_arguments_and_calling_convention_are_in_the_key():
    def name(kind, by_address):
        def nothing(x: kind) -> None:
            pass

        return Entry(nothing, by_address=by_address)._slot().name

    assert len({name(int, False), name(int, False), name(float, False), name(int, True)}) == 3


def test_numba_is_extended_only_where_the_key_looks():
    """An overload is found by no name in the code that uses it."""
    extends = re.compile(r"^from numba\S* import .*\b(overload\w*|lower_\w+|type_callable)\b", re.MULTILINE)
    found = [path for path in PACKAGE.rglob("*.py") if extends.search(path.read_text("utf-8"))]
    # The second teaches Numba a type that only users' functions hold, and these are not in our cache.
    assert sorted(found) == [PACKAGE / "jit" / "lanes.py", PACKAGE / "kernels" / "in_numba.py"]


def sample() -> float:
    return np.rint(0.5)


@pytest.mark.parametrize(
    ("setting", "counts"),
    [
        *((name, True) for name in ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")),
        *((name, True) for name in ("DEBUGINFO_DEFAULT", "DEBUG_JIT", "CPU_NAME", "CPU_FEATURES")),
        *((name, False) for name in ("NUMBA_NUM_THREADS", "NUMBA_DEFAULT_NUM_THREADS", "CACHE_DIR")),
    ],
)
def test_which_settings_count(setting, counts, monkeypatch):
    before = keys.key(sample)
    monkeypatch.setattr(keys, "_settings_so_far", list(keys._settings_so_far))
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, setting, "other")
        assert (keys.key(sample) != before) == counts
    # Callees may have been compiled meanwhile.
    assert (keys.key(sample) != before) == counts


SCRIPT = """
import json, os, sys
from hig_sym.jit.functions import Entry

def one() -> int:
    return 1

os.environ.update(json.loads(sys.argv[1]))
print(Entry(one)())
"""


def test_settings_count_however_they_are_made(tmp_path):
    pytest.importorskip("yaml")
    assert output_of(SCRIPT, tmp_path, '{"NUMBA_OPT": "0"}') == 1  # after Numba is imported
    assert output_of(SCRIPT, tmp_path, "{}") == 1
    (tmp_path / ".numba_config.yaml").write_text("boundscheck: 1\n", "utf-8")
    assert output_of(SCRIPT, tmp_path, "{}") == 1
    assert len(list(tmp_path.glob("one-*.code"))) == 3
