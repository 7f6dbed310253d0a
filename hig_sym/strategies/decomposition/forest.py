"""Arrange a sum's terms in a junction forest.

Each term lies in one bag, which has all its variables. The bags that have a variable are connected, so
a subtree meets the rest only in the variables that its top bag shares with its parent.
"""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

from hig_sym import deadline
from hig_sym.formula.graph import Node

# A table's size is exponential in its number of variables. A group that needs larger bags becomes one
# bag, whose bound comes from a search of its own.
MOST_IN_A_BAG = 4
MOST_IN_A_GROUP = 32


class Summand(NamedTuple):
    negative: bool
    shape: int
    leaves: tuple[Node, ...]  # the variables and constants that fill the shape, from left to right


@dataclass(slots=True)
class Bag:
    variables: list[int]
    parent: int  # or -1 at a root
    tree: int
    summands: list[Summand] = field(default_factory=list)


class Forest(NamedTuple):
    bags: list[Bag]  # parents first
    colours: dict[int, int]  # of the variables; those in one bag all differ


def plant(summands: list[Summand], n: int, most_in_a_term: int) -> Forest | None:
    """The forest for a sum in n variables, unless a term or a bag is too large, or one bag holds all."""
    scopes = [{leaf for leaf in summand.leaves if leaf < n} for summand in deadline.watched(summands)]
    if max(map(len, scopes)) > most_in_a_term:
        return None
    separators = _eliminate(scopes)
    if separators is None:
        return None
    rank = {variable: at for at, variable in enumerate(separators)}.__getitem__
    bags: list[Bag] = []
    home: dict[int, int] = {}  # the bag that has a variable and its separator
    colours: dict[int, int] = {}
    trees = 0
    for variable, separator in reversed(separators.items()):
        home[variable], colours[variable] = len(bags), 0
        if not separator:
            bags.append(Bag([variable], -1, trees))
            trees += 1
            continue
        colours[variable] = min(
            set(range(len(separator) + 1)).difference(map(colours.__getitem__, separator))
        )
        parent = home[min(separator, key=rank)]
        if len(bags[parent].variables) == len(separator):
            bags[parent].variables.append(variable)
            home[variable] = parent
        else:
            bags.append(Bag([variable, *separator], parent, bags[parent].tree))
    if len(bags) < 2:
        return None

    # A constant joins the next term, which keeps the bags of a repeated pattern alike.
    constants: list[Summand] = []
    for summand, scope in zip(summands, scopes, strict=True):
        constants.append(summand)
        if scope:
            bag = bags[home[min(scope, key=rank)]]
            bag.summands += constants
            constants = []
    bag.summands += constants
    return Forest(bags, colours)


def _eliminate(scopes: list[set[int]]) -> dict[int, set[int]] | None:
    """Remove the variable with the fewest neighbours and join those, until none is left.

    Returns the variables in that order, each with the neighbours that it had then.
    """
    neighbours: dict[int, set[int]] = {}
    for scope in deadline.watched(scopes):
        for variable in scope:
            neighbours.setdefault(variable, set()).update(scope)
    in_a_term = {variable: others.copy() for variable, others in neighbours.items()}
    queue = sorted((len(others), variable) for variable, others in neighbours.items())
    separators: dict[int, set[int]] = {}
    while queue:
        size, variable = heapq.heappop(queue)
        if variable in separators or size != len(neighbours[variable]):
            continue  # it has moved in the queue
        if size > MOST_IN_A_BAG:
            group = _group_of(variable, in_a_term)
            if len(group) > MOST_IN_A_GROUP:
                return None
            for at, member in enumerate(group):
                separators.pop(member, None)
                separators[member] = set(group[at + 1 :])
            continue
        separator = separators[variable] = neighbours[variable] - {variable}
        for other in separator:
            neighbours[other] |= separator
            neighbours[other].remove(variable)
            heapq.heappush(queue, (len(neighbours[other]), other))
    return separators


def _group_of(variable: int, neighbours: dict[int, set[int]]) -> list[int]:
    """The variables that terms connect to this one, or enough of them to show that they are too many."""
    group, before = {variable}, 0
    while before < len(group) <= MOST_IN_A_GROUP:
        before = len(group)
        group = group.union(*map(neighbours.__getitem__, group))
    return sorted(group)
