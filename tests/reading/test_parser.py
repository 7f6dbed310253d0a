import math
import operator
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hig_sym import InputError
from hig_sym.formula.graph import Graph
from hig_sym.reading.free_names import free_names
from hig_sym.reading.parser import parse, parse_relations
from hig_sym.reading.reader import read_formula

NAMES = ["x", "y", "z", "v[1]", "v[2]", "v[3]", "m[1,2]"]
POINT = [0.7, 1.9, -0.4, 2.0, 3.0, 5.0, 11.0]
x, y, z = POINT[:3]

FLOAT_RULES = {
    **vars(math),
    **vars(operator),
    "pi": lambda: math.pi,
    "square": lambda t: t * t,
    "sign": lambda t: (t > 0) - (t < 0),
    "div": operator.truediv,
    "power": pow,
    "power_fixed": pow,
    "min": min,
    "max": max,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "both": min,
    "either": max,
    "opposite": operator.not_,
}


def value_at_point(graph, node):
    op, operands = graph.ops[node], graph.operands[node]
    if op == "variable":
        return POINT[node]
    if op == "number":
        return graph.numbers[node]
    if op == "where":
        return value_at_point(graph, operands[1 if value_at_point(graph, operands[0]) else 2])
    return FLOAT_RULES[op](*(value_at_point(graph, operand) for operand in operands))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x - y - z", x - y - z),
        ("x / y / z * x", x / y / z * x),
        ("-x^2 + 2^3^2 + 2**-x", -(x**2) + 512 + 2**-x),
        ("2^-x*3 - -y + +z", 2**-x * 3 + y + z),
        ("2x^2 - 3(x+1) + 2 sin(x) + x(x - 1)", 2 * x**2 - 3 * (x + 1) + 2 * math.sin(x) + x * (x - 1)),
        ("2e-1 + 2e - 1 + .5E+1x", 0.2 + 2 * math.e - 1 + 5 * x),
        ("3x^2 y + e^(-x)sin(y) + x²y", 3 * x**2 * y + math.exp(-x) * math.sin(y) + x**2 * y),
        ("np.sin(x) + SIN(x) + math.exp(y)", 2 * math.sin(x) + math.exp(y)),
        ("ln(y) + arctan(z)", math.log(y) + math.atan(z)),
        ("(x − π)² + 2×x·y ÷ 3", (x - math.pi) ** 2 + 2 * x * y / 3),
        ("√(y) + y⁻¹² + 2πx", y**0.5 + y**-12 + 2 * math.pi * x),
        ("x\xa0+\r\n\ty\u200b * np.pi + [x + {y}]", x + y * math.pi + x + y),
        ("log(y, 3) + log(y, 10) + pow(y, x)", math.log(y, 3) + math.log10(y) + y**x),
        ("min(x, y, z) + 10max(z, y, x) + hypot(x, y, z)", z + 10 * y + math.hypot(x, y, z)),
        ("sec(x) + 2csc(x) + 3cot(x)", 1 / math.cos(x) + 2 / math.sin(x) + 3 / math.tan(x)),
        ("sinc(x) + sinc(x - x) + sinc(0)", math.sin(x) / x + 2),
        ("Heaviside(x) + 2Heaviside(z) + 4Heaviside(x - x) + Heaviside(x - x, 8)", 11),
        ("where(0 < x <= 1, 1, 2) + where(0 < y <= 1, 10, 20)", 21),
        ("where(x > 0 or y < 0 and z > 0, 1, 2)", 1),
        ("where((x > 0 or y < 0) & (z > 0), 1, 2)", 2),
        ("where(not x > 1 and x != y, 1, 2)", 1),
        ("sum(i*v[i]^2, i, 1, 3) + m[1, 1 + 1]", 4 + 18 + 75 + 11),
        ("prod(v[i + 1] - v[i], i, 1, 2)", 2),
        ("sum(sum(v[i]*v[j], j, i + 1, 3), i, 1, 3)", 6 + 10 + 15),
        ("sum((-1)^x, x, 1, 3) + x", -1 + x),
        ("prod(x, i, 1, 0) + sum(x, i, 1, 0)", 1),
    ],
)
def test_value(text, expected):
    graph = Graph(NAMES)
    assert value_at_point(graph, parse(graph, text)) == pytest.approx(expected, rel=1e-13)


def test_formulas_are_kept_as_typed():
    graph = Graph(["x", "y"])
    assert parse(graph, "x/x") == graph.apply("div", 0, 0)
    assert parse(graph, "sqrt(x)^2") == graph.apply("square", graph.apply("sqrt", 0))
    assert parse(graph, "x + y + 1") == graph.apply("add", graph.apply("add", 0, 1), graph.one)
    assert parse(graph, "e^x") == graph.apply("exp", 0)
    assert parse(graph, "x^3.0") == graph.apply("power_fixed", 0, graph.number(3))


def test_decimals_are_exact():
    graph = Graph()
    assert parse(graph, "0.1 + 0.2 - 0.3") == graph.zero
    assert graph.numbers[parse(graph, "1.25e-400")] == Fraction(125, 10**402)


