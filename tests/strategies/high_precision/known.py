"""Problems with known optima. The expected values are read by SymPy, not by the code under test."""

import tomllib
from pathlib import Path

import sympy
from sympy.parsing import sympy_parser

_SYNTAX = (
    *sympy_parser.standard_transformations,
    sympy_parser.implicit_multiplication,
    sympy_parser.convert_xor,
    sympy_parser.rationalize,
)


def read_table(path):
    return tomllib.loads((Path(__file__).parent / path).read_text("utf-8"))


def read_bounds(text):
    return {name: tuple(ends.split("..")) for name, ends in (word.split("=") for word in text.split())}


def encloses(result, constant):
    """Whether the result holds a constant formula's value, which may be rounded to 20 digits."""
    value = sympy_parser.parse_expr(constant, {"e": sympy.E}, _SYNTAX).evalf(40)
    slack = abs(value) / 10**19
    return bool(
        sympy.Float(result.lower, 40) <= value + slack and value - slack <= sympy.Float(result.upper, 40)
    )
