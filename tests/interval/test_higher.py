"""The higher functions against Arb: values, two derivatives, grades, point forms, and how tight they are."""

import functools
import math
from random import Random

import numpy as np
import pytest
from flint import arb, fmpq

from hig_sym.exact.images import coefficients, image
from hig_sym.exact.numbers import double_above, double_below, from_double, precision
from hig_sym.exact.spans import Span, point
from hig_sym.exact.symbolic import ball
from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import gradient
from hig_sym.formula.grades import grade
from hig_sym.formula.operations import DEFINED, HIGHER, SMOOTH
from hig_sym.interval.higher import constants
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.machine import MACHINES
from hig_sym.reading.reader import read_formula
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle, excludes
from tests.interval.bench import on_both_engines

INF = math.inf
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# Each formula, a range, and the greatest width of an enclosure at a point there, relative to the value.
TIGHT = [
    ("lgamma(x)", 0, 3, 4e-14),
    ("lgamma(x)", 3, 1e300, 1e-14),
    ("lgamma(x)", -1e6, -30, 1e-13),
    ("gamma(x)", 0, 171, 1e-13),
    ("gamma(x)", -160, 0, 3e-13),
    ("digamma(x)", 0, 1e300, 2e-13),
    ("polygamma(1, x)", -1e6, 1e300, 1e-14),
    ("polygamma(4, x)", 0, 1e50, 1e-14),
    ("polygamma(99, x)", 0.1, 500, 1e-13),
    ("beta(x, 0.25)", 0, 1e100, 2e-12),
    ("beta(3.5, x)", 0.01, 50, 2e-13),
    ("beta(-2.25, x)", 2.5, 50, 2e-12),
    ("lambertw(x)", -0.3678794411714423, 1e308, 4e-14),
    ("besseli(0, x)", -700, 700, 5e-13),
    ("besseli(7, x)", -30, 30, 4e-14),
    ("besseli(100, x)", 1, 700, 5e-13),
    ("besselj(0, x)", -2, 2, 2e-14),
    ("besselj(-3, x)", -6, 6, 2e-13),
    ("besselj(100, x)", 1, 100, 5e-12),
    ("gammainc(0.5, x)", 0, 1e300, 1e-12),
    ("gammainc(0.001, x)", 0.001, 50, 4e-14),
    ("gammainc(7.3, x)", 0.01, 100, 4e-13),
    ("gammainc(1000, x)", 700, 1500, 1e-11),
    ("gammainc(3000, x)", 2500, 3500, 2e-11),
    ("sigmoid(x)", -700, 700, 4e-15),
    ("softplus(x)", -650, 1e300, 2e-14),
    ("ndtr(x)", -36, 40, 2e-12),
    ("logsumexp(x, 3, 1000)", -1e300, 1e300, 1e-15),
]
FORMULAS = list(dict.fromkeys([text for text, *_ in TIGHT] + ["besselj(1, x)", "beta(x, -x - 1.5)"]))
RANGES = [(-INF, INF), (-8.0, 8.0), (-1.0, 3.0), (0.0, 40.0), (-200.0, 200.0), (0.0, 3000.0), (-0.37, -0.35)]


class Bench:
    def __init__(self, text):
        self.graph, self.root = graph, root = read_formula(text, ["x"])
        [slope] = gradient(graph, root)
        self.oracle = Oracle(graph, root)
        outputs = [root, slope, *gradient(graph, slope), grade(graph, [root])]
        assembler = Assembler(graph, {})
        self.intervals = assembler.program(assembler.routine("higher", "interval", outputs))
        self.points = assembler.program(assembler.routine("higher", "point", [root]))

    def enclose(self, boxes):
        """Indexed by [box, output, end]. The outputs are the value, two derivatives and the grade."""
        lo, hi = np.transpose(boxes)[:, :, None]
        return np.transpose(self.intervals.enclose(lo, hi, 0, 4), (1, 2, 0))


bench_of = functools.cache(Bench)


def drawn(random, count):
    """Pairs of a box and a point in it."""
    boxes = [samples.side(random, *random.choice(RANGES)) for _ in range(count)]
    return [(box, samples.number(random, *box)) for box in boxes]


def test_the_formulas_cover_the_higher_functions():
    assert {op for text in FORMULAS for op in read_formula(text)[0].ops} >= HIGHER.keys()