@pytest.mark.parametrize("name", ["E", "I", "gamma", "lambda", "e", "pi", "θ", "x₁", "power", "Max"])
def test_any_name_with_bounds_is_a_variable(name):
    graph = Graph([name])
    assert parse(graph, f"{name}^{name}") == graph.apply("power", 0, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (text, "ambiguous")
            for text in ["1/2x", "1/2 sin(x)", "e^2x", "e^2 x", "x^2y", "1/(x)(y)", "1/-2x"]
        ),
        *((text, "ambiguous") for text in ["1/x^(2)y", "x^y z", "np.sinc(x)"]),
        *((text, "not a number") for text in ["x < 1", "y = x^2", "(x < 1)*y", "sin(x < 1)", "-(x < 1)"]),
        ("cso(x)", "Did you mean 'cos'"),
        ("xy", "Did you mean x*y"),
        ("X + 1", "Did you mean 'x'"),
        ("sinx", "Did you mean sin(x)"),
        ("sin^2(x)", "sin(x)^2"),
        ("0,5*x", "0.5"),
        ("sin(0,5*x)", "0.5"),
        ("1 000*x", "operator is missing"),
        ("|x|", "abs(x)"),
        ("(x + 1", "never closed"),
        ("x + 1)", "closes no bracket"),
        ("(x]", "does not match"),
        ("x +", "ends"),
        (" ", "empty"),
        ("atan2(x)", "takes 2 arguments"),
        ("where(x, 1, 2)", "needs a comparison"),
        ("where(x and y < 1, 1, 2)", "works on comparisons"),
        ("v[4]", "'v[4]'"),
        ("sum(v[i + 1], i, 1, 3)", "'v[4]'"),
        ("v[x]", "integer"),
        ("x[1 + 1]", "no index"),
        ("sum(x, i, 7, 1)", "reversed"),
        ("sum(x, 1, 7)", "sum(x[i]^2, i, 1, 7)"),
        ("sum(i, i, 1, 2) + i", "'i'"),
        ("__import__('os')", "__import__"),
    ],
)
def test_refusal_names_the_cause(text, message):
    with pytest.raises(InputError) as error:
        parse(Graph(NAMES), text)
    assert message in str(error.value)


def test_error_points_at_the_place():
    with pytest.raises(InputError) as error:
        parse(Graph(["x"]), "x +\n" * 30 + "2*wrong + x")
    _, line, mark = str(error.value).split("\n")
    assert line[mark.index("^") :].startswith("wrong")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + y <= 3", [("x + y - 3", "<=")]),
        ("x ≥ y", [("y - x", "<=")]),
        ("x*y = 0", [("x*y", "==")]),
        ("0 < x <= y < 1", [("-x", "<"), ("x - y", "<="), ("y - 1", "<")]),
        ("(x > 1) and y == 2", [("1 - x", "<"), ("y - 2", "==")]),
    ],
)
def test_relations(text, expected):
    graph = Graph(NAMES)
    assert parse_relations(graph, text) == [(parse(graph, side), relation) for side, relation in expected]


@pytest.mark.parametrize("text", ["x + y", "x < 0 or x", "not x", "x =< 1", "(x < 1) < 2"])
def test_what_is_no_constraint(text):
    with pytest.raises(InputError):
        parse_relations(Graph(NAMES), text)


def test_free_names():
    assert free_names("b*sin(a) + pi*e + a(a - 1) <= sum(v[i], i, 1, 2) + k", ["k"]) == [
        "b",
        "a",
        "v[1]",
        "v[2]",
    ]
    assert read_formula("v[2] + a*t + v[1]", None, ["a"])[0].variables == ("v[1]", "v[2]", "t")
    with pytest.raises(InputError, match="Did you mean 'cos'"):
        free_names("cso(x)")


def test_large_formulas_work():
    graph = Graph(f"v[{i}]" for i in range(1, 1001))
    total = parse(graph, "sum(sum(v[i]*v[j + 50], j, 1, 50), i, 101, 1000) + " + "+".join(["v[1]"] * 10_000))
    assert len(graph.reachable([total])) > 100_000
    horner = parse(graph, "1 + v[1]*(" * 5000 + "1" + ")" * 5000)
    assert len(graph.reachable([horner])) == 10_002


@pytest.mark.parametrize(
    "text",
    [
        "1e999999999",
        "1" * 5000,
        "1e" + "9" * 5000,
        "x" + "²" * 5000,
        "sum(x, i, 1, 10^12)",
        "sum(x, i, 1, 9^9^9^9)",
        "sum(sum(sum(x, i, 1, 10^4), j, 1, 10^4), k, 1, 10^4)",
        "(" * 100_000 + "x" + ")" * 100_000,
        "sum(" * 2000 + "x" + ", i, 1, 1)" * 2000,
        "x+" * 3_000_000 + "x",
    ],
    ids=lambda text: text[:24],
)
def test_input_past_a_limit_is_refused(text):
    with pytest.raises(InputError) as error:
        parse(Graph(["x"]), text)
    assert len(str(error.value)) < 400


PIECES = [
    *"xyvie012+-*/^()()[]{},,<=²√.|π",
    *["pi", "0.5", "1e3", "<=", "!=", " and ", " or ", "not ", "⁻¹"],
    *["sin(", "where(", "x < 1,", "min(", "log(", "sum(", ", i, 1, 2)", "v[", "v[1]", " ", "np.", "sin"],
]


@settings(max_examples=1500, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_read_or_refused(text):
    graph = Graph(NAMES)
    try:
        free_names(text)
        node = parse_relations(graph, text)[0].node if "<" in text[-4:] else parse(graph, text)
    except InputError:
        return
    assert all(type(part) is int for part in graph.reachable([node]))


ARITHMETIC = st.recursive(
    st.sampled_from(["2", "3", "7", "-5"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "*-", "**2*", "**-1-"]), inner).map("".join)
        | inner.map("({})".format)
    ),
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(ARITHMETIC)
def test_precedence_is_pythons(text):
    graph = Graph()
    try:
        expected = eval("".join(f"Fraction({c})" if c.isdigit() else c for c in text))
    except ZeroDivisionError:
        expected = None
    assert graph.numbers.get(parse(graph, text)) == expected
