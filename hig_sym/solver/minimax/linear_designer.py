"""The lower bound for formulas that are linear in the design, or ratios of such: linear programs.

In a scenario in which the denominator q is positive, p / q <= level says that p - level q <= 0, which is
linear. So a tree branches on the sign of q in each scenario, and Farkas's proof closes a branch in which no
design reaches the level. Where a branch stays open, its program gives a better design. For a best rational
approximation that is the differential correction method, and for a polynomial it is Remez's exchange.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from hig_sym.bounds.farkas import are_contradictory
from hig_sym.exact.numbers import precision
from hig_sym.exact.ranges import constant_ranges
from hig_sym.exact.ratios import Form, Ratios
from hig_sym.jit import Floats
from hig_sym.kernels.space import INNER_HI, INNER_LO
from hig_sym.numerics.linear.excess import Excess, ExcessSolver
from hig_sym.primal.starts import middle
from hig_sym.reductions.scenarios import Demand, Game, Scenario
from hig_sym.solver.minimax.designer import Bounds, Proposal
from hig_sym.solver.minimax.searches import Searches

_BITS = 256
_MOST_VARIABLES = 200
_MOST_RETREATS = 10
_ALWAYS = -1  # in place of a scenario, for a row that holds whatever the signs

Signs = dict[int, int]  # of the denominator, by scenario


class _Row(NamedTuple):
    """`top - level * bottom` is at most 0, where the denominator in `scenario` has this sign."""

    scenario: int
    sign: int
    demand: Demand | None
    top: arb_mat
    bottom: arb_mat  # 0, unless it is a row of the objective


def ratios_of(game: Game) -> Ratios | None:
    """None unless the problem suits this method."""
    roots = [each.node for each in game.pieces + game.conditions] + [node for node, _ in game.plain]
    ratios = Ratios(game.model.graph, roots, game.design)
    is_small = len(game.design) <= _MOST_VARIABLES and not game.design_space.integer.any()
    return ratios if ratios.is_suited and is_small else None


class LinearDesigner:
    def __init__(self, game: Game, ratios: Ratios, searches: Searches) -> None:
        self._game, self._ratios, self._searches, self._solver = game, ratios, searches, ExcessSolver()
        self._box, n = np.array(game.design_space.outer), len(game.design)
        self._rows: list[_Row] = []
        self._floats = np.empty((0, 2, n + 1))  # [row, top or bottom, variable]
        self._is_piece = np.empty(0, bool)  # whether a row is of the objective
        self._denominators = np.empty((0, n + 1))  # by scenario
        self._seen: set[bytes] = set()
        self._near = middle(*self._box).clip(-1e3, 1e3).clip(*self._box)
        self._open: list[Signs] = [{}]
        self._closed_at = math.inf  # No design in a closed branch does better.
        self._proven = -math.inf  # before any branching
        self._decisive: set[int] | None = None  # the scenarios of the first proof
        self._retreats = 0
        self._zero, self._one = arb_mat(1, n + 1), arb_mat([[0] * n + [1]])
        for j, side in np.argwhere(np.isfinite(self._box.T)).tolist():
            row = arb_mat([[*(np.arange(n) == j).astype(float).tolist(), -self._box[side, j].item()]])
            self._rows.append(_Row(_ALWAYS, 1, None, row if side else -row, self._zero))

    @property
    def lower(self) -> float:
        return self._proven if self._open else max(self._proven, self._closed_at)

    @property
    def is_done(self) -> bool:
        """Whether every branch is closed."""
        return not self._open

    def add(self, scenarios: list[Scenario], design: Floats | None) -> bool:
        before = len(self._rows)
        with precision(_BITS):
            for each in scenarios:
                if each.point.tobytes() not in self._seen:
                    self._seen.add(each.point.tobytes())
                    self._add_rows(each.point)
        new = [[row.top.entries(), row.bottom.entries()] for row in self._rows[len(self._floats) :]]
        self._floats = np.vstack(
            [self._floats, np.reshape(np.array(new, float), (-1, *self._floats.shape[1:]))]
        )
        self._is_piece = np.array([row.demand in self._game.pieces for row in self._rows], bool)
        return len(self._rows) > before

    def propose(self, known: Bounds, margins: Mapping[Demand, float]) -> Proposal | None:
        # Rounding keeps some gaps from closing. Each retreat then tries to prove a lower level.
        least_gap = 8.0**self._retreats * 1e-16 * abs(known.upper) * bool(self._retreats)
        level = known.upper - max(8.0**self._retreats * known.gap / 2, least_gap)
        level = level if known.upper < math.inf else math.inf
        while self._open:
            signs = self._open[-1]
            x = self._design_in(signs, level, margins)
            if x is None:
                if margins or (self._open and self._open[-1] is signs):
                    return None
                continue
            values = self._values(x)
            scenario = self._most_violated(values, signs, level)
            if scenario is None or margins:
                self._near = x
                return Proposal(x, np.fmax.reduce(values[self._is_piece], initial=-math.inf))
            usual = 1 if self._denominators[scenario] @ np.append(self._near, 1) >= 0 else -1
            self._open[-1:] = [signs | {scenario: sign} for sign in (0, -usual, usual)]
        return None

    def try_otherwise(self) -> bool:
        self._retreats += 1
        return bool(self._open) and self._retreats <= _MOST_RETREATS

    def _add_rows(self, point: Floats) -> None:
        """Leaving a row out is always sound, so a scenario in which some part has no value is skipped."""
        game, graph, parameters = self._game, self._game.model.graph, self._game.model.parameters
        ends = [end.node for end in game.model.lower + game.model.upper if end.node is not None]
        leaves = {**parameters, **game.exact(point, graph, dict(zip(ends, ends, strict=True)))}
        values = graph.substitute(leaves.values(), parameters)
        ranges = constant_ranges(graph, graph.reachable(values))
        forms = self._ratios.forms(dict(zip(leaves, map(ranges.proven, values), strict=True)))
        demands = [(each, each.node, 1) for each in game.pieces + game.conditions]
        plain = [
            (None, node, side) for node, relation in game.plain for side in (1, -1)[: 1 + (relation == "==")]
        ]
        if forms is None or not all(node in forms for _, node, _ in demands + plain):
            return
        scenario, below = len(self._denominators), self._one
        if self._ratios.denominator is not None:
            below = forms[self._ratios.denominator].row
            # Each branch says that q has its sign, and that of 0 says nothing else.
            for sign, side in ((1, 1), (-1, -1), (0, 1), (0, -1)):
                self._rows.append(_Row(scenario, sign, None, below * -side, self._zero))
        self._denominators = np.vstack([self._denominators, np.array(below.entries(), float)])
        # Where one piece has no value, neither has the objective.
        has_gaps = any(forms[each.node].is_ratio for each in game.pieces)
        for demand, node, side in demands + plain * (not scenario):
            form: Form = forms[node]
            is_piece = demand in game.pieces
            bottom = self._zero if not is_piece else below if form.is_ratio else self._one
            if not (form.is_ratio or (is_piece and has_gaps)):
                self._rows.append(_Row(_ALWAYS, 1, demand, form.row * side, bottom))
                continue
            for sign in (1, -1):
                factor = sign if form.is_ratio else 1
                self._rows.append(_Row(scenario, sign, demand, form.row * (side * factor), bottom * factor))

    def _design_in(self, signs: Signs, level: float, margins: Mapping[Demand, float]) -> Floats | None:
        """A design that reaches the level in this branch. If there is provably none, the branch is closed."""
        self._searches.spend(1)
        used = np.flatnonzero(
            [row.scenario == _ALWAYS or signs.get(row.scenario) == row.sign for row in self._rows]
        )
        (tops, bottoms), is_piece = self._floats[used].transpose(1, 0, 2), self._is_piece[used]
        aim = level if level < math.inf else 0.0
        rows = tops - aim * bottoms
        rows[:, -1] += [margins.get(demand, 0) if (demand := self._rows[k].demand) else 0 for k in used]
        shares = np.maximum(abs(bottoms @ np.append(self._near, 1)), 1e-3 * abs(bottoms).max(axis=1))
        best = self._solver.solve(rows, shares, self._near) if shares.any() else None
        if best and not (signs or margins):
            # This program is the problem in the scenarios so far, and its value is a bound.
            reached = aim + best.excess - 1e-9 * abs(best.excess) - 1e-15 * abs(aim)
            if self._proven < reached < level and self._is_out_of_reach(reached, used, best.weights):
                self._proven = reached
        if best and (margins or level == math.inf or best.excess <= 0):
            return self._inside(best)
        if best and self._closes(level, used, best):
            return None
        # The rows that were held fixed may contradict each other, or nearly. So now all may be exceeded.
        kept = ~is_piece | (level < math.inf)
        if not kept.any():
            return self._near
        sizes = np.maximum(abs(rows[kept, :-1]).max(axis=1), 1e-9)
        loose = self._solver.solve(rows[kept], sizes, self._near)
        if loose and not margins and self._closes(level, used[kept], loose):
            return None
        return self._inside(found) if (found := best or loose) else None

    def _closes(self, level: float, used: np.ndarray, found: Excess) -> bool:
        if found.excess <= 0 or not self._is_out_of_reach(level, used, found.weights):
            return False
        self._closed_at = min(self._closed_at, level)
        self._open.pop()
        if self._open and self._decisive is None and level < math.inf:
            # The tree so far grew while designs were poor. A new one starts with the scenarios that count.
            self._decisive = {self._rows[k].scenario for k in used[found.weights != 0]}
            self._open = [{}]
        return True

    def _is_out_of_reach(self, level: float, used: np.ndarray, weights: Floats) -> bool:
        """With an infinite level, no row is of the objective."""
        with precision(_BITS):
            rows = [self._rows[k] for k in used[weights != 0]]
            exact = [row.top - row.bottom * arb(level) if level < math.inf else row.top for row in rows]
            return are_contradictory(exact, weights[weights != 0], self._box)

    def _inside(self, found: Excess) -> Floats:
        limits = self._game.design_space.limits
        return np.nan_to_num(np.nan_to_num(found.x).clip(limits[INNER_LO], limits[INNER_HI]))

    def _values(self, x: Floats) -> Floats:
        """By row: the value of a piece of the objective, or else one with the sign of its excess."""
        tops, bottoms = (self._floats @ np.append(x, 1)).T
        return np.where(self._is_piece, tops / bottoms, tops)

    def _most_violated(self, values: Floats, signs: Signs, level: float) -> int | None:
        """A scenario whose sign is open, and which the design may fail."""
        excesses = np.where(self._is_piece, values - (level if level < math.inf else -1e300), abs(values))
        candidates = [
            (row.scenario in (self._decisive or ()), excess, row.scenario)
            for row, excess in zip(self._rows, np.nan_to_num(excesses, nan=math.inf).tolist(), strict=True)
            if excess > 0 and row.scenario != _ALWAYS and row.demand and row.scenario not in signs
        ]
        return max(candidates)[-1] if candidates else None
