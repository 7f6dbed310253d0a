"""A forgery for each rule, written by hand. It must be refused, and a valid twin must not."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from hig_sym import checker
from hig_sym.checker.verification import verify_document

DONE, NARROW = ["done"], ["narrow"]
OBJECTIVE = [[0, 1]]


def file(formula, bounds, claim, trees, point=None, sense="minimize", **problem):
    problem |= {sense: formula, "bounds": {name: list(map(str, ends)) for name, ends in bounds.items()}}
    proof = {"trees": trees} | ({} if point is None else {"point": point})
    return json.loads(json.dumps({"version": 1, "problem": problem, **claim, "proof": proof}))


def at_least(lower, formula, bounds, *steps, cutoff=None, **problem):
    tree = {"steps": [*steps, DONE]} | ({} if cutoff is None else {"cutoff": cutoff})
    return file(formula, bounds, {"claim": "optimum", "lower": str(lower), "upper": "inf"}, [tree], **problem)


def at_most(upper, formula, bounds, *coordinates, root=None, **problem):
    claim = {"claim": "optimum", "lower": "-inf", "upper": str(upper)}
    point = {"coordinates": coordinates} | ({"unknowns": [root], "equations": [0]} if root else {})
    return file(formula, bounds, claim, [{"steps": [DONE]}], point, **problem)


def holds(relation, bounds, trees=1):
    return file("0", bounds, {"claim": "holds", "relation": relation}, [{"steps": [NARROW, DONE]}] * trees)


def fails(relation, bounds, x):
    return file("0", bounds, {"claim": "fails", "relation": relation}, [], {"coordinates": [x]})


def maximum(lower, upper):
    claim = {"claim": "optimum", "lower": lower, "upper": upper}
    return file("x", UNIT, claim, [{"steps": [NARROW, DONE]}], {"coordinates": ["1"]}, "maximize")


def value_range(lower, upper):
    claim = {"claim": "range", "lower": lower, "upper": upper}
    return file("x^2", AROUND, claim, [{"steps": [NARROW, DONE]}] * 2)


def face(end, variable=0):
    return ["face", [[variable, end]]]


def mean_value(multipliers=OBJECTIVE, tangents=()):
    return ["mean value", multipliers, tangents]


def quadratic(*curvatures):
    return ["quadratic", OBJECTIVE, [], [0] * len(curvatures), curvatures]


def model(*curvatures):
    return ["taylor model", *quadratic(*curvatures)[1:]]


UNIT, AROUND = {"x": (0, 1)}, {"x": (-1, 1)}
SQUARE, PLANE = {"x": (0, 1), "y": (0, 1)}, {"x": (-1, 1), "y": (-1, 1)}
HALVES = (["split", 0, 0.5], NARROW, DONE, NARROW)
# Of x^2 + y^2, the nodes are x, y, x^2, y^2 and the sum.
PARTS = (NARROW, DONE, NARROW, DONE, NARROW)

# The valid proof, the forgery, and a piece of the refusal.
CASES = {
    "a changed constant": (
        at_least("0.09999999999999999999", "x + 0.1", UNIT, NARROW),
        at_least("0.10000000000000000001", "x + 0.1", UNIT, NARROW),
        "step 1 (done)",
    ),
    "a cutoff below the bound": (
        at_least(0, "x", UNIT, cutoff=-1),
        at_least(1, "x", UNIT, cutoff=-1),
        "step 0 (done)",
    ),
    "a feasible problem called infeasible": (
        at_least("inf", "x", UNIT, NARROW, subject_to=["x > 1"]),
        at_least("inf", "x", UNIT, NARROW, subject_to=["x >= 1"]),
        "does not reach inf",
    ),
    "a missing branch": (
        at_least(-1, "-x", UNIT, *HALVES),
        at_least(-0.5, "-x", UNIT, *HALVES[:2]),
        "step 0 (split), a branch is missing",
    ),
    "a branch that falls short": (
        at_least(-1, "-x", UNIT, *HALVES),
        at_least(-0.5, "-x", UNIT, *HALVES),
        "step 4",
    ),
    "a second tree for the first": (
        at_least(0, "x", UNIT),
        at_least(0.5, "x", UNIT, DONE),
        "2 trees",
    ),
    "a real split like an integer": (
        at_least(0.25, "(x - 0.5)^2", UNIT, *HALVES, integers=["x"]),
        at_least(0.25, "(x - 0.5)^2", UNIT, ["split", 0, 0], *HALVES[1:]),
        "step 4",
    ),
    "half an integer split like one": (
        at_least(1, "abs(2*x - 1)", UNIT, ["split", 1, 0], NARROW, NARROW, DONE, NARROW, integers=["x"]),
        at_least(0.25, "abs(x/2 - 0.5)", UNIT, ["split", 1, -0.25], *HALVES[1:], integers=["x"]),
        "step 4",
    ),
    "a split of a branch that may be undefined": (
        at_least(-1, "where(x > 0, sqrt(x), -1)", AROUND, *HALVES),
        at_least(0, "where(x > 0, sqrt(x), -1)", AROUND, ["split", 2, 0.5], *HALVES[1:]),
        "may have no value",
    ),
    "a split of the objective": (
        at_least(0, "x^2", AROUND, *HALVES),
        at_least(0.5, "x^2", AROUND, ["split", 1, 0.5], *HALVES[1:]),
        "objective cannot be split",
    ),
    "the domain of a branch taken for the formula's": (
        at_least(0, "sqrt(x) + x", AROUND, NARROW, NARROW),
        at_least(0, "where(x > 0, sqrt(x), 0) + x", AROUND, NARROW, NARROW),
        "step 2",
    ),
    "a lost negative root": (
        at_least(0.5, "x", {"x": (-0.4, 1)}, NARROW, subject_to=["x^2 >= 0.25"]),
        at_least(0.5, "x", {"x": (-0.5, 1)}, NARROW, subject_to=["x^2 >= 0.25"]),
        "step 1",
    ),
    "a division by a factor that may be 0": (
        at_least(0, "x", {"x": (-1, 1), "y": (0.5, 1)}, NARROW, subject_to=["x*y >= 0"]),
        at_least(0, "x", {"x": (-1, 1), "y": (0, 1)}, NARROW, subject_to=["x*y >= 0"]),
        "step 1",
    ),
    "a whole exponent taken for a real one": (
        at_least(0, "x^y", {"x": (-1, 1), "y": (1, 3)}, NARROW),
        at_least(0, "x^y", {"x": (-1, 1), "y": (1, 3)}, NARROW, integers=["y"]),
        "step 1",
    ),
    "the face at the wrong bound": (
        at_least(0, "2*x - x^2", UNIT, face(0), NARROW),
        at_least(1, "2*x - x^2", UNIT, face(1), NARROW),
        "step 0 (face)",
    ),
    "a face at infinity": (
        at_least(1, "exp(x)", {"x": (0, "inf")}, face(0), NARROW),
        at_least(1, "exp(x)", {"x": ("-inf", 0)}, face(0), NARROW),
        "at infinity",
    ),
    "monotonicity across a jump": (
        at_least(0, "x - 2*floor(x)", {"x": (0, 0.5)}, face(0), NARROW),
        at_least(0, "x - 2*floor(x)", UNIT, face(0), NARROW),
        "jump",
    ),
    "monotonicity across a branch": (
        at_least(0, "where(x < 2, x, x - 2)", UNIT, face(0), NARROW),
        at_least(0, "where(x < 1, x, x - 2)", UNIT, face(0), NARROW),
        "jump",
    ),
    "monotonicity across a pole": (
        at_least(1, "1/x", {"x": (0.5, 1)}, face(1), NARROW),
        at_least(1, "1/x", AROUND, face(1), NARROW),
        "undefined",
    ),
    "monotonicity across the cut of atan2": (
        at_least(2, "atan2(x, -1)", UNIT, face(1), NARROW),
        at_least(2, "atan2(x, -1)", AROUND, face(1), NARROW),
        "jump",
    ),
    "monotonicity across a kink": (
        at_least(0, "abs(x)", {"x": (-1, 0)}, face(1), NARROW),
        at_least(0.5, "abs(x)", {"x": (-1, 0.5)}, face(1), NARROW),
        "may rise",
    ),
    "a face where the formula is undefined": (
        at_least(1, "x + 0*log(x)", {"x": (1, 2)}, face(0), NARROW),
        at_least(9, "x + 0*log(x)", UNIT, face(0), NARROW),
        "undefined",
    ),
    "a face beyond an inequality": (
        at_least(0, "x", UNIT, face(0), NARROW, subject_to=["x <= 0.5"]),
        at_least("inf", "x", UNIT, face(0), NARROW, subject_to=["x >= 0.5"]),
        "may break",
    ),
    "a face beyond an equation": (
        at_least(0, "x", SQUARE, face(0), NARROW, subject_to=["y == 0.5"]),
        at_least("inf", "x", SQUARE, face(0), NARROW, subject_to=["x == 0.5"]),
        "may break",
    ),
    "a face beyond the range of a split node": (
        at_least(0, "x + y^2", SQUARE, ["split", 2, 0.5], NARROW, DONE, face(0), NARROW),
        at_least(0, "x + y^2", SQUARE, ["split", 2, 0.5], NARROW, DONE, face(0, 1), NARROW),
        "was split",
    ),
    "a multiplier of the wrong sign": (
        at_least(0.5, "x", UNIT, mean_value([[0, 1], [1, 1]]), subject_to=["x >= 0.5"]),
        at_least(0.5, "x", UNIT, mean_value([[0, 1], [1, -1]]), subject_to=["x <= 0.5"]),
        "is negative",
    ),
    "a negative multiplier of the objective": (
        at_least(0, "2*x", UNIT, mean_value()),
        at_least("inf", "x - 2", UNIT, mean_value([[0, -1]])),
        "is negative",
    ),
    "a multiple of the objective taken for it": (
        at_least(2, "x + 2", UNIT, mean_value([[0, 1], [0, 1]])),
        at_least(3, "x + 2", UNIT, mean_value([[0, 1], [0, 1]])),
        "step 1",
    ),
    "a constraint that is just met taken for a broken one": (
        at_least("inf", "x", UNIT, mean_value([[1, 1]]), subject_to=["x >= 2"]),
        at_least("inf", "x", UNIT, mean_value([[1, 1]]), subject_to=["x >= 1"]),
        "step 1",
    ),
    "the mean value across a jump": (
        at_least(0, "-floor(x)", {"x": (0, 0.5)}, mean_value()),
        at_least(0, "-floor(x)", UNIT, mean_value()),
        "jump",
    ),
    "a model of a product without its rest": (
        at_least(-1.01, "x^2*y", PLANE, model(0, 0)),
        at_least(-0.9, "x^2*y", PLANE, model(0, 0)),
        "step 1",
    ),
    "a model of a curve without its rest": (
        at_least(-1.01, "x^3", AROUND, model(0)),
        at_least(-0.9, "x^3", AROUND, model(0)),
        "step 1",
    ),
    "a model across a jump": (
        at_least(0, "floor(x)", {"x": (0, 0.9)}, model(0)),
        at_least(0, "floor(x)", {"x": (-0.1, 0.9)}, model(0)),
        "step 1",
    ),
    "a model across the cut of atan2": (
        at_least(2, "atan2(x, -1)", {"x": (0, 0.3)}, model(-1)),
        at_least(2, "atan2(x, -1)", {"x": (-0.1, 0.3)}, model(-1)),
        "step 1",
    ),
    "a tangent above a square": (
        at_least(1, "x^2 + 1", AROUND, mean_value(tangents=[[1, 0]])),
        at_least(1, "1 - x^2", AROUND, mean_value(tangents=[[1, 0]])),
        "no square",
    ),
    "a model of what tangents leave": (
        at_least(1, "x^2 + 1", AROUND, ["taylor model", OBJECTIVE, [[1, 0]], [0], [0]]),
        at_least(1, "x^2 + 0.5", AROUND, ["taylor model", OBJECTIVE, [[1, 0]], [0], [0]]),
        "the bound here is 0.5",
    ),
    "a tangent of a cube": (
        at_least(1, "x^2", {"x": (1, 2)}, mean_value(tangents=[[1, 1]])),
        at_least(0, "x^3", AROUND, mean_value(tangents=[[1, 0]])),
        "no square",
    ),
    "a tangent without its constant": (
        at_least(1, "x^2", {"x": (1, 2)}, mean_value(tangents=[[1, 1]])),
        at_least(2, "x^2", {"x": (1, 2)}, mean_value(tangents=[[1, 1]])),
        "step 1",
    ),
    "a saddle taken for a bowl": (
        at_least(0, "x^2 + y^2 + x*y", PLANE, quadratic(0, 0)),
        at_least(0, "x^2 + y^2 + 3*x*y", PLANE, quadratic(0, 0)),
        "less curved",
    ),
    "a flat direction taken for a bowl": (
        at_least(-1, "x*y", PLANE, quadratic(-1, -1)),
        at_least(0, "x*y", PLANE, quadratic(0, 0)),
        "less curved",
    ),
    "mixed derivatives taken for their midpoints": (
        at_least(0, "x^2 + y^2 - x^2*y^2/9", PLANE, quadratic(0, 0)),
        at_least(0, "x^2 + y^2 - 0.9*x^2*y^2", PLANE, quadratic(0, 0)),
        "less curved",
    ),
    "Taylor's theorem across a kink": (
        at_least(-2, "-abs(x)", {"x": (1, 2)}, quadratic(0)),
        at_least(-1, "-abs(x)", {"x": (-2, 1)}, quadratic(0)),
        "jump",
    ),
    "a row of the wrong sign": (
        at_least(0, "x - y", SQUARE, ["combine", [[3, -1], [2, -1]]], subject_to=["y <= x"]),
        at_least(0, "x - y", SQUARE, ["combine", [[2, -1], [3, 2]]], subject_to=["x/2 <= y/2"]),
        "step 1",
    ),
    "a tangent below a concave curve": (
        at_least(-0.25, "x^2 - x", UNIT, ["combine", [[2, -1], [1, 0, 1, 0.5]]]),
        at_least(0.25, "x - x^2", UNIT, ["combine", [[2, -1], [1, 0, -1, 0.5]]]),
        "step 1",
    ),
    "a chord below a convex curve": (
        at_least(0, "x - x^2", UNIT, ["combine", [[2, -1], [1, 0, -1, 0.5]]]),
        at_least(0, "x^2 - x", UNIT, ["combine", [[2, -1], [1, 0, 1, 0.5]]]),
        "step 1",
    ),
    "a tangent across a pole": (
        at_least(2, "1/x + x", {"x": (0.5, 2)}, ["combine", [[2, -1], [1, 0, -1, 1]]]),
        at_least(2, "1/x + x", {"x": (-2, 2)}, ["combine", [[2, -1], [1, 0, -1, 1]]]),
        "step 1",
    ),
    "a plane that cuts a product": (
        at_least(-1, "x*y - x - y", SQUARE, ["combine", [[3, -1], [2, 0, 1, 1]]]),
        at_least(-1, "x*y - x - y", {"x": (0, 2), "y": (0, 1)}, ["combine", [[3, -1], [2, 0, 1, 1]]]),
        "step 1",
    ),
    "a forgotten part": (
        at_least(0, "x^2 + y^2", PLANE, ["parts", [[0, 0, [2]], [0, 0, [3]]]], *PARTS),
        at_least(0, "x^2 - y^2", PLANE, ["parts", [[0, 0, [2]]]], *PARTS[2:]),
        "in no part",
    ),
    "a part that counts twice": (
        at_least(1, "x^2 + y^2", {"x": (1, 2), "y": (0, 1)}, ["parts", [[1, 1, [2]], [0, 0, [3]]]], *PARTS),
        at_least(
            2, "x^2 + y^2", {"x": (1, 2), "y": (0, 1)}, ["parts", [[1, 1, [2]], [1, 1, [2, 3]]]], *PARTS
        ),
        "used twice",
    ),
    "a part whose bound is too high": (
        at_least(0, "x^2 + y^2", PLANE, ["parts", [[0, -9, [2]], [0, -9, [3]]]], *PARTS),
        at_least(1, "x^2 + y^2", PLANE, ["parts", [[1, -9, [2]], [0, -9, [3]]]], *PARTS),
        "step 2",
    ),
    "a point that is not so low": (
        at_most(0.1, "x", UNIT, "0.1"),
        at_most(0.1, "x", UNIT, "0.1 + 1e-99"),
        "beyond",
    ),
    "a point out of bounds": (
        at_most(9, "x", {"x": (0, "pi")}, "pi"),
        at_most(9, "x", {"x": (0, "pi")}, "3.1415926535897932384626433832795028841972"),
        "out of bounds",
    ),
    "a point that is not whole": (
        at_most(1, "x", UNIT, "2/2", integers=["x"]),
        at_most(1, "x", UNIT, "1/2", integers=["x"]),
        "not whole",
    ),
    "an undefined point": (at_most(1, "x/x", UNIT, "1"), at_most(1, "x/x", UNIT, "0"), "undefined"),
    "an undefined part that cancels": (
        at_most(0, "sqrt(x) - sqrt(x)", AROUND, "0"),
        at_most(0, "sqrt(x) - sqrt(x)", AROUND, "-1"),
        "undefined",
    ),
    "an undefined coordinate": (at_most(0, "0", UNIT, "0/1"), at_most(0, "0", UNIT, "0/0"), "out of bounds"),
    "an undefined part with a name": (
        at_most(0, "x", AROUND | {"v": ("-inf", "inf")}, "0", "0", subject_to=["v == sqrt(x)"]),
        at_most(-1, "x", AROUND | {"v": ("-inf", "inf")}, "-1", "0", subject_to=["v == sqrt(x)"]),
        "may break",
    ),
    "an equation taken for a definition": (
        at_most(0, "0", {"v": ("-inf", "inf")}, "0", subject_to=["v == v^2"]),
        at_most(0, "0", {"v": ("-inf", "inf")}, "0", subject_to=["v == v^2 + 1"]),
        "may break",
    ),
    "a point on a strict constraint": (
        at_most(0, "x", UNIT, "0", subject_to=["x >= 0"]),
        at_most(0, "x", UNIT, "0", subject_to=["x > 0"]),
        "may break",
    ),
    "a point that nearly meets an equation": (
        at_most(1, "x", UNIT, "u0", root=("0.70", "0.71"), subject_to=["x^2 == 0.5"]),
        at_most(1, "x", UNIT, "0.7071067811865475244", subject_to=["x^2 == 0.5"]),
        "may break",
    ),
    "an equation without a root": (
        at_most(1, "x", AROUND, "u0", root=("0.09", "0.11"), subject_to=["x^2 == 0.01"]),
        at_most(1, "x", AROUND, "u0", root=("-1e-9", "2e-9"), subject_to=["x^2 == -1e-40"]),
        "Krawczyk",
    ),
    "a jump over 0 taken for a root": (
        at_most(1, "x", AROUND, "u0", root=("0.4", "0.6"), subject_to=["x + floor(x) == 0.5"]),
        at_most(1, "x", AROUND, "u0", root=("-0.1", "0.2"), subject_to=["x + floor(x)/99 == -0.005"]),
        "jump",
    ),
    "a root that breaks another equation": (
        at_most(1, "x", UNIT, "u0", root=("0.70", "0.71"), subject_to=["x^2 == 0.5", "1 == 2*x^2"]),
        at_most(1, "x", UNIT, "u0", root=("0.70", "0.71"), subject_to=["x^2 == 0.5", "x == 0.707"]),
        "may break constraint 1",
    ),
    "a maximum that is too low": (maximum("1", "1"), maximum("0.5", "0.5"), "step 1"),
    "a maximum that is too high": (maximum("1", "2"), maximum("2", "2"), "beyond"),
    "a minimum without a point": (
        at_least(0, "x", UNIT),
        at_least(0, "x", UNIT) | {"upper": "-1"},
        "needs a point",
    ),
    "an unbounded minimum": (at_most(0, "x", UNIT, "0"), at_most("-inf", "x", UNIT, "0"), "needs a point"),
    "a range that is too short": (value_range("0", "1"), value_range("0", "0.5"), "tree 1"),
    "a strict claim with a tie": (holds("x^2 >= 0", AROUND), holds("x^2 > 0", AROUND), "step 1"),
    "half of a chain": (holds("0 <= x <= 1", UNIT, 2), holds("0 <= x <= 0.5", UNIT), "needs 2 trees"),
    "half of an equation": (holds("x - x == 0", UNIT, 2), holds("x == 0", UNIT, 2), "tree 1"),
    "a hole between alternatives": (
        holds("x < 0 or x >= 0", AROUND),
        holds("x < 0 or x > 0", AROUND),
        "step 1",
    ),
    "a counterexample with a tie": (fails("x > 0", UNIT, "0"), fails("x >= 0", UNIT, "0"), "may hold"),
    "an undefined counterexample": (
        fails("log(x) > 0", UNIT, "1"),
        fails("log(x) > 0", UNIT, "0"),
        "undefined",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_forgery_is_refused_and_its_twin_is_not(name):
    valid, forged, reason = CASES[name]
    assert (answer := verify_document(valid)), answer
    answer = verify_document(forged)
    assert answer.status == "refused" and not answer and reason in answer.message, answer


@pytest.mark.parametrize("wrong", [None, 0, 64, 511])
def test_workers_leave_no_leaf_out(wrong):
    """x - x^2 is bounded on each of 512 pieces. One may lack its step: that of piece 64 starts a share."""

    def steps(first, count):
        if count == 1:
            return [DONE] if first == wrong else [NARROW, DONE]
        half = count // 2
        return [["split", 0, (first + half) / 512], *steps(first, half), *steps(first + half, half)]

    answer = verify_document(at_least(-0.01, "x - x^2", UNIT, *steps(0, 512)[:-1]), workers=2)
    assert answer.status == ("valid" if wrong is None else "refused")


def test_a_name_cannot_pass_for_another_or_for_a_digit():
    """The letters are Cyrillic. In Latin ones and digits, the statement would be false."""
    file = holds("x - \u0445 > \u0417", {"x": (1, 2), "\u0445": (-1, 0)})
    file["problem"]["parameters"] = {"\u0417": "0"}
    lines = verify_document(file).message.splitlines()
    assert lines[-3:] == ["  \u0445 (\\u0445) in [-1, 0]", "with", "  \u0417 (\\u0417) = 0"]


MANY = {f"x{i}": (0, 1) for i in range(2000)}
TOTAL = "+".join(MANY)
# Each takes hundreds of megabytes, and that grows with the square of its length.
GREEDY = {
    "rationals": at_least(0, "1e2000*(x+" * 800 + "x^2" + ")" * 800, UNIT, ["combine", [[802, 1]]]),
    "derivatives": at_least(0, "".join(f"1*({x}+" for x in MANY) + "1" + ")" * 2000, MANY, mean_value()),
    "regions": at_least(9, TOTAL, MANY, *[["split", 0, 0]] * 5000, *[DONE] * 5000),
    "multipliers": at_least(0, TOTAL, MANY, mean_value([[1, 1]] * 3000), subject_to=[f"{TOTAL} <= 1"]),
    "copies": at_least(
        0, "^".join("p" * 2000), UNIT, parameters={"p": "+".join(f"sin({i})" for i in range(2000))}
    ),
}


@pytest.mark.skipif(sys.platform == "win32", reason="The limit needs the module `resource`")
@pytest.mark.parametrize("name", GREEDY)
def test_a_short_file_cannot_take_all_memory(name, tmp_path):
    """It runs apart, and forks, to start from a low peak: on Linux a new program keeps its parent's."""
    (tmp_path / "file").write_text(json.dumps(GREEDY[name]))
    script = (
        "import os, sys; sys.path.append(sys.argv[1]); from checker import memory, verify; "
        "memory.MOST_MEMORY = 10_000_000; os.wait() if os.fork() else print(verify(sys.argv[2]))"
    )
    command = [sys.executable, "-c", script, Path(checker.__file__).parents[1], tmp_path / "file"]
    assert "more than 10,000,000 bytes of memory" in subprocess.check_output(command, text=True)
