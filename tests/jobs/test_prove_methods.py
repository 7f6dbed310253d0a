"""Textbook inequalities whose sides meet, and what `prove` says of its method and of the contact."""

import math

import pytest

from hig_sym import prove
from tests.jobs.test_prove import cube, decide

ORTHANT, SPACE = cube("abc", "0..inf"), cube("abc", "-inf..inf")
TRIANGLE = ["a + b >= c", "b + c >= a", "c + a >= b"]
BY_METHOD = [
    ("ordering", "a(a - b)(a - c) + b(b - a)(b - c) + c(c - a)(c - b) >= 0", ORTHANT),  # Schur
    ("ordering", "a/(b + c) + b/(a + c) + c/(a + b) >= 3/2", ORTHANT),  # Nesbitt
    ("ordering", "a^2*b(a - b) + b^2*c(b - c) + c^2*a(c - a) >= 0", ORTHANT, *TRIANGLE),
    ("ordering", "a*b + b*c + c*a - 2a*b*c <= 7/27", ORTHANT, "a + b + c == 1"),
    ("sums of squares", "(a^2 + b^2 + c^2)^2 >= 3(a^3*b + b^3*c + c^3*a)", SPACE),  # Vasc
    ("sums of squares", "a^4*b^2 + a^2*b^4 + c^6 >= 3a^2*b^2*c^2", SPACE),  # Motzkin
    ("sums of squares", "norm([a, b, c])*norm([p, q, r]) >= a*p + b*q + c*r", cube("abcpqr", "-1..1")),
    ("sums of squares", "a*b <= 1 or a + b >= 2", cube("ab", "0..inf")),
    ("normalization", "cbrt(a*b*c) <= (a + b + c)/3", ORTHANT),
    ("elimination", "cos(a) + cos(b) + cos(c) <= 3/2", cube("abc", "0..pi"), "a + b + c == pi"),
    ("substitution", "a*b <= a^3/3 + 2b^1.5/3", cube("ab", "0..3")),  # Young
    ("contact", "sin(a) + sin(b) + sin(c) <= 3sin(1/sqrt(3))", cube("abc", "-2..2"), "a^2 + b^2 + c^2 == 1"),
    ("contact", "exp(a - sqrt(2) - 1) + exp(b - pi + 1) >= a - sqrt(2) + b - pi + 2", cube("ab", "0..4")),
]


@pytest.mark.parametrize("case", BY_METHOD, ids=str)
def test_the_proof_names_its_method(case):
    proof = decide(case[1:])
    assert proof and proof.methods[0] == case[0]
    assert f"Proved by {case[0]}" in str(proof) and proof.to_dict()["methods"][0] == case[0]


def test_the_proof_says_where_the_sides_meet():
    assert prove("exp(x^2 - x - 1) >= x^2 - x", {"x": (0, 3)}).contact == {"x": (1 + math.sqrt(5)) / 2}
    assert prove("x^2 + 9 >= 6x", {"x": (0, 5)}).to_dict()["contact"] == {"x": 3}


@pytest.mark.parametrize(
    ("claim", "keywords"),
    [
        ("x^2 + 1e-30 >= 0", {}),
        ("x^2 >= 0", {"given": "x > 0"}),
        ("(2x - 1)^2 >= 0", {"integers": ["x"]}),
    ],
)
def test_sides_that_only_come_close_do_not_meet(claim, keywords):
    proof = prove(claim, {"x": (-1, 1)}, **keywords)
    assert proof and proof.contact is None


def test_what_is_known_of_one_part_is_not_said_of_the_whole_claim():
    bounds, first = {"x": (1, 2)}, "(x^5 - x - 1)^2 > 0"  # Its root has no closed form.
    assert "equality allowed" in prove(first, bounds, max_boxes=300).message
    whole = prove(f"{first} and (x^5 - x - 3)^2 >= 1e-1999", bounds, max_boxes=300)  # This part truly fails.
    assert not whole and "equality allowed" not in whole.message
