from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hig_sym import InputError
from hig_sym.reading.modelling import build_model
from hig_sym.reading.problem import Problem
from hig_sym.reading.problem_file import load

CLEAN = """name = "café"
minimize = "a*x^2 + n"
subject_to = ["x + n >= 1.5"]
integers = ["n"]

[bounds]
x = [-0.1, "pi"]
n = [0, inf]

[parameters]
a = 0.5

[options]
time_limit = 10
all_optimizers = true
"""
PROBLEM = Problem(
    "a*x^2 + n",
    {"x": (-0.1, "pi"), "n": (0, float("inf"))},
    subject_to=("x + n >= 1.5",),
    integers=("n",),
    parameters={"a": 0.5},
    options={"time_limit": 10, "all_optimizers": True},
    name="café",
)


@pytest.fixture(scope="module")
def load_text(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "problem.toml"

    def load_text(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load(path)

    return load_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load_text, encoding, newline):
    assert load_text(CLEAN.replace("\n", newline), encoding) == PROBLEM


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("minimize", "Minimise"),
        ("subject_to", "SubjectTo"),
        ("[bounds]", "[BOUNDS]"),
        ("time_limit = 10", 'Time-Limit = "10"'),
        ("true", '"TRUE"'),
        ('["n"]', '"n"'),
        ("x = [", "X\xa0= ["),
        ("a = ", "A = "),
    ],
)
def test_other_spellings(load_text, old, new):
    assert load_text(CLEAN.replace(old, new)) == PROBLEM


def test_a_copied_code_fence_is_skipped_and_lines_keep_their_numbers(load_text):
    assert load_text(f"\n```toml\r\n{CLEAN}```\n") == PROBLEM
    with pytest.raises(InputError, match="line 3"):
        load_text('```toml\nminimize = "x"\nbroken\n```')


def test_numbers_in_quotes(load_text):
    quoted = load_text(CLEAN.replace("-0.1", '"-0.1"').replace("inf", '"inf"').replace("0.5\n", '"0.5"\n'))
    ours, clean = build_model(quoted), build_model(PROBLEM)
    assert replace(ours, graph=None) == replace(clean, graph=None)
    assert ours.graph.numbers == clean.graph.numbers


def test_long_decimals_stay_exact(load_text):
    assert load_text(CLEAN.replace("-0.1", "0.10000000000000000001")).bounds["x"][0] > Decimal("0.1")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("minimize", "minimze", "Did you mean 'minimize'"),
        ("subject_to", "constraints", "Did you mean 'subject_to'"),
        ("time_limit", "timelimt", "Did you mean 'time_limit'"),
        ("name", "maximize", "exactly one"),
        ("name", "Minimize", "twice"),
        ('"café"', "“café”", "straight quotes"),
        ("n = [0, inf]", "v[1..3] = [0, 1]", "in quotes"),
        ("-0.1", "-0,1", "decimal points"),
        ("-0.1", "1e999999999", "exponent"),
        ("-0.1", "1" * 5000, "digits"),
        ("-0.1", "[" * 5000, "nested"),
        ("[options]", '[reference]\nsubject_to = ["x > 1"]', "Move it"),
    ],
    ids=lambda text: str(text)[:20],
)
def test_refusals(load_text, old, new, message):
    with pytest.raises(InputError, match=message):
        load_text(CLEAN.replace(old, new))


def test_a_key_in_capitals_is_not_taken_for_a_constant(load_text):
    with pytest.raises(InputError, match="E is never used"):
        load_text('minimize = "e^2"\nbounds.E = [0, 1]')


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        load(tmp_path / "absent.toml")


def test_the_benchmark_problems_load():
    paths = list((Path(__file__).parents[1] / "problems").glob("*/*.toml"))
    assert paths and all(load(path).name == path.stem for path in paths)


KEYS = [
    "minimize",
    "maximize",
    "bounds",
    "bounds.x",
    "bounds.X",
    '"bounds"."v[1..2]"',
    "subject_to",
    "integers",
]
KEYS += [
    "parameters",
    "parameters.a",
    'parameters."c[1..2]"',
    "options",
    "options.seed",
    "options.method",
    "name",
]
VALUES = st.recursive(
    st.sampled_from(
        ['"x"', '"x < a"', '""', '"pi"', "0", "-1.5", "nan", "inf", "1e999", "true", "2020-01-01", "{}"]
    ),
    lambda inner: st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
    max_leaves=4,
)
EDITED = st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2).map(
    lambda edits: "\n".join(map(" = ".join, ({"minimize": '"x"', "bounds.x": "[0, 1]"} | edits).items()))
)
DAMAGED = st.builds(
    lambda at, cut, text: CLEAN[:at] + text + CLEAN[at + cut :],
    st.integers(0, len(CLEAN)),
    st.integers(0, 3),
    st.text(max_size=2),
)


@settings(max_examples=800, derandomize=True, deadline=None, database=None)
@given(text=EDITED | DAMAGED)
def test_any_file_is_read_or_refused(load_text, text):
    try:
        problem = load_text(text)
    except InputError as error:
        assert "problem.toml" in str(error)
    else:
        assert len(build_model(problem).lower) >= len(problem.bounds)
