"""`compile` and its kernels, within one process."""

import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy

import hig_sym
from hig_sym import InputError, Kernels
from hig_sym.jit.disposable import Disposable
from hig_sym.reading.reader import read_formula
from hig_sym.solver import engines
from tests.jit.processes import ON_X86_LINUX

FORMULA, BOUNDS = "a*x^2 + x*sin(y) + sqrt(y)", {"x": (-5, 5), "y": (0, 9)}


@pytest.fixture(scope="module")
def kernels():
    return hig_sym.compile(FORMULA, ["x", "y"], parameters=["a"])


def uncompiled(formula, parameters=()):
    return Kernels(*read_formula(formula, None, parameters), generated=False)


def test_values_and_shapes(kernels):
    a = {"a": 0.5}
    assert kernels.point([2, 0], a) == 2
    assert kernels.interval([1, 0], [2, 0], a) == (0.5, 2)
    lo, hi = kernels.gradient([1, 0], [2, 0], a)
    assert (lo[0], hi[0], hi[1]) == (1, 2, math.inf)
    # More rows than a batch has, and not a whole number of lanes.
    x, y = np.random.default_rng(0).uniform(0.1, 3, (2, 77))
    rows = np.transpose([x, y])
    assert kernels.point(rows, a) == pytest.approx(x**2 / 2 + x * np.sin(y) + np.sqrt(y))
    slopes = np.transpose([x + np.sin(y), x * np.cos(y) + 0.5 / np.sqrt(y)])
    assert np.array(kernels.gradient(rows, rows, a)) == pytest.approx(np.array([slopes, slopes]))
    assert kernels.interval(rows[:0], rows[:0], a)[0].shape == (0,)


def test_undefined_is_nan(kernels):
    lo, hi, a = [1, -2], [2, -1], {"a": 1}
    assert np.isnan(np.hstack([kernels.point(lo, a), *kernels.interval(lo, hi, a)])).all()
    assert np.isnan(kernels.gradient(lo, hi, a)).all()


@pytest.mark.parametrize(
    ("lo", "hi", "parameters", "message"),
    [
        ([0], [1], {"a": 1}, "shape"),
        ([0, 0], [[1, 1]], {"a": 1}, "must be the same"),
        ([1, 0], [0, 1], {"a": 1}, "lo <= hi"),
        ([0, math.nan], [1, 1], {"a": 1}, "without NaN"),
        ([0, 1j], [1, 1], {"a": 1}, "complex"),
        ([0, 0], [1, 1], None, "a has no value"),
        ([0, 0], [1, 1], {"a": 1, "b": 2}, "no parameter 'b'"),
    ],
)
def test_refusals(kernels, lo, hi, parameters, message):
    with pytest.raises(InputError, match=message):
        kernels.interval(lo, hi, parameters)


def test_a_parameter_means_the_same_however_it_is_given():
    kernels, tenth = uncompiled("a*x + 1/a", ["a"]), Fraction(1, 10)
    for value in 3, 0.1, "0.1", tenth, np.float64(0.1):
        lo, hi = kernels.interval([1], [1], {"a": value})
        exact = Fraction(10, 3) if value == 3 else tenth + 10
        assert Fraction(lo) < exact < Fraction(hi) and hi - lo < 1e-14
    # Only the exact value can tell that this exponent is whole.
    assert uncompiled("x^(1/a)", ["a"]).interval([-1], [-1], {"a": 0.1}) == (1, 1)


def test_threads_share_kernels_and_keep_their_answers(kernels):
    def answers(a):
        return [kernels.gradient([x, 1], [x, 1], {"a": a}) for x in range(300)]

    with ThreadPoolExecutor(3) as pool:
        for a, found in enumerate(pool.map(answers, range(6))):
            assert [lo[0] for lo, _ in found] == pytest.approx(2 * a * np.arange(300) + math.sin(1))


def test_arrays_may_have_any_layout(kernels):
    table = np.arange(12.0).reshape(3, 4)
    for x in table[:, ::2], table.T[:2].T, table[:2, 1], table[0, 1:3].astype(">f8"), np.float32([1, 2]):
        assert np.array_equal(kernels.point(x, {"a": 1}), kernels.point(x.tolist(), {"a": 1}))


@ON_X86_LINUX
@pytest.mark.parametrize("name", ["interval", "gradient"])
def test_the_arithmetic_is_in_vector_instructions(kernels, name):
    assembly = kernels._assembler.generate(kernels._routines[name]).kernel.assembly()
    # The suffix pd means packed doubles, and sd a single one.
    suffixes = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?madd\d+|fn?msub\d+)(pd|sd)\b", assembly)
    assert suffixes.count("pd") > 50 and suffixes.count("sd") == 0