@pytest.mark.parametrize("text", FORMULAS)
def test_values_slopes_and_grades_hold(text, round_seed):
    bench, pairs = bench_of(text), drawn(Random(round_seed), 120)
    known = 0
    for (box, x), (value, slope, _, (least_grade, _)) in zip(
        pairs, bench.enclose([box for box, _ in pairs]).tolist(), strict=True
    ):
        assert not value[0] > value[1] and value[0] != INF and value[1] != -INF, box
        truth = bench.oracle.at([x])
        assert not (truth.is_undefined and least_grade >= DEFINED), (box, x)
        if truth.value is not None:
            known += 1
            assert not excludes(*value, truth.value), (box, x)
        if truth.gradient and (least_grade == SMOOTH or slope[0] == slope[0]):
            assert not excludes(*slope, truth.gradient[0]), (box, x)
    assert known > 30


@pytest.mark.parametrize("text", FORMULAS)
def test_second_derivatives_bound_the_change_of_the_slope(text, round_seed):
    bench, random = bench_of(text), Random(round_seed)
    boxes = [(x, x + 2.0**-20) for x in (random.uniform(-6, 30) for _ in range(20))]
    for (a, b), (_, _, bend, (least_grade, _)) in zip(boxes, bench.enclose(boxes).tolist(), strict=True):
        if least_grade == SMOOTH:
            [first], [last] = (bench.oracle.at([x]).gradient for x in (a, b))
            with precision(160):
                assert not excludes(*bend, (last - first) / (arb(b) - a)), a


@pytest.mark.parametrize(("text", "lo", "hi", "allowed"), TIGHT)
def test_a_point_gets_a_narrow_enclosure(text, lo, hi, allowed, round_seed):
    bench, random = bench_of(text), Random(round_seed)
    special = [lo, hi, constants.ROOT, *(k + side * 2.0**-40 for k in (1, 2) for side in (-1, 1))]
    xs = [x for x in special if lo <= x <= hi] + [samples.number(random, lo, hi) for _ in range(100)]
    xs = [x for x in xs if abs(x) > 1e-290]
    guesses = bench.points.evaluate(np.array(xs)[:, None], 0, 1)[:, 0]
    for x, (below, above), guess in zip(xs, bench.enclose([(x, x) for x in xs])[:, 0], guesses, strict=True):
        truth = bench.oracle.at([x], gradient=False)
        if truth.is_undefined:
            assert math.isnan(guess) and math.isnan(below), x
        elif truth.value is not None and 1e-280 < (size := abs(float(truth.value))) < 1e300:
            assert not excludes(below, above, truth.value), x
            assert above - below <= allowed * size, x
            assert abs(guess - float(truth.value)) <= allowed * size, x


@pytest.mark.parametrize("order", [0, 1, 2, 7, 30, 100])
def test_where_bessel_j_swings_its_error_is_small_beside_its_height(order, round_seed):
    bench, random = bench_of(f"besselj({order}, x)"), Random(round_seed)
    xs = [order + 10 ** random.uniform(-1, 4) for _ in range(40)] + [20 + order**2 / 4, 1e12]
    for x, (below, above) in zip(xs, bench.enclose([(x, x) for x in xs])[:, 0], strict=True):
        assert not excludes(below, above, bench.oracle.at([x], gradient=False).value), x
        assert above - below <= 3e-15 * min(x + 10, 40 + order**2 / 4), x


@pytest.mark.parametrize(
    ("text", "box", "expected"),
    [
        ("gamma(x)", (5, 5), (24, 24)),
        ("lgamma(x)", (1, 2), (constants.LEAST_LGAMMA[0], 0)),
        ("gamma(x)", (0, INF), (constants.LEAST_GAMMA[0], INF)),
        ("gamma(x)", (-1, 1), (-INF, INF)),
        ("gamma(x)", (200, 300), (1e308, INF)),
        ("digamma(x)", (0, INF), (-INF, INF)),
        ("lambertw(x)", (-1, 0), (-1, 0)),
        ("besselj(0, x)", (0, 0), (1, 1)),
        ("besseli(1, x)", (0, INF), (0, INF)),
        ("gammainc(2, x)", (-1, INF), (0, 1)),
        ("beta(x, 0.25)", (-0.25, -0.25), (0, 0)),
        ("sigmoid(x)", (-INF, INF), (0, 1)),
        ("softplus(x)", (-INF, INF), (0, INF)),
    ],
)
def test_ranges_at_edges(text, box, expected):
    lo, hi = bench_of(text).enclose([box])[0, 0]
    assert (min(lo, 1e308), hi) == expected


