"""Bounds where columns vanish, overflow or merge, as they do far out. These compare with the limiting model.

If the coefficients are left free, only the span of the columns matters. So a column may be divided by its
value in a reference row. And the columns f(p) and f(q) may give way to f(p) and their difference quotient,
which is a mean of f' between p and q, and stays independent as q nears p.

A *cluster* of up to three values has the functions F1 = f and F(k+1) = Fk', each divided by its value in a
reference row. If those divisors keep their signs, the cluster's columns lie in the span of a mean of each
function over the cluster's hull. All rows share a mean's weights, so it has the function's Taylor form on the
hull, with a mean of each monomial. That is all that the relaxation asks.
"""

import itertools
from typing import NamedTuple

import numpy as np

from hig_sym.formula.derivatives import jacobian
from hig_sym.formula.graph import Node
from hig_sym.formula.term import Term
from hig_sym.jit import Floats, Floats2D
from hig_sym.kernels.program import Program
from hig_sym.strategies.least_squares.dual_bound import Examined
from hig_sym.strategies.least_squares.form import Form
from hig_sym.strategies.least_squares.likeness import families
from hig_sym.strategies.least_squares.ratios import (
    Reference,
    is_smooth,
    log_size,
    only_if,
)
from hig_sym.strategies.least_squares.separation import Separated
from hig_sym.strategies.least_squares.table import Table

_LARGEST_CLUSTER = 3  # its anchor included
_MOST_FORMS = 60
# Measured in asinh(x / scale), ranges cluster within so many of their widths, of which nothing counts
# beyond _REMOTE. By the loose rule they also do if they are _CLOSE, or if both lie beyond _FAR. The rule
# between the two joins remote ranges, and leaves out a third that is only far.
_TIGHT, _LOOSE, _CLOSE, _FAR, _REMOTE = 1, 5, 1e-3, 1.5, 3


class Cluster(NamedTuple):
    members: tuple[tuple[int, int], ...]  # a column and its unknown
    anchor: Node | None

    @property
    def places(self) -> list[Node]:
        return [j for _, j in self.members] + ([] if self.anchor is None else [self.anchor])