def test_text_sympy_and_kernels_prove_the_same(kernels):
    forms = FORMULA, sympy.sympify(FORMULA), kernels
    results = [hig_sym.minimize(form, BOUNDS, parameters={"a": 0.25}) for form in forms]
    # For each y the least value is sqrt(y) - sin(y)^2, which is 0 at y = 0 and positive elsewhere.
    assert all(result.success and result.lower <= 0 <= result.upper for result in results)
    assert results[2].stats.engine == "generated"


def test_a_hundred_solves_compile_once(kernels, monkeypatch):
    hig_sym.minimize(kernels, BOUNDS, parameters={"a": 1})
    monkeypatch.setattr(Disposable, "_compile", lambda self: pytest.fail("compiled again"))
    for a in range(1, 101):
        result = hig_sym.minimize(kernels, {"x": (-5, 5), "y": ("pi/2", "pi/2")}, parameters={"a": a})
        assert result.stats.engine == "generated"
        assert result.fun == pytest.approx(math.sqrt(math.pi / 2) - 1 / (4 * a), rel=2e-6)


def test_pickling(kernels):
    again = pickle.loads(pickle.dumps(kernels))
    assert (again.variables, again.parameters, again.source) == (("x", "y"), ("a",), kernels.source)
    assert again.interval([1, 0], [2, 0], {"a": 3}) == (3, 12)
    result = hig_sym.minimize(kernels, BOUNDS, parameters={"a": 2})
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_the_source_is_a_module_that_names_the_variables(kernels):
    namespace = {"__name__": "generated"}
    exec(kernels.source, namespace)
    assert {"point", "interval", "gradient"} <= namespace.keys()
    assert {"x", "y", "a"} <= set(re.findall(r"# (\w+)$", kernels.source, re.MULTILINE))


SUMS = [
    "sum(x[i]^2 - 10*cos(2*pi*x[i]), i, 1, {})",
    "sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2, i, 1, {})",
    "sum(sin(x[i])*sin(i*x[i]^2/pi)^20, i, 1, {})",
    "sum(x[i]*sin(sqrt(abs(x[i] - x[i + 1]))), i, 1, {})",
    "sum((a*exp(-b*i/7) - 1/i)^2, i, 1, {})",
    "prod(cos(x[i]/sqrt(i)), i, 1, {})",
]


@pytest.mark.parametrize("pattern", SUMS)
def test_a_thousand_like_terms_take_no_more_code_than_ten(pattern):
    """Compile time follows the length of the source."""
    ten, thousand = (uncompiled(pattern.format(terms)).source.count("\n") for terms in (10, 1000))
    assert thousand <= 1.5 * ten


def test_loops_compute_what_the_tape_does():
    formula = SUMS[1].format(1000)
    generated, tape = hig_sym.compile(formula), uncompiled(formula)
    assert "for term in" in generated.source
    lo = np.random.default_rng(0).uniform(-2, 2, (9, 1001))
    assert generated.point(lo) == pytest.approx(
        (100 * (lo[:, 1:] - lo[:, :-1] ** 2) ** 2 + (1 - lo[:, :-1]) ** 2).sum(axis=1)
    )
    assert np.array_equal(generated.interval(lo, lo + 0.1), tape.interval(lo, lo + 0.1))
    assert np.array_equal(generated.gradient(lo, lo + 0.1), tape.gradient(lo, lo + 0.1))


@pytest.mark.parametrize(("seconds_per_line", "engine"), [(0.0, "generated"), (1e9, "tape")])
def test_a_run_changes_engine_only_if_that_pays(seconds_per_line, engine, monkeypatch):
    problem = hig_sym.Problem(f"x^4 - x*{'x*' * len(engine)}y + y^2", {"x": (-1, 2), "y": (-1, 2)})
    on_the_tape = hig_sym.solve(problem, engine="tape")
    monkeypatch.setattr(engines, "_FIRST_LOOK", 0.0)
    monkeypatch.setattr(engines, "_SECONDS_TO_WRITE", 0.0)
    monkeypatch.setattr(engines, "_SECONDS_PER_LINE", seconds_per_line)
    result = hig_sym.solve(problem)
    assert result.stats.engine == engine
    assert (result.lower, result.upper) == (on_the_tape.lower, on_the_tape.upper)
