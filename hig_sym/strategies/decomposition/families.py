"""Bags whose sums differ only in their variables and constants share programs, so that batches are full."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hig_sym.exact.doubles import PI, Doubles, number_doubles
from hig_sym.formula.derivatives import gradient
from hig_sym.formula.grades import grade
from hig_sym.formula.graph import Graph, Node
from hig_sym.formula.model import Bound, Model
from hig_sym.formula.shapes import fill
from hig_sym.jit import Floats3D
from hig_sym.kernels.assembler import Assembler
from hig_sym.kernels.program import Program
from hig_sym.kernels.space import Space
from hig_sym.strategies.decomposition.forest import Bag

_CONSTANT = -1


class Member(NamedTuple):
    bag: int
    variables: list[int]  # by slot
    constants: list[Node]


class Family(NamedTuple):
    terms: tuple[tuple[bool, int], ...]  # signs and shapes
    slots: tuple[int, ...]  # for each leaf, its variable's slot or _CONSTANT
    members: list[Member]


class BagPrograms(NamedTuple):
    """The inputs are a bag's variables and constants. The outputs are the grade, the value and the slopes."""

    interval: Program
    gradient: Program
    constants: Floats3D  # [member, input, LO or HI]
    size: int  # the number of variables
    first: int  # the table of the first member; the others follow it


def find_families(bags: list[Bag], n: int) -> list[Family]:
    found: dict[tuple, list[Member]] = {}
    for index, bag in enumerate(bags):
        leaves = [leaf for summand in bag.summands for leaf in summand.leaves]
        variables = list(dict.fromkeys([leaf for leaf in leaves if leaf < n] + bag.variables))
        terms = tuple([summand[:2] for summand in bag.summands])
        slots = tuple([variables.index(leaf) if leaf < n else _CONSTANT for leaf in leaves])
        member = Member(index, variables, [leaf for leaf in leaves if leaf >= n])
        found.setdefault((terms, slots, len(variables)), []).append(member)
    return [Family(terms, slots, members) for (terms, slots, _), members in found.items()]


def assemble(
    family: Family, shapes: list[tuple], source: Graph, parameters: Mapping[Node, Doubles], first: int
) -> BagPrograms:
    """The programs of a family whose leaves are nodes of `source`."""
    size = len(family.members[0].variables)
    graph = Graph(map(str, range(size)))
    inputs: dict[tuple[Node, ...], Node] = {}

    def constant(nodes: tuple[Node, ...]) -> Node:
        """The leaf that has these values in the members."""
        if nodes[0] in source.numbers and nodes.count(nodes[0]) == len(nodes):
            return graph.number(source.numbers[nodes[0]])
        if nodes not in inputs:
            inputs[nodes] = graph.parameter(str(len(inputs)))
        return inputs[nodes]

    columns = zip(*[member.constants for member in family.members], strict=True)
    total = _write_sum(graph, family, shapes, map(constant, columns))

    known = {source.apply("pi"): PI, **parameters}
    for node in set().union(*inputs).difference(known):
        known[node] = number_doubles(source.numbers[node])
    constants = np.empty((len(family.members), len(inputs), 2))
    for k, nodes in enumerate(inputs):
        constants[:, k] = [known[node][:2] for node in nodes]

    outputs = [grade(graph, [total]), total, *gradient(graph, total)]
    assembler, more = Assembler(graph, {}), list(inputs.values())
    interval = assembler.program(assembler.routine("interval", "interval", outputs[:2], more))
    slopes = assembler.program(assembler.routine("gradient", "interval", outputs, more))
    return BagPrograms(interval, slopes, constants, size, first)


def lone_model(family: Family, member: Member, shapes: list[tuple], whole: Model, space: Space) -> Model:
    """The problem of minimizing one bag's sum on its own, within the outer bounds."""
    graph, source = Graph(map(str, range(len(member.variables)))), whole.graph

    def copy(leaf: Node) -> Node:
        value = whole.parameters.get(leaf, leaf)
        return graph.adopt(source, [value], {})[value]

    total = _write_sum(graph, family, shapes, map(copy, member.constants))
    lower, upper = (
        [Bound(graph.number(Fraction(x)) if math.isfinite(x) else None, x, x) for x in ends.tolist()]
        for ends in np.array(space.outer)[:, member.variables]
    )
    integers = frozenset(np.flatnonzero(space.integer[member.variables]).tolist())
    return Model(graph, total, lower, upper, integers=integers)


def _write_sum(graph: Graph, family: Family, shapes: list[tuple], constants: Iterator[Node]) -> Node:
    leaves = (next(constants) if slot == _CONSTANT else slot for slot in family.slots)
    total = graph.zero
    for negative, shape in family.terms:
        term = fill(shapes, shape, leaves, graph.apply)
        is_first = total == graph.zero and not negative
        total = term if is_first else graph.apply("sub" if negative else "add", total, term)
    return total
