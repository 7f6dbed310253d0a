"""The reader of .nl files. Expected values follow Gay's "Writing .nl Files"."""

import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction

import pytest

import hig_sym
from hig_sym import InputError
from hig_sym.reading.modelling import build_model
from tests.reading.ampl.nl_files import (
    EXAMPLE,
    EXAMPLE_COUNTS,
    EXAMPLE_MAXIMUM,
    FORMS,
    loaded,
    nl_bytes,
    objective_file,
    value_at,
)

TEXT = nl_bytes(EXAMPLE_COUNTS, EXAMPLE)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_problem_that_it_states(form, tmp_path):
    problem = loaded(tmp_path, nl_bytes(EXAMPLE_COUNTS, EXAMPLE, form))
    assert (problem.sense, problem.name, problem.integers) == ("maximize", "m", ("x[1]", "x[3]"))
    assert list(problem.bounds.values()) == [(0, 3), (0, 4), (-math.inf, math.inf), (0, 1)]
    assert str(problem.objective) == "2*x[0] + x[0]*x[1] - x[2]^2 + 3*x[3]"
    rows = ["2*x[0] + x[0]*x[1] >= -1", "1 <= x[0] + x[1] <= 4.5", "x[2] - x[3] == 0.1"]
    assert list(map(str, problem.subject_to)) == rows
    assert list(problem.options["x0"].values()) == [3, 0, -0.5, 0]
    assert problem == loaded(tmp_path, TEXT) == pickle.loads(pickle.dumps(problem))
    assert problem.objective != problem.subject_to[0].body


def test_a_loaded_problem_is_solved_shown_stored_and_changed_like_any_other(tmp_path):
    problem = loaded(tmp_path, TEXT)
    result = hig_sym.solve(problem)
    assert result.success and result.lower <= EXAMPLE_MAXIMUM <= result.upper
    assert pickle.loads(pickle.dumps(result)) == result and "4.5" in result._repr_html_()
    narrower = hig_sym.solve(replace(problem, subject_to=[*problem.subject_to, "x[3] == 0"]))
    assert narrower.success and narrower.lower <= Fraction("9.99") <= narrower.upper


SAVED = {
    "Windows": lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "comments": lambda data: data.replace(b"\n", b"\t#x_1 [a b]\n"),
    "no last newline": bytes.rstrip,
    "empty lines": lambda data: b"\n" + data.replace(b"\nr\n", b"\n\n r \n") + b"\n\n",
}


@pytest.mark.parametrize("saved", SAVED)
def test_text_is_read_as_editors_save_it(saved, tmp_path):
    assert loaded(tmp_path, SAVED[saved](TEXT)) == loaded(tmp_path, TEXT)


def test_any_name_is_kept(tmp_path):
    names = ["flow['New York',1.5]", "sin", "b[1].x[1..3]", "pi"]
    (tmp_path / "m.col").write_text("\n".join([*names, "d"]))
    (tmp_path / "m.row").write_text("least\nbudget[2]\nlink\nprofit\n")
    problem = loaded(tmp_path, TEXT)
    assert [row.name for row in problem.subject_to] == ["least", "budget[2]", "link"]
    result = hig_sym.solve(problem, x0=dict.fromkeys(names, 1), checkpoint=tmp_path / "run")
    assert list(result.point) == names and result.lower <= EXAMPLE_MAXIMUM <= result.upper
    assert hig_sym.solve(problem, checkpoint=tmp_path / "run").success


@pytest.mark.parametrize(
    "names, cause", [("a b c", "3 names"), ("a b c a", "twice"), ("a b c \x1b", "printed")]
)
def test_names_that_do_not_fit_are_refused(names, cause, tmp_path):
    (tmp_path / "m.col").write_text(names.replace(" ", "\n"))
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, TEXT)


def _hinged(x):
    """Slopes -1, 0.5 and 2, with breakpoints at -1 and 1, through the origin."""
    return -0.5 - (x + 1) if x < -1 else x / 2 if x < 1 else 0.5 + 2 * (x - 1)


