"""Tape machines that also have the higher functions, whose code is long. Few formulas wait for them."""

from hig_sym.jit.functions import register
from hig_sym.kernels.machine import ARITHMETICS, new_machine

FULL_MACHINES = {each: register(new_machine(each, is_full=True), __name__) for each in ARITHMETICS}
