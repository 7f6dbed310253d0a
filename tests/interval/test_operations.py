"""Every operation against Arb: its value, derivatives, grade, point form and reverse, on random boxes."""

import math
from random import Random
from typing import NamedTuple

import numpy as np
import pytest

from hig_sym.formula.contraction import contraction
from hig_sym.formula.derivatives import gradient, jacobian
from hig_sym.formula.operations import CONTINUOUS, DEFINED, DOUBTFUL, HIGHER, LANGUAGE, LIPSCHITZ, SMOOTH
from hig_sym.kernels.assembler import Assembler
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle
from tests.interval.bench import FORMULAS, GRAPH, ROOTS, enclose, evaluate

INF = math.inf
POINTS, BOXES_PER_POINT = 160, 16
RANGES = [(-INF, INF), (-INF, INF), (-1.0, 1.0), (0.0, INF), (-750.0, 750.0), (1.0, 2.0), (-1e8, 1e8)]
EDGES = [0.0, -0.0, 1.0, -1.0, 5e-324, -5e-324, 2.0**-1022, 2.0**40, 709.782712893384, -745.1332191019411]

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy meets infinities on purpose


class Samples(NamedTuple):
    points: np.ndarray  # [point, variable]
    partners: np.ndarray  # [point]: another point, which the first box also holds
    lo: np.ndarray  # [box, point, variable]; the last box is the point itself
    hi: np.ndarray
    truth: np.ndarray  # [below or above, point, formula, value or derivative], NaN if not known
    undefined: np.ndarray  # [point, formula]
    enclosures: np.ndarray  # [end, box, point, formula, output]


def random_point(random):
    x, y = (samples.number(random, *random.choice(RANGES)) for _ in "xy")
    if random.random() < 0.15:
        x = random.choice(EDGES)
    return x, random.choice([y, y, y, y, y, x, -x, math.nextafter(x, 0), random.choice(EDGES)])


def random_reach(random, x, direction):
    steps = [0.0, 0.0, math.ulp(x), abs(x), abs(x) * 2.0 ** -random.randrange(50), 7 * random.random(), INF]
    return x + direction * random.choice([*steps, samples.number(random, 0.0, INF)])


def doubles_beside(ball):
    """The two doubles around the ball's number, or twice the double that it cannot be told from."""
    if ball is None:
        return math.nan, math.nan
    near = float(ball)
    return math.nextafter(near, -INF) if ball < near else near, math.nextafter(
        near, INF
    ) if ball > near else near


@pytest.fixture(scope="module")
def drawn(round_seed):
    random = Random(round_seed)
    points = np.array([random_point(random) for _ in range(POINTS)])
    # Neighbours in x make narrow boxes.
    points = points[np.argsort(points[:, 0], kind="stable")]
    partners = np.array(
        [(k + random.choice([1, 1, 2, random.randrange(POINTS)])) % POINTS for k in range(POINTS)]
    )
    ends = []
    for direction, extreme in (-1, np.minimum), (1, np.maximum):
        reaches = [
            random_reach(random, x, direction) for x in points.ravel().tolist() * (BOXES_PER_POINT - 2)
        ]
        ends.append(
            np.array([extreme(points, points[partners]), *np.reshape(reaches, (-1, POINTS, 2)), points])
        )
    oracles = [Oracle(GRAPH, root) for root in ROOTS]
    truths = [oracle.at(point) for point in points.tolist() for oracle in oracles]
    doubles = [
        doubles_beside(ball) for each in truths for ball in (each.value, *(each.gradient or [None] * 2))
    ]
    return Samples(
        points,
        partners,
        *ends,
        np.transpose(doubles).reshape(2, POINTS, len(ROOTS), 3),
        np.reshape([each.is_undefined for each in truths], (POINTS, -1)),
        enclose(*(end.reshape(-1, 2) for end in ends)).reshape(2, BOXES_PER_POINT, POINTS, len(ROOTS), 4),
    )


def assert_none(faults, drawn):
    """`faults` is indexed by [box, point, formula]."""
    assert not [
        f"{FORMULAS[k]} at {drawn.points[j].tolist()} in {drawn.lo[i, j].tolist()}..{drawn.hi[i, j].tolist()}"
        for i, j, k, *_ in np.argwhere(faults)[:5]
    ]


