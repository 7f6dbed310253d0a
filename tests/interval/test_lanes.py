"""Eight boxes share each instruction, and none may change what another gets."""

import math
from random import Random

import numpy as np
import pytest

from hig_sym.formula.graph import Graph
from hig_sym.formula.operations import OPERATIONS
from hig_sym.interval import point
from hig_sym.jit.lanes import LANES
from hig_sym.kernels.assembler import Assembler

ENDS = [-3.0, -2.0, -1.0, -0.5, 0.0, 0.1, 0.5, 1.0, 2.0, 3.0, 4.0, 1e15]
CASES = [(name, "interval") for name in OPERATIONS] + [
    (name, "point") for name in OPERATIONS if hasattr(point, name)
]


def random_side(random):
    lo, hi = sorted(random.choices(ENDS, k=2))
    return random.choice([(lo, lo), (hi, hi), (lo, hi), (lo, hi), (-math.inf, hi), (lo, math.inf)])


@pytest.mark.parametrize(("name", "arithmetic"), CASES)
def test_a_box_gets_in_a_batch_what_it_gets_among_its_copies(name, arithmetic, round_seed):
    random, graph = Random(round_seed), Graph("xyz")
    result = graph.apply(name, *range(OPERATIONS[name].arity))
    assembler = Assembler(graph, {})
    program = assembler.program(assembler.routine("lanes", arithmetic, [result]))
    lo, hi = np.array([[random_side(random) for _ in "xyz"] for _ in range(200)]).transpose(2, 0, 1)
    ends = 2 if arithmetic == "interval" else 1
    mixed = np.array(program.enclose(lo, hi, 0, 1))[:ends]
    alone = np.array(program.enclose(lo.repeat(LANES, 0), hi.repeat(LANES, 0), 0, 1))[:ends, ::LANES]
    np.testing.assert_allclose(mixed, alone, rtol=0 if arithmetic == "interval" else 1e-14)
