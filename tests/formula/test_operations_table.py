"""Every operation has every fact, and the facts agree with Arb's."""

import dataclasses
from fractions import Fraction

import pytest
from flint import arb, fmpq

from hig_sym import interval
from hig_sym.exact import images
from hig_sym.exact.constants import compare_constants
from hig_sym.exact.spans import point
from hig_sym.formula.domains import Domains
from hig_sym.formula.graph import Graph
from hig_sym.formula.operations import FAMILIES, LANGUAGE, OPERATIONS, Operation
from hig_sym.formula.to_sympy import to_sympy
from hig_sym.interval import point as point_forms
from hig_sym.testing.rules import RULES

PLAIN = [op for op in LANGUAGE if op != "where"]
PLACES = [Fraction(k, 2) for k in (-4, -2, -1, 0, 1, 2, 4)]


@pytest.mark.parametrize("fact", [field.name for field in dataclasses.fields(Operation)])
def test_a_row_without_a_fact_is_an_error(fact):
    facts = {field.name: getattr(LANGUAGE["exp"], field.name) for field in dataclasses.fields(Operation)}
    del facts[fact]
    with pytest.raises(TypeError):
        Operation(**facts)


def test_each_operand_needs_its_partial_and_its_reverse():
    with pytest.raises(TypeError, match="for each operand"):
        dataclasses.replace(LANGUAGE["div"], partials=LANGUAGE["div"].partials[:1])


def test_every_operation_has_all_its_forms():
    assert all(hasattr(interval, op) for op in OPERATIONS)
    assert all(hasattr(point_forms, op) for op in LANGUAGE)
    assert RULES.keys() >= LANGUAGE.keys()
    graph = Graph("xy")
    for op in set(PLAIN) - {"both", "either", "opposite"}:
        assert to_sympy(graph, graph.apply(op, *range(LANGUAGE[op].arity))).free_symbols


@pytest.mark.parametrize("op", PLAIN)
def test_both_domains_are_the_oracles(op):
    graph = Graph()
    arguments = (
        [(x,) for x in PLACES] if LANGUAGE[op].arity == 1 else [(x, y) for x in PLACES for y in PLACES]
    )
    if op in FAMILIES:
        arguments = [(x, Fraction(2)) for x in PLACES]
    for values in arguments:
        rationals = [fmpq(*x.as_integer_ratio()) for x in values]
        expected = RULES[op].is_defined(*map(arb, rationals))
        assert images.is_defined(op, *map(point, rationals)) == expected, values
        condition = Domains(graph).of(graph.apply(op, *map(graph.number, values)))
        assert compare_constants(graph, condition, graph.zero, {}) == expected, values
