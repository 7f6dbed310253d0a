from fractions import Fraction

import pytest
import sympy as sp

from hig_sym import InputError
from hig_sym.formula.functions import UNARY
from hig_sym.formula.graph import Graph
from hig_sym.formula.to_sympy import to_sympy
from hig_sym.reading.meaning import settled_formula
from hig_sym.reading.parser import parse, parse_relations
from hig_sym.reading.reader import Reader, read_formula

x, y, i, j = sp.symbols("x y i j")
v = sp.IndexedBase("v")
NAMES = ["x", "y", "v[1]", "v[2]", "v[3]"]


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (x - y, "x - y"),
        (-x / y**2, "-(x/y^2)"),
        (1 / sp.sqrt(x), "1/sqrt(x)"),
        (x**y + sp.pi, "pi + x^y"),
        (sp.E * x, "e*x"),
        (x ** sp.Float(2), "x^2"),
        (0.1 * x, "0.1*x"),
        (sp.Float("0.12345678901234567890123", 23) * x, "0.12345678901234567890123*x"),
        (sp.Float(10) ** 400 * x, "1e400*x"),
        (sp.Symbol("x", positive=True) + 1, "1 + x"),
        (sp.Abs(sp.exp(x)), "exp(x)"),
        (sp.ceiling(x), "ceil(x)"),
        (sp.Max(x, y, 1), "max(1, x, y)"),
        (sp.atan2(y, x), "atan2(y, x)"),
        (sp.sinc(x), "sinc(x)"),
        (sp.cot(x), "cot(x)"),
        (sp.asec(x), "acos(1/x)"),
        (sp.Heaviside(x), "Heaviside(x)"),
        (sp.Heaviside(x, 1), "Heaviside(x, 1)"),
        (sp.Mod(x, 3), "x - 3floor(x/3)"),
        (sp.Piecewise((x, x < 0), (y, sp.Ne(y, 1)), (2, True)), "where(x < 0, x, where(y != 1, y, 2))"),
        (sp.Piecewise((x, (x > 0) | (y > 1))), "where(x > 0 or y > 1, x, 0/0)"),
        (sp.Piecewise((sp.nan, x < 0), (x, True)), "where(x < 0, 0/0, x)"),
        (sp.Sum(v[i] ** i, (i, 1, 3)), "v[1] + v[2]^2 + v[3]^3"),
        (sp.Sum(v[j], (j, i, 3), (i, 2, 3)), "v[2] + v[3] + v[3]"),
        (sp.Product(v[sp.Idx("k") + 1], (sp.Idx("k"), 0, 1)), "v[1]*v[2]"),
        (sp.Poly(x**2 + 1), "1 + x^2"),
    ],
    ids=str,
)
def test_import(expression, text):
    graph = Graph(NAMES)
    assert settled_formula(graph, Reader(graph).formula(expression)) == parse(graph, text)


def test_a_double_means_its_shortest_decimal():
    graph, root = read_formula(sp.Float(0.1 + 0.2))
    assert graph.numbers[root] == Fraction("0.30000000000000004")


def test_relations():
    graph = Graph(NAMES)
    read = Reader(graph).relations
    assert set(read((x > 1) & sp.Eq(y, 2))) == set(parse_relations(graph, "x > 1 and y == 2"))
    assert read(sp.false) == parse_relations(graph, "1 <= 0")
    for wrong in (x | (x > 1), x + 1, x == 1):
        with pytest.raises(InputError, match="not a constraint"):
            read(wrong)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (x + sp.I, "imaginary"),
        (x / 0, "zoo"),
        (sp.zeta(x), "zeta"),
        (sp.Function("sin")(x), "not supported"),
        (sp.re(sp.sqrt(x), evaluate=False), "not supported"),
        (sp.Derivative(x**2, x), "doit"),
        (sp.Sum(x**i, (i, 1, sp.oo)), "infinite"),
        (sp.Sum(x**i, (i, 1, 10**12)), "more than"),
        (sp.Sum(x**i, (i, 5, 1)), "reversed"),
        (sp.Sum(i, (i, 1, x)), "integer"),
        (sp.Symbol("height"), "height"),
        (x < 1, "not a number"),
    ],
    ids=str,
)
def test_refusals(expression, message):
    with pytest.raises(InputError, match=message):
        Reader(Graph(NAMES)).formula(expression)


def test_free_symbols_are_sorted_and_leave_out_indices():
    graph, _ = read_formula(y + x * sp.Sum(v[i], (i, 9, 10)), None, [y])
    assert graph.variables == ("v[9]", "v[10]", "x")


@pytest.mark.parametrize(
    ("text", "expression"),
    [
        ("0.5*x^2 + sin(x) - 3", x**2 / 2 + sp.sin(x) - 3),
        ("y/x^2 - 2*x*y", y / x**2 - 2 * x * y),
        ("e + pi*v[1]", sp.E + sp.pi * v[1]),
        ("where(x < 1, x, where(y <= 2, y, 3))", sp.Piecewise((x, x < 1), (y, y <= 2), (3, True))),
    ],
)
def test_export_is_what_a_user_would_build(text, expression):
    assert to_sympy(*read_formula(text)) == expression


@pytest.mark.parametrize(
    "text",
    [
        *(
            "x/x",
            "sqrt(x)^2",
            "exp(log(x))",
            "-log(x) + log(x)",
            "0*log(x)",
            "x/(y/x)",
            "1/(1/x)",
            "log(x)^0",
        ),
        *("cbrt(x)", "x^(1/3)", "x^y", "atan2(y, x)", "min(x, y)"),
        "where(where(x < 0, x/x, y) < 1, x, y)",
    ],
)
def test_export_and_import_keep_the_formula_and_so_its_domain(text):
    graph, root = read_formula(text, NAMES)
    assert Reader(graph).formula(to_sympy(graph, root)) == root


@pytest.mark.parametrize(
    ("text", "value"),
    [("cbrt(-16x)", -2), ("log2(16x)", 3), ("log10(200x)", 2), ("hypot(6x, 4)", 5), ("expm1(log1p(x))", 0.5)],
)
def test_exported_values(text, value):
    assert float(to_sympy(*read_formula(text)).subs(x, sp.S.Half)) == pytest.approx(value)


def test_every_function_exports():
    for op in set(UNARY) - {"cbrt", "expm1", "log1p", "log2", "log10"}:
        graph, root = read_formula(f"{op}(x)")
        assert Reader(graph).formula(to_sympy(graph, root)) == root


def test_deep_and_long_expressions():
    deep = x
    for _ in range(3000):
        deep = sp.Pow(sp.Add(1, deep, evaluate=False), 3, evaluate=False)
    graph, root = read_formula(deep)
    assert root == parse(graph, "(1 + " * 3000 + "x" + ")^3" * 3000)
    assert len(to_sympy(*read_formula("sum(x^i, i, 1, 3000)")).args) == 3000
