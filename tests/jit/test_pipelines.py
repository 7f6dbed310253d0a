"""Our short pipeline, and Numba's own in its place."""

import ctypes
import math
import sys
from random import Random

import numpy as np
import pytest

from hig_sym.formula.graph import Graph
from hig_sym.formula.operations import HIGHER, OPERATIONS
from hig_sym.jit import compiler, pipeline
from hig_sym.jit.disposable import Disposable
from hig_sym.jit.functions import Entry
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.machine import MACHINES
from hig_sym.testing import samples
from tests.interval.bench import same_bits


def test_this_numba_takes_the_short_pipeline():
    assert compiler.best_pipeline() != compiler.NUMBAS_PIPELINE


def test_both_pipelines_give_the_same_bits():
    graph, random = Graph("xyz"), Random(0)
    outputs = [
        graph.apply(name, *range(operation.arity))
        for name, operation in OPERATIONS.items()
        if name not in HIGHER
    ]
    assembler = Assembler(graph, {})
    short = assembler.program(assembler.routine("all", "interval", outputs))
    code = compiler.compile_entry(
        MACHINES["interval"].function, by_address=True, pipeline=compiler.NUMBAS_PIPELINE
    )
    own = short._replace(kernel=code.library.get_pointer_to_function(code.fndesc.llvm_cfunc_wrapper_name))
    reaches = random.choices([1.0, 30.0, math.inf], k=3000)
    ends = [sorted(samples.number(random, -reach, reach) for _ in "ab") for reach in reaches]
    lo, hi = np.reshape(ends, (-1, 3, 2)).transpose(2, 0, 1)
    assert own.kernel != short.kernel
    assert same_bits(*(np.array(program.enclose(lo, hi, 0, len(outputs))) for program in (short, own)))


def test_numbas_own_pipeline_makes_kernels_too(tmp_path, monkeypatch):
    monkeypatch.setenv("HIG_SYM_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "best_pipeline", lambda: compiler.NUMBAS_PIPELINE)
    kernel = Disposable(triple)
    assert ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(kernel.address_for(triple))(2.0) == 6


def triple(x: float) -> float:
    return 3 * x


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setitem(sys.modules, pipeline.__name__, None),
        lambda patch: patch.setattr(pipeline._Whole, "_finalize_final_module", lambda self, more: None),
        lambda patch: patch.setattr(pipeline, "_PASSES", pipeline._PASSES[1:]),
    ],
    ids=["an import fails", "a method takes more", "a pass is missing"],
)
def test_other_private_parts_mean_numbas_own_pipeline(change, monkeypatch):
    change(monkeypatch)
    monkeypatch.setattr(compiler, "best_pipeline", compiler.best_pipeline.__wrapped__)
    assert compiler.best_pipeline() == compiler.NUMBAS_PIPELINE
    assert compiler.compile_entry(triple).entry_point(2.0) == 6


def test_code_that_cannot_be_stored_still_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HIG_SYM_CACHE", str(tmp_path))
    monkeypatch.delattr(compiler.CompileResult, "_reduce")
    assert Entry(triple)(2.0) == 6
    assert "cannot keep compiled code with Numba" in capsys.readouterr().err