class Limits:
    """Chooses the clusters of each box. Any choice is sound."""

    def __init__(self, table: Table, separated: Separated, may_be_zero: set[int]) -> None:
        self._table, self._separated = table, separated
        self._families = [
            Cluster(tuple(members), anchor)
            for members, anchor in families(table, separated.columns, may_be_zero)
        ]
        self.pairs = [pair for each in self._families for pair in itertools.combinations(each.places, 2)]
        self._forms: dict[tuple[Cluster, ...], Limit] = {}

    def examine(
        self, boxes: Examined, upper: float, scales: Floats, harm: Floats2D, is_stalled: np.ndarray
    ) -> None:
        """Bound and narrow in place the boxes that have stalled or have clusters, and update their `harm`."""
        tight, remote, loose = self._links(boxes, scales)
        for links, is_due in (
            (tight, is_stalled | tight.any(1)),
            (loose, (loose != tight).any(1)),
            (remote, is_stalled & (remote != tight).any(1) & (remote != loose).any(1)),
        ):
            waiting = np.flatnonzero(is_due & (boxes.lower < np.inf))
            patterns, kinds = np.unique(links[waiting], axis=0, return_inverse=True)
            for kind, pattern in enumerate(patterns):
                if form := self.form_for(list(itertools.compress(self.pairs, pattern))):
                    chosen = waiting[kinds.ravel() == kind]
                    some = Examined(*(part[chosen] for part in boxes))
                    found = form.examine(some, upper)
                    is_better = (some.lower > boxes.lower[chosen]) | (
                        (some.lower == 0) & (found < np.inf).all(1)
                    )
                    harm[chosen[is_better]] = found[is_better]
                    for part, new in zip(boxes, some, strict=True):
                        part[chosen] = new

    def form_for(self, links: list[tuple[Node, Node]]) -> "Limit | None":
        clusters = []
        for family in self._families:
            groups = {place: {place} for place in family.places}
            for first, second in links:
                if first in groups and second in groups:
                    joined = groups[first] | groups[second]
                    groups |= dict.fromkeys(joined, joined)
            for group in dict.fromkeys(map(frozenset, groups.values())):
                if len(group) > _LARGEST_CLUSTER:
                    return None
                if len(group) > 1:
                    members = tuple(member for member in family.members if member[1] in group)
                    clusters.append(Cluster(members, family.anchor if family.anchor in group else None))
        if (
            (key := tuple(clusters)) not in self._forms
            and len(self._forms) < _MOST_FORMS
            and self._table.room > 0
        ):
            self._forms[key] = Limit(self._table, self._separated, clusters)
        return self._forms.get(key)

    def _links(self, boxes: Examined, scales: Floats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By box and pair of places: whether they cluster, by each of three ever looser rules."""
        pairs = np.array(self.pairs, int).reshape(-1, 2)
        units = np.append(scales, 0)[pairs].max(1)[:, None]
        lo, hi = (np.arcsinh(_with_zero(side)[:, pairs] / units) for side in boxes[:2])
        gap, widths = lo.max(2) - hi.min(2), (hi.clip(-_REMOTE, _REMOTE) - lo.clip(-_REMOTE, _REMOTE)).max(2)
        tight, distance = gap <= _TIGHT * widths, np.maximum(lo.min(2), -hi.max(2))
        return tight, tight | (distance > _REMOTE), (gap <= _LOOSE * widths + _CLOSE) | (distance > _FAR)


class Limit:
    """The form for one choice of clusters."""

    def __init__(self, table: Table, separated: Separated, clusters: list[Cluster]) -> None:
        self._table, self._clusters, self._linear = table, clusters, separated.linear
        graph, columns = table.graph, list(separated.columns)
        self._parameters: list[Node] = []
        self._choosers: list[Program] = []
        self._conditions: list[Term] = []
        for cluster in clusters:
            self._merge(cluster, columns)
        merged = {column for cluster in clusters for column, _ in cluster.members}
        for k in range(1, len(columns)):
            if k not in merged and graph.varies[columns[k]]:
                columns[k] = self._normalized(columns[k])[0]
        # A row that may break a condition gets the weight zero.
        weight = Term(graph, graph.one)
        for condition in self._conditions:
            weight *= condition.then("lower_end")
        self._form = Form(table, separated._replace(columns=columns), weight.node, self._parameters)

    def examine(self, boxes: Examined, upper: float) -> Floats2D:
        table, lo, hi = self._table, boxes.lo.copy(), boxes.hi.copy()
        lo[:, self._linear], hi[:, self._linear] = -np.inf, np.inf
        # Only these keep their meaning, so only their narrowing counts.
        is_kept = np.ones(table.n, bool)
        is_kept[self._linear] = False
        for cluster in self._clusters:
            unknowns = [j for _, j in cluster.members]
            lo[:, unknowns] = _with_zero(boxes.lo)[:, cluster.places].min(1)[:, None]
            hi[:, unknowns] = _with_zero(boxes.hi)[:, cluster.places].max(1)[:, None]
            is_kept[unknowns] = False
        centre = np.where(hi - lo < np.inf, lo / 2 + hi / 2, 2 * np.clip(0, lo, hi))
        for chooser in self._choosers:
            sizes = table.enclose(chooser, np.hstack([lo, centre]), np.hstack([hi, centre]))[:, 1]
            cells = table.cells[:, :, np.where(sizes > -np.inf, sizes, -np.inf).argmax(1)]
            lo, hi = np.hstack([lo, cells[:, 0].T]), np.hstack([hi, cells[:, 1].T])
        lo, hi = np.ascontiguousarray(lo), np.ascontiguousarray(hi)
        harm = self._form.examine(Examined(lo, hi, boxes.lower, centre), upper)
        boxes.lo[:, is_kept], boxes.hi[:, is_kept] = (
            lo[:, : table.n][:, is_kept],
            hi[:, : table.n][:, is_kept],
        )
        for cluster in self._clusters:  # The hull is what harms, whichever member is divided.
            unknowns = [j for _, j in cluster.members]
            harm[:, unknowns] = harm[:, unknowns].max(1)[:, None]
        harm[np.isinf(hi - lo)[:, self._linear].any(1)] = np.inf
        return harm

    def _merge(self, cluster: Cluster, columns: list[Node]) -> None:
        """Give each member the next function, in its own unknown. An anchor stands for the first."""
        graph, (column, unknown) = self._table.graph, cluster.members[0]
        function = columns[column]
        self._conditions.append(is_smooth(graph, function))
        for place, (column, own) in enumerate(cluster.members):
            if place or cluster.anchor is not None:
                function = jacobian(graph, [function])[0].get(unknown, graph.zero)
            [function], unknown = graph.substitute([function], {unknown: own}), own
            function, divisor = self._normalized(function)
            self._conditions.append(is_smooth(graph, function))
            zero = divisor.constant(0)
            self._conditions.append(
                zero.then("less_equal", divisor).then("either", divisor.then("less_equal", 0))
            )
            columns[column] = function

    def _normalized(self, function: Node) -> tuple[Node, Term]:
        """The function over its value in a new reference row, and that value."""
        table, graph = self._table, self._table.graph
        if not {"max", "min", "abs_slope"}.isdisjoint(
            graph.ops[node] for node in graph.reachable([function])
        ):
            # A hinge may be zero in every row. It does not shrink towards that, so it needs no scale.
            return function, Term(graph, graph.one)
        [size] = graph.substitute([log_size(graph, function).node], dict(enumerate(table.centre)))
        choice = only_if(is_smooth(graph, function), Term(graph, size))
        self._choosers.append(table.program([choice.node], [*self._parameters, *table.centre]))
        reference = Reference(graph, table.names, f"reference {len(self._choosers)}")
        self._parameters += reference.parameters
        ratio, divisor = reference.ratio(function).node, reference.value(function)
        self._conditions.append(is_smooth(graph, function, ratio, divisor.node))
        return ratio, divisor


def _with_zero(side: Floats2D) -> Floats2D:
    """A graph's first node after its unknowns is zero, so this has a range for each anchor too."""
    return np.column_stack([side, np.zeros(len(side))])
