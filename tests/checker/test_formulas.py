"""The checker's reading and arithmetic agree with the solver's parser and the oracle, which it never sees."""

from random import Random

import pytest
from flint import arb, arb_mat

from hig_sym import Problem
from hig_sym.checker import intervals as iv
from hig_sym.checker.errors import Malformed, Refused
from hig_sym.checker.linear import least_above_plane
from hig_sym.checker.models import Models
from hig_sym.checker.operations import DEFINITIONS, INTERNAL, OPERATIONS
from hig_sym.checker.parser import decimal, expanded
from hig_sym.checker.problem import Constraint
from hig_sym.checker.problem import Problem as CheckedProblem
from hig_sym.checker.propagation import narrowed
from hig_sym.checker.regions import Goal
from hig_sym.checker.taylor import free_variables
from hig_sym.reading.modelling import build_model
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle

CALLS = {(name, len(row.slopes)) for name, row in OPERATIONS.items() if name not in INTERNAL} | {*DEFINITIONS}
TEXTS = [f"{name}({', '.join('xy'[:count])})" for name, count in sorted(CALLS)] + [
    *(f"x^{p}" for p in ("2", "3", "-1", "-2", "0.5", "1.5", "-0.5", "(1/3)", "y", "floor(y)", "0")),
    *(
        "x*y",
        "x*log(x)",
        "atan2(x + 9, y + 50)",
        "atan2(x + 50, y - 50)",
        "sin(x*y/9)*exp(y/9)",
        "x/y",
        "-x^2",
        "2^-x^2",
        "x - y - 1",
        "x/y/3",
        "2**x*y",
        "e^x + pi",
        "min(x, y, 0.5)",
    ),
    *(f"where({c}, log(x), y)" for c in ("x == y", "x != y", "0 < x <= y", "not x < 1 and y > 0 or y < -1")),
]
ENDS = [-40.0, -4.0, -2.0, -1.0, -0.5, -1e-9, 0.0, 0.0, 0.25, 1.0, 1.0, 1.5, 2.0, 7.0]


@pytest.fixture(autouse=True)
def precision():
    with iv.working_precision():
        yield


def read(text):
    return CheckedProblem({"minimize": text, "bounds": dict.fromkeys("xy", ["-inf", "inf"])})


def meets(ends, ball):
    return ends is not None and not (ball < ends[0] or ball > ends[1])


def compare(text, random, boxes):
    """Values, domains, slopes, narrowing, planes and models, each at points of random boxes."""
    model = build_model(Problem(text, dict.fromkeys("xy", (None, None))))
    oracle, problem = Oracle(model.graph, model.objective), read(text)
    names, root, calculus = model.graph.variables, problem.objective, problem.calculus
    tape, compared = calculus.tape(root), 0
    for _ in range(boxes):
        sides = [sorted(random.choices(ENDS, k=2)) for _ in "xy"]
        box = {i: (arb(lo), arb(hi)) for i, (lo, hi) in enumerate(sides)}
        ranges, seen = tape.enclose(dict(box)), []
        for _ in range(3):
            x = [random.choice([lo, hi, random.uniform(lo, hi)]) for lo, hi in sides]
            value = oracle.at([x["xy".index(name)] for name in names], gradient=False).value
            if value is None:
                # The oracle also gives up where it cannot decide, which takes more than one operation.
                assert text not in TEXTS or not tape.is_regular(ranges, continuous=False), (text, x)
                continue
            assert meets(ranges[root], value), (text, sides, x)
            seen.append(([arb(t) for t in x], value))
            compared += 1
        for x, value in seen:
            check_narrowing(problem, box, x, value)
            check_plane(problem, ranges, x, value, random)
            check_model(problem, box, x, value)
        try:
            slopes = calculus.slopes(ranges, root)
        except Refused:
            continue
        for (x, value), (z, other) in zip(seen, seen[1:], strict=False):
            change = iv.weighted_sum(iv.ZERO, [(z[i] - x[i], slope) for i, slope in slopes.items()])
            assert meets(change, other - value), (text, x, z)
    return compared


def check_narrowing(problem, box, x, value):
    goal = Goal(problem.calculus, problem.objective, [], iv.INF)
    region = goal.region(box).within([(problem.objective, iv.around(value))])
    ranges = narrowed(region)
    assert ranges and all(meets(ranges[i], x[i]) for i in goal.tape.variables), (box, x)


def check_model(problem, box, x, value):
    region = Goal(problem.calculus, problem.objective, [], iv.INF).region(box)
    if free := free_variables(region.box):
        model = Models(region).of(problem.objective)
        d = arb_mat([[x[i] - iv.middle(box[i])] for i in free])
        polynomial = model.value + (d.transpose() * (model.gradient + model.hessian * d / 2))[0, 0]
        assert (polynomial + model.rest).overlaps(value), (box, x)


def check_plane(problem, ranges, x, value, random):
    form = problem.graph.nodes[problem.objective]
    if form.op in OPERATIONS and form.operands and max(form.operands) < 2:
        weight, a, b = (decimal(random.choice(["-2", "-0.5", "0", "0.3", "1"])) for _ in range(3))
        plane = sum(x[i] * slope for i, slope in zip(form.operands, (a, b), strict=False))
        assert not least_above_plane(form, ranges, weight, a, b) > value * weight - plane, (form, x)


@pytest.mark.parametrize("text", TEXTS)
def test_each_operation(text, round_seed):
    assert compare(text, Random(f"{text} {round_seed}"), 40) > 5


def test_random_formulas(round_seed):
    random, read_count = Random(round_seed), 0
    for _ in range(80):
        try:
            read_count += compare(samples.formula(random, ["x", "y"], random.randint(2, 8)), random, 5) > 0
        except Malformed:
            continue  # The checker reads only a part of the language.
    assert read_count > 20


@pytest.mark.parametrize("text", DEFINITIONS.values())
def test_no_definition_has_its_operand_as_a_term(text):
    graph = read("0").graph
    assert min(expanded(graph, text, [graph.value(0), graph.value(1)]).terms) >= 2


def test_places_depend_on_the_form_alone():
    def forms(text, before):
        problem = CheckedProblem(
            {"minimize": text, "subject_to": [f"{before} <= 1"], "bounds": dict.fromkeys("xy", ["0", "1"])}
        )
        goal = Goal(problem.calculus, problem.objective, [Constraint(0, "<=")], iv.INF)
        found = map(goal.form_of, goal.tape.nodes)
        return [(op, *sorted(goal.places[each] for each in operands)) for op, operands, _ in found]

    expected = [("variable",)] * 2 + [("cos", 1), ("sin", 0), ("sin", 1), ("product", 2, 3), ("sum", 4, 5)]
    assert forms("sin(x)*cos(y) + sin(y)", "x") == forms("sin(y) + cos(y)*sin(x)", "sin(y)^2") == expected