FUNCTIONS = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos"
OPERATORS = {
    **{
        f"o{code}; v0": lambda x, y, name=name: getattr(math, name)(x)
        for code, name in enumerate(FUNCTIONS.split(), 37)
        if name != "atan2"
    },
    "o48; v0; v1": math.atan2,
    "o1; v0; o1; v1; o16; o16; v0": lambda x, y: x - (y - x),
    "o3; v0; o2; v1; o0; v0; n-7.0": lambda x, y: x / (y * (x - 7)),
    "o4; v0; v1": math.fmod,
    "o5; o5; o15; v0; v1; n-2.0": lambda x, y: (abs(x) ** y) ** -2,
    "o16; o5; o16; v0; o5; n-2.0; s2": lambda x, y: -(x**4),
    "o6; v0; v1": lambda x, y: max(x - y, 0),
    "o11; 3; v0; v1; n0.5": lambda x, y: min(x, y, 0.5),
    "o12; 2; v0; o12; 1; v1": max,
    "o0; o13; v0; o14; v1": lambda x, y: math.floor(x) + math.ceil(y),
    "o54; 3; v0; o16; v1; l70000": lambda x, y: x - y + 70000,
    "o55; v0; v1": lambda x, y: math.trunc(x / y),
    "o58; o3; v0; s3; s1": lambda x, y: math.trunc(x / 3 * 10) / 10,
    "o64; 3; s-1; s-1; n0.5; s1; s2; v0": lambda x, y: _hinged(x),
    "o59; 3; o22; v0; v1; o23; v0; v1; o24; v0; v1": lambda x, y: (x < y) + (x <= y) + (x == y),
    "o59; 3; o28; v0; v1; o29; v0; v1; o30; v0; v1": lambda x, y: (x >= y) + (x > y) + (x != y),
    "o35; o21; o29; v0; s0; o29; o43; v0; s0; v1; s5": lambda x, y: y if x > 0 and math.log(x) > 0 else 5,
    "o35; o20; o23; v0; s0; o29; o43; v0; s0; v1; s5": lambda x, y: y if x <= 0 or math.log(x) > 0 else 5,
    "o35; o34; o70; 3; o22; v0; s1; s1; o22; v1; s1; v0; v1": lambda x, y: y if x < 1 and y < 1 else x,
    "o35; o71; 3; o22; v0; s0; s0; o22; v1; s0; v0; v1": lambda x, y: x if x < 0 or y < 0 else y,
    "o35; o72; o22; v0; s0; o22; v1; s0; s1; s1; s2": lambda x, y: 1 if x >= 0 or y < 0 else 2,
    "o35; o73; o22; v0; s0; o22; v1; s0; s1; s2": lambda x, y: 1 if (x < 0) == (y < 0) else 2,
    "o54; 3; o76; v0; s3; o77; v0; o78; s2; v1": lambda x, y: x**3 + x**2 + 2**y,
    "o79; v0": lambda x, y: 1 / (1 + math.exp(-x)),
    "o80; v0; n1.5": lambda x, y: math.copysign(abs(x) ** 1.5, x),
}


@pytest.mark.parametrize("expression", OPERATORS)
def test_an_operator_has_ampls_value_and_so_has_its_text(expression, tmp_path):
    formula = loaded(tmp_path, objective_file(expression, "binary")).objective
    for x, y in [(0.25, 2), (-2.75, 1.25), (3.5, -1.5), (-0.5, -0.5), (1.75, 0.5)]:
        try:
            expected = OPERATORS[expression](x, y)
        except ValueError:
            expected = math.nan
        for each in (formula, str(formula)):
            assert value_at(each, {"x[0]": x, "x[1]": y}) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("form", ["text", "binary"])
@pytest.mark.parametrize("floats, tenth", [("decimal", Fraction(1, 10)), ("exact", Fraction(0.1))])
def test_numbers_mean_what_floats_mean(form, floats, tenth, tmp_path):
    problem = loaded(tmp_path, objective_file("o2; s3; n0.10000000000000001", form))
    model = build_model(replace(problem, floats=floats))
    assert model.graph.numbers[model.objective] == 3 * tenth


def test_only_position_tells_which_variables_are_integers(tmp_path):
    # Two each are nonlinear in both, in constraints and in objectives. Then: a real, a binary, an integer.
    counts = "9 0 0 0 0; 0 0; 0 0; 4 6 2; 1 1 1 1 1; 0 0; 0 0; 0 0 0 0 0"
    problem = loaded(tmp_path, nl_bytes(counts, "b" + "; '2 0.0" * 9))
    assert problem.integers == ("x[1]", "x[3]", "x[5]", "x[7]", "x[8]")
    assert problem.bounds["x[7]"] == (0, 1) and problem.bounds["x[8]"] == (0, math.inf)


