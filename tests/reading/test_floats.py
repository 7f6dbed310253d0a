"""What a float means, in every job, and hexadecimal floats."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import hig_sym
from hig_sym import InputError
from hig_sym.cli import main

# The double 0.1 is a little above 1/10. This formula magnifies the difference, and is 0 for the decimal.
EXCESS = "(a - 1/10)*10^18"
OF_THE_DOUBLE = (Fraction(0.1) - Fraction(1, 10)) * 10**18
MEANINGS = pytest.mark.parametrize("floats, value", [("decimal", 0), ("exact", OF_THE_DOUBLE)])
UNIT = {"x": (0, 1)}
x = sympy.Symbol("x")


def finds(result, value):
    return result.lower <= value <= result.upper and result.upper - result.lower < 1e-3


@MEANINGS
def test_every_job_reads_a_parameter_by_the_option(floats, value):
    formula, given = f"x + {EXCESS}", {"parameters": {"a": 0.1}, "floats": floats}
    assert finds(result := hig_sym.minimize(formula, UNIT, **given), value)
    assert finds(hig_sym.solve(result.problem), value)
    assert finds(hig_sym.enclose(formula, UNIT, **given).maximum, value + 1)
    assert finds(hig_sym.sweep(formula, UNIT, {"a": [0.5, 0.1]}, floats=floats)[1], value)
    assert bool(hig_sym.prove("x + a > 1/10", UNIT, **given)) == (floats == "exact")


@MEANINGS
def test_bounds_data_and_sympy_follow_the_option(floats, value):
    assert finds(hig_sym.minimize(EXCESS, {"a": (0.1, 1)}, floats=floats), value)
    fit = hig_sym.fit(f"{EXCESS} ~ x", {"a": np.array([0.1])}, {"x": (-1, 0)}, "absolute", floats=floats)
    assert finds(fit, value)
    magnified = 10**18 * sympy.UnevaluatedExpr(0.1 * x - sympy.Rational(1, 10))
    assert finds(hig_sym.minimize(magnified, {x: (1, 2)}, floats=floats), value)


@pytest.mark.parametrize(
    "number", [np.float32(0.1), np.longdouble(1) / 10, np.array(0.1), 5e-324, sympy.Float("0.1", 30)]
)
def test_an_exact_float_of_any_width_is_its_binary_value(number):
    if isinstance(number, sympy.Float):
        exact = sympy.Rational(number)
    else:
        exact = Fraction(*np.asarray(number)[()].as_integer_ratio())
    assert hig_sym.prove("a == b", {}, parameters={"a": number, "b": exact}, floats="exact")


def test_typed_decimals_stay_decimals():
    assert hig_sym.prove("0.1 + a == 3/10", {}, parameters={"a": "0.2"}, floats="exact")


def test_kernels_keep_the_meaning_that_they_were_compiled_with():
    kernels = pickle.loads(pickle.dumps(hig_sym.compile("a*x", ["x"], ["a"], floats="exact")))
    assert kernels.interval([1], [1], {"a": 0.1}) == (0.1, 0.1)
    for floats, holds in [(None, True), ("decimal", False)]:
        result = hig_sym.minimize(kernels, UNIT, subject_to="a > 1/10", parameters={"a": 0.1}, floats=floats)
        assert result.success == holds


def test_kernels_with_shortened_floats_cannot_pass_for_exact():
    with pytest.raises(InputError, match="Compile with floats='exact'"):
        hig_sym.minimize(hig_sym.compile(0.1 * x), UNIT, floats="exact")


@pytest.mark.parametrize(
    "typed, options, flags, value",
    [
        ("0.1", "", [], 0),
        ("0.1", 'floats = "exact"', [], OF_THE_DOUBLE),
        ("0.1", 'floats = "exact"', ["--floats", "decimal"], 0),
        ("0.10000000000000001", "", [], 10),
        ("0.10000000000000001", "", ["--floats", "exact"], OF_THE_DOUBLE),
        ('"0.1"', "", ["--floats", "exact"], 0),
        ('"0x1.999999999999ap-4"', "", [], OF_THE_DOUBLE),
    ],
)
def test_a_problem_file_and_the_command_line(typed, options, flags, value, tmp_path, capsys):
    path = tmp_path / "problem.toml"
    path.write_text(f'minimize = "{EXCESS}"\n[bounds]\na = [{typed}, 1]\n[options]\n{options}\n')
    assert main(["solve", str(path), "--json", *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert value - 1e-3 < answer["lower"] <= value <= answer["upper"] < value + 1e-3


@pytest.mark.parametrize("first, second", [("decimal", "exact"), ("exact", "decimal")])
def test_the_meaning_belongs_to_a_checkpoints_identity(first, second, tmp_path):
    path = tmp_path / "run.ckpt"
    for _ in range(2):
        assert hig_sym.minimize("x^2", UNIT, checkpoint=path, floats=first).success
    with pytest.raises(InputError, match="differ in the floats"):
        hig_sym.minimize("x^2", UNIT, checkpoint=path, floats=second)


@pytest.mark.parametrize(
    "text, value",
    [
        ("0x1.8p-3", "3/16"),
        ("-0X.Cp+2", "-3"),
        ("0xep0x", "14x"),
        ("0x1.00000000000000001p0", "1 + 16^-17"),
        ("0x1p-1074", "2^-1074"),
        ("0x1", "0*x1"),
    ],
)
def test_hexadecimal_floats(text, value):
    assert hig_sym.prove(f"{text} == {value}", {"x": (1, 2), "x1": (1, 2)})


def test_what_is_no_meaning_or_too_large_is_refused():
    with pytest.raises(InputError, match="'decimal', 'exact'"):
        hig_sym.compile("x", floats="binary")
    with pytest.raises(InputError, match="exponent"):
        hig_sym.minimize("0x1p999999999*x", UNIT)
