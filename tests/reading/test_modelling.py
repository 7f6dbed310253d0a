import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from hig_sym import InputError, Kernels
from hig_sym.formula.literals import doubles_around
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.parser import parse
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import read_formula


def ranges(model):
    exact = model.graph.numbers.get
    return [(exact(low.node), exact(high.node)) for low, high in zip(model.lower, model.upper, strict=True)]


def kernels_of(text, variables, parameters=()):
    return Kernels(*read_formula(text, variables, parameters), generated=False)


@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        "0.1",
        " 1/10 ",
        "1e-1",
        Fraction(1, 10),
        Decimal("0.1"),
        np.float64(0.1),
        np.array(0.1),
        sp.Float(0.1),
    ],
    ids=repr,
)
def test_a_tenth_is_exact(tenth):
    model = build_model(Problem("x", {"x": (tenth, 1)}))
    assert ranges(model) == [(Fraction(1, 10), 1)]
    assert model.lower[0][1:] == (math.nextafter(0.1, 0), 0.1)


def test_large_floats_mean_their_decimals():
    assert ranges(build_model(Problem("x", {"x": (np.int64(2**62 + 1), 1e23)}))) == [(2**62 + 1, 10**23)]


@settings(derandomize=True, database=None)
@given(st.fractions(), st.integers(-400, 400))
def test_doubles_around_are_tight(fraction, exponent):
    value = fraction * Fraction(10) ** exponent
    below, above = doubles_around(value)
    assert below == value == above or (below < value < above == math.nextafter(below, math.inf))


@pytest.mark.parametrize(
    "pair", [(None, None), ("-inf", "inf"), (-math.inf, np.inf), (-sp.oo, sp.oo), ("−∞", "+Inf")]
)
def test_infinite_bounds(pair):
    model = build_model(Problem("x", {"x": pair}))
    assert (model.lower, model.upper) == ([(None, -math.inf, -math.inf)], [(None, math.inf, math.inf)])


def test_constant_formulas_may_use_parameters():
    model = build_model(Problem("x", {"x": ("a/2", "b*pi")}, parameters={"a": 0.5, "b": "2a"}))
    assert ranges(model)[0][0] == Fraction(1, 4)
    assert model.upper[0][1:] == (math.pi, math.nextafter(math.pi, 4))


@pytest.mark.parametrize(
    ("pair", "expected"),
    [
        ((-2.5, 3.5), (-2, 3)),
        (("1.00000000000000000001", "2.99999999999999999999"), (2, 2)),
        (("-pi", "e"), (-3, 2)),
        (("1 + exp(-100)", "4 - exp(-100)"), (2, 3)),
        (("1 - exp(-100)", "4 + exp(-100)"), (1, 4)),
        ((0.25, 0.75), (0.25, 0.75)),
        ((None, 0.5), (None, 0)),
    ],
)
def test_integer_bounds_are_rounded_inward(pair, expected):
    assert ranges(build_model(Problem("n", {"n": pair}, integers="n"))) == [expected]


def test_keys_of_every_kind():
    bounds = {"v[1..2]": (0, 1), sp.IndexedBase("v")[3]: (0, 2), sp.Symbol("y"): (0, 3)}
    problem = Problem("sum(v[i], i, 1, n) + y", bounds, "maximize", "v[1] <= y <= 2", ["v[2..3]"], {"n": 3})
    model = build_model(pickle.loads(pickle.dumps(problem)))
    assert variable_order(problem) == list(model.graph.variables) == ["v[1]", "v[2]", "v[3]", "y"]
    assert ranges(model) == [(0, 1), (0, 1), (0, 2), (0, 3)]
    assert model.negated and model.objective == parse(model.graph, "-(v[1] + v[2] + v[3] + y)")
    assert (len(model.constraints), model.integers) == (2, {1, 2})


def test_bounds_as_a_list():
    from scipy.optimize import Bounds

    for bounds in ([(0, 1), (2, 3)], np.array([[0, 1], [2, 3]]), Bounds([0, 2], [1, 3])):
        model = build_model(Problem("x[10] - x[9]", bounds))
        assert (model.graph.variables, ranges(model)) == (("x[9]", "x[10]"), [(0, 1), (2, 3)])
    assert ranges(build_model(Problem(kernels_of("a - b", ["b", "a"]), Bounds(0, 1)))) == [(0, 1), (0, 1)]