def breaks_mean_value(values, slopes, drawn):
    """Whether the change from a point to its partner exceeds the slopes [end, point, formula, variable]."""
    step = (drawn.points[drawn.partners] - drawn.points)[:, None]
    changes = np.where(
        step == 0, 0.0, np.where(np.isnan(slopes), np.reshape([-INF, INF], (2, 1, 1, 1)), slopes) * step
    )
    slack = 1e-12 * abs(changes).max(axis=0).sum(axis=-1) + 1e-300
    least, most = changes.min(axis=0).sum(axis=-1) - slack, changes.max(axis=0).sum(axis=-1) + slack
    below, above = np.nextafter(values[0], -INF), np.nextafter(values[1], INF)
    return (below[drawn.partners] - above > most) | (above[drawn.partners] - below < least)


def test_the_formulas_cover_the_language():
    assert {GRAPH.ops[node] for node in GRAPH.reachable(ROOTS)} >= LANGUAGE.keys() - HIGHER.keys()


def test_values_are_enclosed(drawn, record_property):
    (lo, hi), (below, above) = drawn.enclosures[..., 0], drawn.truth[..., 0]
    known = ~np.isnan(below)
    assert known.any(axis=0).all()
    assert_none(known & ~((lo <= below) & (above <= hi)), drawn)
    record_property("operation samples", BOXES_PER_POINT * int(known.sum()))


def test_derivatives_are_enclosed(drawn):
    (lo, hi), (below, above) = drawn.enclosures[..., 1:3], drawn.truth[..., 1:]
    # An empty slope claims nothing: whatever reads it takes it as unknown.
    assert_none((lo > below) | (above > hi), drawn)
    assert_none([~np.isnan(below) & np.isnan(lo[-1])], drawn)


def test_results_are_intervals(drawn):
    lo, hi = drawn.enclosures[..., :3]
    assert_none(~(((lo <= hi) & (lo < INF) & (hi > -INF)) | (np.isnan(lo) & np.isnan(hi))), drawn)


def test_a_point_gets_a_narrow_enclosure(drawn):
    lo, hi = drawn.enclosures[:, -1, :, :, 0]
    size = abs(drawn.truth[0, :, :, 0])
    # These go through exp(y log x) or exp(x - y), which magnifies a rounding by the result's logarithm.
    magnifies = ["^" in text or text == "logsumexp(x, y)" for text in FORMULAS]
    allowed = 3e-14 * np.where(magnifies, 2 + abs(np.log(size)), 1.0)
    normal = (size > 1e-280) & (size < 1e280) & (abs(drawn.points[:, :1]) < 2.0**40)
    cancels = np.array([text == "pi - x" for text in FORMULAS])
    # logsumexp adds to the greater operand, which can cancel too.
    greater = abs(drawn.points.max(axis=1))[:, None] * [text == "logsumexp(x, y)" for text in FORMULAS]
    assert_none([normal & ~cancels & ~(hi - lo <= allowed * (size + greater))], drawn)


def test_grades_claim_only_what_is_true(drawn):
    grades = drawn.enclosures[0, ..., 3]
    assert_none((grades >= DEFINED) & drawn.undefined, drawn)
    moderate = (abs(drawn.truth[0, :, :, 0]) < 1e300) & (abs(drawn.points).max(axis=1) < 1e30)[:, None]
    assert_none((grades >= SMOOTH) & moderate & np.isnan(drawn.truth[0, :, :, 1]), drawn)


def test_slopes_bound_the_change_wherever_the_formula_is_defined(drawn):
    """This is what makes a slope infinite across a jump."""
    enclosures = drawn.enclosures[:, 0]
    broken = breaks_mean_value(drawn.truth[..., 0], enclosures[..., 1:3], drawn)
    assert_none([broken & (enclosures[0, ..., 3] >= DEFINED)], drawn)


@pytest.mark.parametrize("variable", range(2))
def test_hessians_bound_the_change_of_the_gradient(drawn, variable):
    graph = GRAPH.copy()
    rows = jacobian(graph, [gradient(graph, root)[variable] for root in ROOTS])
    assembler = Assembler(graph, {})
    routine = assembler.routine(
        "hessians", "interval", [row.get(k, graph.zero) for row in rows for k in (0, 1)]
    )
    slopes = np.array(assembler.program(routine).enclose(drawn.lo[0], drawn.hi[0], 0, 2 * len(rows)))
    broken = breaks_mean_value(drawn.truth[..., 1 + variable], slopes.reshape(2, POINTS, -1, 2), drawn)
    assert_none([broken & (drawn.enclosures[0, 0, ..., 3] >= SMOOTH)], drawn)


def test_point_forms_are_close_and_know_their_domains(drawn):
    values, truth = evaluate(drawn.points), drawn.truth[0, :, :, 0]
    assert_none([drawn.undefined & ~np.isnan(values)], drawn)
    lo, hi = drawn.enclosures[:, -1, :, :, 0]
    slack = 1e-14 * np.minimum(abs(truth), 1e300) + 1e-300
    assert_none([(abs(truth) < 1e300) & ~((lo - slack <= values) & (values <= hi + slack))], drawn)