def test_crossed_bounds_are_infeasible(tmp_path):
    result = hig_sym.solve(loaded(tmp_path, TEXT.replace(b"0 0.0 3.0", b"0 3.0 2.0")))
    assert result.status == "infeasible" and [row.name for row in result.conflict] == ["the bounds of x[0]"]


def test_sharing_and_depth_cost_no_more_than_the_file(tmp_path):
    # Written out, the last of these defined variables would have 2^300 terms.
    defined = ";".join(f"V{k} 0 0; o0; o41; v{k - 1}; o46; v{k - 1}" for k in range(2, 302))
    problem = loaded(tmp_path, objective_file("o41;" * 20_000 + "v301", defined=defined))
    assert len(build_model(problem).graph) < 21_000 and len(repr(problem)) < 1000
    assert pickle.loads(pickle.dumps(problem)) == problem


REFUSED = [
    ("S0 1 priority", "S0 1 sosno", "SOS"),
    ("S4 1 scale", "S4 1 sosref", "SOS"),
    ("'4 0.1", "'5 1 2", "Complementarity"),
    ("4 3 1 1 1; 1 1", "4 3 1 1 1; 1 1 1 0 0 0", "Complementarity"),
    ("4 3 1 1 1", "4 3 1 1 1 1", "Logical"),
    ("4 3 1 1 1", "4 3 2 1 1", "2 objectives"),
    ("4 3 1 1 1", "4000000000 3 1 1 1", "limit"),
    ("4 3 1 1 1", "4 3000000000 1 1 1", "limit"),
    ("1 0 1 0 0", "1 0 3 0 0", "do not fit"),
    ("C0;", "F0 0 1 gsl_erf; C0;", "gsl_erf"),
    ("o2;", "o57;", "round"),
    ("o2;", "o74;", "alldiff"),
    ("o2;", "o99;", "o99"),
    ("o2;", "o54; 2000000000;", "Expected an operator"),
    ("o2; v0", "o2; v4", "before it is defined"),
    ("o2; v0", "o2; v-1", "does not exist"),
    ("C1;", "C0;", "twice"),
    ("C1;", "C3;", "no segment C"),
    ("C1; n0.0;", "", "C1 is missing"),
    ("n0.0", "n1.e999", "not a real number"),
    ("'4 0.1", "'4 1.e999", "no real number"),
]


@pytest.mark.parametrize("form", ["text", "binary"])
@pytest.mark.parametrize("old, new, cause", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(form, old, new, cause, tmp_path):
    with pytest.raises(InputError, match=f"m.nl: .*{cause}"):
        loaded(tmp_path, nl_bytes(EXAMPLE_COUNTS.replace(old, new), EXAMPLE.replace(old, new), form))


def test_too_many_operations_are_refused(tmp_path):
    with pytest.raises(InputError, match="limit of 1,000,000"):
        loaded(tmp_path, TEXT.replace(b"o2\n", b"o16\n" * 10**6 + b"o2\n"))


def test_an_error_names_its_line(tmp_path):
    with pytest.raises(InputError, match="line 19: Expected an integer, but found '1x'"):
        loaded(tmp_path, TEXT.replace(b"\nv1\n", b"\nv1x\n"))


@pytest.mark.parametrize("form, spare", [("text", len(".0\n")), ("binary", 0)])
def test_a_file_that_is_cut_short_is_refused(form, spare, tmp_path):
    data = nl_bytes(EXAMPLE_COUNTS, EXAMPLE, form)
    for length in range(len(data) - spare):
        with pytest.raises(InputError):
            loaded(tmp_path, data[:length])


def damaged(data, draw):
    pieces = [
        b"-",
        b"9" * 12,
        b"\n",
        b"\0",
        b"\xff\xff\xff\x7f",
        b"nan",
        b"e999",
        b"\no54\n",
        b"\nv4\n",
        b" ",
    ]
    for _ in range(draw.randint(1, 3)):
        at, other = draw.randrange(len(data)), draw.randrange(len(data))
        new = draw.choice(
            [draw.choice(pieces), draw.randbytes(1), b"%d" % draw.randrange(9), data[other:][:9]]
        )
        data = data[:at] + new + data[at + draw.choice([0, 1, len(new), 7]) :]
    return data


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_is_a_valid_problem_or_an_input_error(form, tmp_path):
    draw, data, read = random.Random(form), nl_bytes(EXAMPLE_COUNTS, EXAMPLE, form), 0
    for _ in range(500):
        try:
            problem = loaded(tmp_path, damaged(data, draw))
        except InputError:
            continue
        build_model(problem)
        read += 1
    assert 10 < read < 250