@pytest.mark.parametrize("objective", ["x[10] - x[9]", "x @ x", kernels_of("a - b", ["b", "a"])])
def test_a_model_has_the_order_of_a_list_of_bounds(objective):
    problem = Problem(objective, [(0, 1), (2, 3)])
    assert variable_order(problem, build_model(problem)) == variable_order(problem)


def test_kernels_keep_their_order_and_their_graph():
    kernels = kernels_of("a*x - y", ["x", "y"], ["a"])
    size = len(kernels.graph)
    problem = Problem(kernels, {"y": (5, 6), "x": (7, 8)}, parameters={"a": 0.1})
    model = build_model(problem)
    assert (variable_order(problem), ranges(model)) == (["y", "x"], [(7, 8), (5, 6)])
    assert (model.objective, len(kernels.graph)) == (kernels.root, size)
    assert model.parameters == {model.graph.parameters["a"]: model.graph.number(Fraction(1, 10))}


def test_an_exponent_of_parameters_is_worked_out():
    model = build_model(Problem("a*x^(0.3/a)", {"x": (-1, 1)}, parameters={"a": 0.1}))
    assert model.objective == parse(model.graph, "a*x^3")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": {"x": (4, 1)}}, "x are reversed"),
        ({"bounds": {"x": ("0.10000000000000000001", 0.1)}}, "reversed"),
        ({"bounds": {"x": ("pi", math.pi)}}, "reversed"),
        ({"bounds": {"x": ("inf", "1e400")}}, "reversed"),
        ({"bounds": {"x": ("inf", "inf")}}, "no real number"),
        ({"bounds": {"x": (0, math.nan)}}, "not a number"),
        ({"bounds": {"x": (0, 1j)}}, "not a number"),
        ({"bounds": {"x": (0, "1/0")}}, "no real value"),
        ({"bounds": {"x": (0, "y"), "y": (0, 1)}}, "use a constraint"),
        ({"bounds": {"x": "01"}}, "pair"),
        ({"bounds": {"x": {0, 1}}}, "pair"),
        ({"bounds": {"x": (0, 1), "sin": (0, 1)}}, "function"),
        ({"bounds": {"x": (0, 1), sp.Symbol("x"): (0, 2)}}, "twice"),
        ({"bounds": {"x[1..1000000000000]": (0, 1)}}, "limit"),
        ({"bounds": {}}, "give it bounds"),
        ({"bounds": None}, "must map"),
        ({"objective": "x + y", "bounds": [(0, 1), (0, 1)]}, "by name"),
        ({"objective": object()}, "is not a formula"),
        ({"objective": kernels_of("x + y", ["x", "y"])}, "No bounds for y"),
        ({"objective": kernels_of("a*x", ["x"], ["a"])}, "a has no value"),
        ({"subject_to": ["x <= 1", "x +"]}, "constraint 2"),
        ({"integers": ["X"]}, "Did you mean 'x'"),
        ({"parameters": {"x": 1}}, "both"),
        ({"parameters": {"a": math.inf}}, "finite"),
        ({"parameters": {"a": "a"}}, "not a constant"),
        ({"parameters": {"a": "log(-1)"}}, "no real value"),
        ({"sense": "min"}, "sense"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        build_model(Problem(**{"objective": "x", "bounds": {"x": (0, 1)}} | change))


def test_options_are_converted():
    options = read_options(
        {"atol": 0, "max_boxes": 1e6, "time_limit": None, "seed": np.int32(3), "engine": "Tape"}
    )
    assert options == Options(atol=0.0, max_boxes=10**6, time_limit=None, seed=3, engine="tape")
    assert type(options.max_boxes) is type(options.seed) is int


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("timelimit", 1, "Did you mean 'time_limit'"),
        ("tol", 1, "atol"),
        ("atol", -1, "0 or more"),
        ("rtol", math.nan, "finite"),
        ("rtol", None, "finite"),
        ("method", "fast", "'hig'"),
        ("workers", 0, "-1"),
        ("seed", 1.5, "whole"),
        ("progress", "no", "true or false"),
        ("callback", 3, "function"),
        ("checkpoint", 3, "path"),
    ],
)
def test_bad_options(name, value, message):
    with pytest.raises(InputError, match=message):
        read_options({name: value})