def test_contraction_keeps_every_solution(drawn):
    lost = np.zeros((BOXES_PER_POINT, POINTS, len(ROOTS)), bool)
    for k, root in enumerate(ROOTS):
        graph = GRAPH.copy()
        allowed = graph.parameter("allowed")
        outputs = contraction(graph, {root: allowed})
        assembler = Assembler(graph, {})
        program = assembler.program(assembler.routine("contractor", "interval", outputs, [allowed]))
        # The enclosure at the point alone holds its value, and is as narrow a demand as we can make.
        demands = np.tile(drawn.enclosures[:, -1, :, k, :1], (1, BOXES_PER_POINT, 1))
        boxes = np.concatenate([np.reshape([drawn.lo, drawn.hi], (2, -1, 2)), demands], axis=2)
        lo, hi = np.reshape(program.enclose(*boxes, 0, 3), (2, BOXES_PER_POINT, POINTS, 3))
        kept = ((lo[..., :2] <= drawn.points) & (drawn.points <= hi[..., :2])).all(axis=2)
        lost[:, :, k] = ~np.isnan(drawn.truth[0, :, k, 0]) & ~(kept & ~np.isnan(lo[..., 2]))
    assert_none(lost, drawn)


@pytest.mark.parametrize(
    ("text", "x", "y", "expected"),
    [
        ("sqrt(x)", (0, 1), (0, 0), CONTINUOUS),
        ("sqrt(x)", (-5e-324, 1), (0, 0), DOUBTFUL),
        ("sqrt(x)", (5e-324, INF), (0, 0), SMOOTH),
        ("cbrt(x)", (-1, 0), (0, 0), CONTINUOUS),
        ("log(x)", (0, 1), (0, 0), DOUBTFUL),
        ("log1p(x)", (-1, 0), (0, 0), DOUBTFUL),
        ("asin(x)", (0, 1), (0, 0), CONTINUOUS),
        ("acosh(x)", (1, 2), (0, 0), CONTINUOUS),
        ("atanh(x)", (0, 1), (0, 0), DOUBTFUL),
        ("tan(x)", (1, math.pi / 2), (0, 0), SMOOTH),
        ("tan(x)", (1, math.nextafter(math.pi / 2, 2)), (0, 0), DOUBTFUL),
        ("abs(x)", (0, 1), (0, 0), LIPSCHITZ),
        ("min(x, y)", (0, 1), (1, 2), LIPSCHITZ),
        ("hypot(x, y)", (0, 1), (0, 1), CONTINUOUS),
        ("floor(x)", (0.25, 0.5), (0, 0), SMOOTH),
        ("floor(x)", (0, 0.5), (0, 0), CONTINUOUS),
        ("floor(x)", (0.5, 1), (0, 0), DEFINED),
        ("ceil(x)", (0.5, 1), (0, 0), CONTINUOUS),
        ("sign(x)", (0, 1), (0, 0), DEFINED),
        ("x / y", (0, 0), (-1, 0), DOUBTFUL),
        ("x ^ y", (0, 1), (1, 2), CONTINUOUS),
        ("x ^ y", (0, 1), (0, 2), DOUBTFUL),
        ("x^1.5", (0, 1), (0, 0), CONTINUOUS),
        ("x^-2", (-1, 0), (0, 0), DOUBTFUL),
        ("x^-3", (-2, -1), (0, 0), SMOOTH),
        ("atan2(x, y)", (0, 1), (-2, -1), CONTINUOUS),
        ("atan2(x, y)", (-1, 0), (-2, -1), DEFINED),
        ("atan2(x, y)", (0, 1), (0, 1), DOUBTFUL),
        ("where(x < y, 1, 3)", (1, 2), (0, 1), CONTINUOUS),
        ("where(x <= y, 1, 3)", (1, 2), (0, 1), DEFINED),
        ("where(x > 0, log(x), sqrt(y))", (1, 2), (-2, -1), SMOOTH),
    ],
)
def test_grades_at_edges(text, x, y, expected):
    assert enclose(*np.transpose([[x, y]], (2, 0, 1)))[0, 0, FORMULAS.index(text), 3] == expected


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [("abs(x)", (0, 1), (-1, 1)), ("max(x, y)", (0, 1), (0, 1)), ("floor(x)", (0.5, 1), (-INF, INF))],
)
def test_slopes_at_a_kink_or_jump_on_the_edge(text, x, expected):
    assert tuple(enclose([[x[0], 0]], [[x[1], 0]])[:, 0, FORMULAS.index(text), 1]) == expected
