"""A formula lies within its tangent plane's proven error, at exact sample points."""

from random import Random

import numpy as np
import pytest
from flint import arb

from hig_sym.exact.numbers import precision
from hig_sym.formula.derivatives import gradient
from hig_sym.formula.grades import grade
from hig_sym.formula.linearization import linearization
from hig_sym.formula.operations import DEFINED
from hig_sym.kernels.assembler import Assembler
from hig_sym.reading.reader import read_formula
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle


def planes(text, lo, hi, centre):
    """The ends of the grade, the level and the two slopes."""
    graph, root = read_formula(text, ["x", "y"], ())
    nodes = [graph.parameter(name) for name in ("cx", "cy")]
    assembler = Assembler(graph, {})
    outputs = [grade(graph, [root]), *linearization(graph, [root], gradient(graph, root), nodes)]
    program = assembler.program(assembler.routine("planes", "interval", outputs, nodes))
    return program.enclose(np.hstack([lo, centre]), np.hstack([hi, centre]), 0, 4)


def test_random_formulas_lie_within_their_planes(round_seed):
    random, checked = Random(f"planes {round_seed}"), 0
    for _ in range(150):
        text = samples.formula(random, "xy", random.randint(1, 7))
        oracle = Oracle(*read_formula(text, ["x", "y"], ()))
        boxes = [samples.box_of([samples.side(random, -3, 3) for _ in "xy"]) for _ in range(8)]
        lo, hi = map(np.array, zip(*boxes, strict=True))
        centres = np.clip(lo / 2 + hi / 2, lo, hi)
        for box, centre, below, above in zip(boxes, centres, *planes(text, lo, hi, centres), strict=True):
            point = [samples.number(random, *ends) for ends in zip(*map(np.ndarray.tolist, box), strict=True)]
            value = oracle.at(point, gradient=False).value
            if below[0] < DEFINED or value is None or np.isnan(below).any():
                continue
            with precision(2400):
                least, most = arb(below[1]), arb(above[1])
                for x, c, *slopes in zip(point, centre, below[2:], above[2:], strict=True):
                    if x != c:
                        falls, rises = slopes if x > c else slopes[::-1]
                        least, most = least + falls * (arb(x) - c), most + rises * (arb(x) - c)
                assert not (value < least or value > most), (text, box, point)
            checked += 1
    assert checked > 500


@pytest.mark.parametrize("text", ["x^2 + y^2", "exp(x + y)", "-log(x + 3)", "exp((x - y)^2)"])
def test_a_convex_formula_is_above_its_plane(text):
    centre = np.array([[0.25, 0.5]])
    below, _ = planes(text, centre - 1, centre + 1, centre)
    value = Oracle(*read_formula(text, ["x", "y"], ())).at(centre[0].tolist()).value
    assert below[0, 1] == pytest.approx(float(value), abs=1e-12)
