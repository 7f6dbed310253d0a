"""Rewrites of a large formula can be cut short."""

import numpy as np

from hig_sym import Problem, deadline
from hig_sym.kernels import program
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.workspace import WIDTH
from hig_sym.reading.modelling import build_model
from hig_sym.reductions import algebra


def test_a_horner_form_looks_at_the_deadline_for_each_factor(monkeypatch):
    model = build_model(Problem("sum(x^i*y^(i + 1)/i, i, 1, 30)", {"x": (0, 1), "y": (0, 1)}))
    looks, searches, search = [], [], algebra._commonest_factor
    monkeypatch.setattr(algebra, "_commonest_factor", lambda *given: searches.append(1) or search(*given))
    with deadline.enforced(lambda: looks.append(1)):
        algebra.tighten_sums(model.graph, [model.objective])
    assert len(looks) >= len(searches) > 30


def test_many_boxes_on_a_long_tape_are_run_in_pieces(monkeypatch):
    """That is how the turns of a long curve are found."""
    model = build_model(Problem("x^2 + 1", {"x": (0, 1)}))
    assembler = Assembler(model.graph, {})
    curve = assembler.program(assembler.routine("curve", "interval", [model.objective]))
    monkeypatch.setattr(program, "MOST_IN_A_CALL", 1)
    x, looks = np.arange(3.0 * WIDTH + 1)[:, None], []
    with deadline.enforced(lambda: looks.append(1)):
        below, above = curve.enclose(x, x + 1, 0, 1)
    assert (below == x**2 + 1).all() and (above == (x + 1) ** 2 + 1).all() and len(looks) == 4