@pytest.mark.parametrize("text", FORMULAS)
def test_spans_hold_the_values(text, round_seed):
    bench = bench_of(text)
    graph = bench.graph
    for (lo, hi), x in drawn(Random(round_seed), 25):
        spans = {0: Span(from_double(lo), from_double(hi))}
        with precision(128):
            for node in graph.reachable([bench.root])[1:]:
                operands = [spans[each] for each in graph.operands[node]]
                if node in graph.numbers:
                    spans[node] = point(fmpq(*graph.numbers[node].as_integer_ratio()))
                else:
                    spans[node] = image(graph.ops[node], *operands) if all(operands) else None
            span = spans[bench.root]
            ends = (double_below(span.lo), double_above(span.hi)) if span else (math.nan, math.nan)
        value = bench.oracle.at([x], gradient=False).value
        assert value is None or not excludes(*ends, value), (lo, hi, x)


@pytest.mark.parametrize(
    "function",
    [
        *("gamma", "lgamma", "digamma", "lambertw", "sigmoid", "softplus"),
        *((op, fmpq(n)) for op in ("besselj", "besseli", "hurwitz") for n in (2, 3)),
        ("besselj", fmpq(0)),
        ("gammainc", fmpq(5, 2)),
    ],
    ids=str,
)
@pytest.mark.parametrize("x", [fmpq(-1, 4), fmpq(7, 3)], ids=str)
def test_taylor_series_give_the_value_nearby(function, x):
    op, *order = [function] if isinstance(function, str) else function
    step = fmpq(1, 2**20)
    with precision(300):
        found, nearby = coefficients(function, x, 7), image(op, point(x + step), *map(point, order))
        if nearby is None:
            assert found is None
        else:
            total = sum(ball(c) * step**k for k, c in enumerate(found))
            assert abs(total - ball(nearby.enclosure())) < 1e-33


@pytest.mark.parametrize(("text", "x"), [("lambertw(x)", 3.0), ("sigmoid(x)", -40.0), ("softplus(x)", 900.0)])
def test_a_reverse_finds_the_operand(text, x):
    graph, root = read_formula(text)
    allowed = graph.parameter("allowed")
    outputs, assembler = contraction(graph, {root: allowed}), Assembler(graph, {})
    program = assembler.program(assembler.routine("contractor", "interval", outputs, [allowed]))
    below, above = bench_of(text).enclose([(x, x)])[0, 0]
    [[lo]], [[hi]] = program.enclose(np.array([[-INF, below]]), np.array([[INF, above]]), 0, 1)
    assert lo <= x <= hi < lo + 1e-12 * abs(x)


def test_both_engines_agree(round_seed):
    graph, root = read_formula("lgamma(x) + sigmoid(x)")
    lo, hi = np.transpose([box for box, _ in drawn(Random(round_seed), 200)])[:, :, None]
    assert np.isfinite(on_both_engines(graph, "interval", [root])(lo, hi)).any()


def test_only_tapes_with_a_higher_function_need_the_full_machine():
    assert bench_of("sigmoid(x)").intervals.kernel == MACHINES["interval"].address
    assert bench_of("gamma(x)").intervals.kernel != MACHINES["interval"].address


def test_the_constants_are_what_they_claim():
    with precision(200):
        root = arb(constants.ROOT)
        for _ in range(4):
            root = (root - root.digamma() / arb(2).zeta(root)).mid()
        for (lo, hi), value in [
            (constants.ROOT_REST, root - constants.ROOT),
            (constants.LEAST_LGAMMA, root.lgamma()),
            (constants.LEAST_GAMMA, root.gamma()),
            (constants.HALF_LOG_TWO_PI, (2 * arb.pi()).log() / 2),
            (constants.INVERSE_E_REST, arb(-1).exp() - constants.INVERSE_E),
        ]:
            assert lo < value < hi == math.nextafter(lo, INF)
        at_two = [1 - arb.const_euler(), *((-1) ** k * (arb(k).zeta() - 1) / k for k in range(2, 29))]
        assert constants.LGAMMA_AT_TWO[::-1] == tuple(map(float, at_two))
        at_root = [(-1) ** k * arb(k).zeta(root) for k in range(2, 18)]
        assert constants.DIGAMMA_AT_ROOT[::-1] == tuple(map(float, at_root))
    assert [fmpq(*pair) for pair in constants.BERNOULLI] == [fmpq.bernoulli(2 * k) for k in range(1, 11)]
