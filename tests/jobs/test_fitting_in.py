"""What a SciPy user expects."""

import pickle
import subprocess
import sys

import pytest
from scipy.optimize import Bounds

import hig_sym


@pytest.mark.parametrize("bounds", [[(0, 1), (2, 3)], Bounds([0, 2], [1, 3])])
def test_bounds_in_scipys_forms(bounds):
    assert hig_sym.minimize("x[0] - x[1]", bounds).x.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("optimize", "formula", "extras", "x0", "remark"),
    [
        (hig_sym.minimize, "(x - 1)^2", {}, 4, "value is 9. The best point is 3 away, and better by 9."),
        (hig_sym.maximize, "x^2", {}, 2, "value is 4. The best point is 3 away, and better by 21."),
        (hig_sym.minimize, "(x - 1)^2", {}, 1, "value is 0, and no better point was found."),
        (hig_sym.minimize, "sqrt(x - 2)", {}, 1, "undefined at x0."),
        (hig_sym.minimize, "x", {"subject_to": "x >= 2"}, 1, "breaks a constraint."),
        (hig_sym.minimize, "x", {"subject_to": "x > 1", "max_boxes": 99}, 1, "breaks a constraint."),
        (hig_sym.minimize, "x", {"integers": "x"}, 1.5, "has a fraction."),
    ],
)
def test_the_message_says_how_good_x0_was(optimize, formula, extras, x0, remark):
    assert optimize(formula, {"x": (0, 5)}, x0=[x0], **extras).message.endswith(remark)


def test_a_result_pickles_even_if_its_options_do_not():
    problem = hig_sym.Problem("(x^2 - 1)^2", {"x": (-2, 2)}, options={"callback": lambda _: False})
    result = hig_sym.solve(problem, all_optimizers=True)
    assert pickle.loads(pickle.dumps(result)) == result


def test_an_easy_solve_imports_no_heavy_library():
    heavy = {"sympy", "matplotlib", "rich", "hypothesis", "distributed", "pandas", "scipy.optimize"}
    solve = "import sys, hig_sym.cli; hig_sym.cli.main(['minimize', 'x', 'x=0..1'])"
    code = f"{solve}; print({heavy} & {{*sys.modules}})"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert output.endswith("set()\n")
