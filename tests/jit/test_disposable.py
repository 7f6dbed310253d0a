"""What generated kernels keep: machine code while it is in use, and a bounded number of files."""

import gc
import os
import weakref

import numpy as np

import hig_sym
from hig_sym.jit import cache
from hig_sym.kernels import assembler
from hig_sym.kernels.row_loop import MEAN, over_rows
from hig_sym.kernels.workspace import WIDTH


def is_freed(reference):
    assembler._latest.clear()
    gc.collect()
    gc.collect()  # The first only lets go of it.
    return reference() is None


def test_machine_code_lives_as_long_as_a_program_that_calls_it():
    kernels = hig_sym.compile("-(x*x*x*x*x)")
    code = weakref.ref(kernels._assembler.generate(kernels._routines["interval"]).kernel)
    program = kernels._calls[1].program.for_another_thread()
    del kernels
    assert not is_freed(code)
    assert program.enclose([[1]], [[2]], 1, 1) == (-32, -1)
    on_rows = over_rows(program, 0, [MEAN, MEAN], np.full((1, 2, WIDTH), 2.0), 1, np.zeros(1), False)
    del program
    assert not is_freed(code)
    del on_rows
    assert is_freed(code)


def slot_for(number):
    def kernel():
        return number

    return cache.GeneratedSlot(kernel)


def test_the_files_that_were_used_last_stay(tmp_path, monkeypatch):
    monkeypatch.setenv("HIG_SYM_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MOST_KERNEL_FILES", 3)
    monkeypatch.setattr(cache, "MOST_KERNEL_BYTES", 1000)
    others = [tmp_path / "generated_by-hand.code", tmp_path / f"advance-{'0' * 32}.code"]
    slots = [slot_for(k) for k in range(5)]
    for path in others:
        path.touch()
    for slot in slots[:3]:
        slot.write(b"code")
    for age, path in enumerate([*others, *(slot.path for slot in slots[:3])]):
        os.utime(path, (age, age))
    assert slots[0].read() == b"code"
    slots[3].write(b"code")
    assert [slot.path.exists() for slot in slots[:4]] == [True, False, True, True]
    for slot in slots[0], *slots[2:4]:
        os.utime(slot.path, (9, 9))
    slots[4].write(b"c" * 950)
    assert set(tmp_path.iterdir()) == {*others, slots[4].path}
