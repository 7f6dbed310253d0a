"""Show that the tests bite: plant each fault in a copy of the project, and see which test fails first.

    python tests/planted_faults.py [WORD ...]

Words choose the faults whose names hold them. The exit status is 1 unless each fault is caught.

With --certify, look for problems on which each fault gives a false bound, and try to certify that bound.
Then the exit status is 1 if one passes the checker.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
OPERATIONS = "tests/interval/test_operations.py"
ALLOWANCES = "tests/interval/test_allowances.py"
SEARCH = "tests/soundness/test_box_search.py"
STRATEGIES = "tests/soundness/test_strategies.py"
EXISTENCE = "tests/bounds/test_existence.py"
PARTS = "tests/strategies/decomposition/test_sums.py"
PRESOLVE = "tests/reductions/test_presolve.py"
LINEAR_ALGEBRA = "tests/strategies/test_linear_algebra.py"
DEGENERATE = "tests/bounds/test_degenerate.py"
POLES = "tests/strategies/test_poles.py"
OPENING = "tests/solver/test_opening.py"
SQUARES = "tests/strategies/least_squares/test_best_fits.py"
ROOTS, RANDOM_ROOTS = "tests/jobs/test_roots.py", "tests/soundness/test_random_roots.py"
MINIMAX, GAMES = "tests/jobs/test_minimax.py", "tests/soundness/test_random_games.py"
MIXTURE = "tests/strategies/mixture/test_mixture.py"
OVER_ROWS = "tests/soundness/test_strategies_over_rows.py"
TREE_ROWS = "tests/strategies/linear_tree/test_rows.py"
TREE_SEARCH = "tests/strategies/linear_tree/test_search.py"
TREE_RUNS = "tests/strategies/linear_tree/test_long_runs.py"
TABULATION = "tests/strategies/test_dynamic_programming.py"
POLYNOMIAL = "tests/bounds/test_polynomial.py"
CLAIM_CASES = "tests/reductions/test_claim_cases.py"
TAYLOR_MODELS = "tests/strategies/taylor_models"
SCALE = "tests/strategies/test_vanishing_scale.py"
LEDGER = "tests/ledger/test_ledger.py"
FORGERIES = "tests/checker/test_forgeries.py"
# The strategies that run the code in a file, by the first of these words that its path holds.
STRATEGIES_OF = {
    "presolve": ["presolve"],
    "decomposition": ["separation", "decomposition"],
    "least_squares": ["least squares"],
    "epigraph": ["epigraph"],
    "tangent": ["tangent plane"],
    "precis": ["high precision", "poles"],
    "linear": ["linear tree"],
    "simplex": ["linear algebra"],
    "": ["branch and bound"],
}


class Fault(NamedTuple):
    name: str
    file: str  # within hig_sym
    right: str
    wrong: str
    tests: str


FAULTS = [
    Fault(
        "The checker lets a cutoff lie below the bound",
        "checker/claims.py",
        'max(goal.bound, arb(as_double(table["cutoff"])))',
        'arb(as_double(table["cutoff"]))',
        FORGERIES,
    ),
    Fault(
        "The checker splits a real like an integer",
        "checker/tree.py",
        "if node in goal.graph.whole:",
        "if True:",
        FORGERIES,
    ),
    Fault("The checker forgets a part", "checker/tree.py", "if rest.terms:", "if False:", FORGERIES),
    Fault(
        "The checker reaches across a jump",
        "checker/enclosures.py",
        "(self.tape(*values), True)",
        "(self.tape(*values), False)",
        FORGERIES,
    ),
    Fault(
        "The checker takes any multiplier",
        "checker/taylor.py",
        "if y < ZERO and (",
        "if False and (",
        FORGERIES,
    ),
    Fault(
        "The checker moves off an equation",
        "checker/taylor.py",
        ' or relation == "==" and change[0] < ZERO',
        "",
        FORGERIES,
    ),
    Fault(
        "The checker takes any matrix for semidefinite",
        "checker/taylor.py",
        "if not _is_semidefinite(rest):",
        "if False:",
        FORGERIES,
    ),
    Fault(
        "The checker takes a convex curve for a concave one",
        "checker/linear.py",
        "most_bend <= ZERO and",
        "least_bend >= ZERO and",
        FORGERIES,
    ),
    Fault(
        "The checker narrows within a branch",
        "checker/propagation.py",
        "goal.required & graph.partial",
        "set(graph.partial)",
        FORGERIES,
    ),
    Fault(
        "The checker cancels an undefined part",
        "checker/graph.py",
        "if c != 0 or n in self.partial}",
        "if c != 0}",
        FORGERIES,
    ),
    Fault(
        "The checker skips Krawczyk's test",
        "checker/point.py",
        "if not lo < centre[i][0] + moves[i, 0] < hi:",
        "if False:",
        FORGERIES,
    ),
    Fault(
        "The checker's workers skip a step",
        "checker/verification.py",
        "range(at, at + size))",
        "range(at + 3, at + size))",
        FORGERIES,
    ),
    Fault(
        "A sum is rounded inward",
        "interval/rounding.py",
        "(total - a > b) | (total - b > a), -1)",
        "(total - a < b) | (total - b < a), 1)",
        OPERATIONS,
    ),
    Fault(
        "A decimal is taken for its nearest double",
        "formula/literals.py",
        "return math.nextafter(nearest, -math.inf), nearest",
        "return nearest, nearest",
        OPERATIONS,
    ),
    Fault(
        "A peak of sin is missed",
        "interval/trigonometric.py",
        "peak = several | (starts_rising & ~ends_rising)",
        "peak = starts_rising & ~ends_rising",
        OPERATIONS,
    ),
    Fault(
        "The derivative of acos has the wrong sign",
        "formula/operations.py",
        '-1 / (1 - x**2).then("sqrt")',
        '1 / (1 - x**2).then("sqrt")',
        OPERATIONS,
    ),
    Fault(
        "The mean-value form reaches across a jump",
        "formula/operations.py",
        "Operation((_jump,) * arity, gaps.none, grade",
        "Operation((_no_slope,) * arity, gaps.none, grade",
        OPERATIONS,
    ),
    Fault(
        "The reverse of a square loses the negative root",
        "formula/operations.py",
        'even_inverse("sqrt")',
        'inverse("sqrt")',
        OPERATIONS,
    ),
    Fault(
        "The opening keeps the incumbent of the case before",
        "search/opening.py",
        "    incumbent.value[0] = math.inf\n",
        "    incumbent.value[0] = math.inf if math.isnan(incumbent.point[0]) else incumbent.value[0]\n",
        OPENING,
    ),
    Fault(
        "A swept decimal is enclosed on the wrong side",
        "exact/doubles.py",
        "if side < 0:",
        "if side > 0:",
        OPENING,
    ),
    Fault(
        "A monotone box is dropped at the bounds",
        "bounds/first_order.py",
        "(to_lo & (lo > first))",
        "(to_lo & (lo >= first))",
        SEARCH,
    ),
    Fault(
        "A monotone box is dropped beside a jump or a domain's edge",
        "bounds/first_order.py",
        "may_drop = grade >= LIPSCHITZ",
        "may_drop = grade >= DEFINED",
        SEARCH,
    ),
    Fault(
        "Monotonicity ignores the constraints",
        "bounds/first_order.py",
        "to_lo = unconstrained & (falls > 0)",
        "to_lo = (falls > 0)",
        SEARCH,
    ),
    Fault(
        "Roots: Krawczyk's test ignores how the slopes vary",
        "bounds/isolation.py",
        "(step + _times(departure + _ROUNDING**4, radius))",
        "(step + 0)",
        RANDOM_ROOTS,
    ),
    Fault(
        "Roots: a zero counts beyond the bounds",
        "bounds/roots.py",
        "& holds.all(axis=1) & is_within.all(axis=1)",
        "& holds.all(axis=1)",
        ROOTS,
    ),
    Fault(
        "Roots: a zero of some equations counts for all",
        "bounds/precise/zeros.py",
        "if not holds and row not in solved:",
        "if span is None:",
        ROOTS,
    ),
    Fault(
        "Roots: a fixed variable loses its exact value",
        "bounds/roots.py",
        "np.where(self._is_fixed, *ends)",
        "ends[1]",
        ROOTS,
    ),
    Fault(
        "Roots: one on a cut counts twice",
        "solver/root_run.py",
        "if len(firsts) == len(labels):",
        "if len(firsts) <= len(labels):",
        ROOTS,
    ),
    Fault(
        "Roots: a budget drops the boxes that wait",
        "solver/root_run.py",
        "self._waiting[0] = self._search.waiting()",
        "self._waiting[0] = self._none",
        ROOTS,
    ),
    Fault(
        "Roots: Newton's step forgets the earlier variables",
        "bounds/newton.py",
        "head = iv.add(head, term)",
        "head = iv.add(head, between(0.0, 0.0))",
        RANDOM_ROOTS,
    ),
    Fault(
        "Roots: shaving loses the last slice",
        "bounds/shaving.py",
        "for k in range(LANES):",
        "for k in range(LANES - 1):",
        RANDOM_ROOTS,
    ),
    Fault(
        "Minimax: the worst case found is taken for the worst",
        "solver/minimax/adversary.py",
        "bound = max(attack.bound for attack in attacks)",
        "bound = worst",
        MINIMAX,
    ),
    Fault(
        "Minimax: a constraint is only sampled",
        "solver/minimax/adversary.py",
        "attack.prove(self._searches, limit, math.nextafter(limit, 1), share=0.3)",
        "attack._ledger.raise_lower(-attack.found, '')",
        MINIMAX,
    ),
    Fault(
        "Minimax: a constraint holds where it has no value",
        "reductions/scenarios.py",
        "self._domains.filled(each.node, graph.one)",
        "each.node",
        MINIMAX,
    ),
    Fault(
        "Minimax: a scenario without a value rules out a design",
        "reductions/scenarios.py",
        "if self._guard is not None and not is_total(part.model(node, []), node):",
        "if False:",
        GAMES,
    ),
    Fault(
        "Minimax: a denominator is taken to be positive",
        "solver/minimax/linear_designer.py",
        "for sign in (0, -usual, usual)]",
        "for sign in (0, 1)]",
        MINIMAX,
    ),
    Fault(
        "Minimax: a denominator is never 0",
        "solver/minimax/linear_designer.py",
        "(0, -usual, usual)",
        "(-usual, usual)",
        MINIMAX,
    ),
    Fault(
        "Minimax: Farkas's sum takes a negative weight",
        "bounds/farkas.py",
        "if all(weight >= 0 for weight in found):",
        "if found:",
        MINIMAX,
    ),
    Fault(
        "Mixed second derivatives are taken for their midpoints",
        "bounds/second_order.py",
        "unsure = (hi - lo) * radius * other / 2",
        "unsure = spread(0.0)",
        SEARCH,
    ),
    Fault(
        "A multiplier has the wrong sign",
        "kernels/evaluators.py",
        "programs.multipliers[:] = signed",
        "programs.multipliers[:] = -signed",
        SEARCH,
    ),
    Fault(
        "A tangent plane is trusted across a pole",
        "bounds/tangent.py",
        "holds = proven >= DEFINED and plane == plane",
        "holds = plane == plane",
        SEARCH,
    ),
    Fault(
        "A relaxation's plane is taken at its highest",
        "bounds/relaxation.py",
        "add_down(bound, iv.mul(slope, offset)[0])",
        "add_down(bound, iv.mul(slope, offset)[1])",
        STRATEGIES,
    ),
    Fault(
        "A relaxation's duals shrink a box from the wrong side",
        "bounds/relaxation.py",
        "where(most_slope < 0, greatest(add_down(hi, -reach), lo), lo)",
        "where(least_slope > 0, greatest(add_down(hi, -reach), lo), lo)",
        STRATEGIES,
    ),
    Fault(
        "Krawczyk's test is skipped",
        "bounds/existence.py",
        "(reach * (1 + _ROUNDING) < radius).all()",
        "True",
        EXISTENCE,
    ),
    Fault(
        "A root is taken beyond the bounds",
        "bounds/existence.py",
        "is_within and has_solution",
        "has_solution",
        EXISTENCE,
    ),
    Fault(
        "A root is taken although an inequality fails",
        "bounds/existence.py",
        "np.flatnonzero(~holds).tolist()",
        "[]",
        EXISTENCE,
    ),
    Fault(
        "A part's plane ignores the spread of its slopes",
        "strategies/decomposition/bounds.py",
        "less(at_centre[value_row, LO, j], loss)",
        "less(at_centre[value_row, LO, j], loss / 8)",
        STRATEGIES,
    ),
    Fault(
        "A subproblem's upper bound is taken for its lower one",
        "strategies/decomposition/subproblems.py",
        "= alone.lower",
        "= alone.upper",
        PARTS,
    ),
    Fault(
        "The dual bound on squares takes a product for a square",
        "strategies/least_squares/relaxation.py",
        "0.0 if each[:1] == each[1:] else -1.0",
        "0.0 if len(each) == 2 else -1.0",
        SQUARES,
    ),
    Fault(
        "Least squares bounds coefficients that may stand in for each other",
        "strategies/least_squares/dual_bound.py",
        "(1.0 if k == j else reach[k])",
        "(1.0 if k == j else 0.0)",
        SQUARES,
    ),
    Fault(
        "Least squares divides by the smallest denominator",
        "strategies/least_squares/residuals.py",
        '"lower_end"',
        '"upper_end"',
        SQUARES,
    ),
    Fault(
        "Least squares takes a difference quotient between the wrong ends",
        "strategies/least_squares/limits.py",
        "_with_zero(boxes.lo)[:, cluster.places].min(1)",
        "_with_zero(boxes.lo)[:, cluster.places].max(1)",
        SQUARES,
    ),
    Fault(
        "Least squares narrows an unknown by what holds for a mean",
        "strategies/least_squares/limits.py",
        "is_kept[unknowns] = False",
        "pass",
        SQUARES,
    ),
    Fault(
        "Least squares weighs the terms of a ratio the wrong way round",
        "strategies/least_squares/ratios.py",
        "ratios[0] + weight * (ratios[1] - ratios[0])",
        "ratios[1] + weight * (ratios[0] - ratios[1])",
        SQUARES,
    ),
    Fault(
        "Least squares loses a face of its chart",
        "strategies/least_squares/charts.py",
        "if end:",
        "if end > 0:",
        SQUARES,
    ),
    Fault(
        "Least squares swaps terms whose bounds differ",
        "strategies/least_squares/likeness.py",
        "(number, *lo[unknowns], *hi[unknowns])",
        "(number,)",
        SQUARES,
    ),
    Fault(
        "Least squares drops a factor, but keeps its coefficient's sign",
        "strategies/least_squares/natural.py",
        "lo[freed], hi[freed] = -np.inf, np.inf",
        "pass",
        SQUARES,
    ),
    Fault(
        "Least squares drops the constant of an exponential that is no factor",
        "strategies/least_squares/natural.py",
        'if is_factor and op == "exp"',
        'if op == "exp"',
        SQUARES,
    ),
    Fault(
        "Least squares mirrors a hinge without a straight line beside it",
        "strategies/least_squares/mirrors.py",
        "each and each.keys() <= constants",
        "each",
        SQUARES,
    ),
    Fault(
        "The epigraph's upper bound is taken for its lower one",
        "strategies/epigraph/strategy.py",
        "raise_lower(lifted.lower",
        "raise_lower(lifted.upper",
        STRATEGIES,
    ),
    Fault(
        "High precision forgets the boxes that rest",
        "strategies/high_precision/search.py",
        "min(current, self._resting_lower, ",
        "min(current, ",
        STRATEGIES,
    ),
    Fault(
        "A Taylor form in high precision reaches over half its box",
        "bounds/precise/centred.py",
        "radius = abs(box[variable] - point(x)).hi",
        "radius = abs(box[variable] - point(x)).hi / 2",
        STRATEGIES,
    ),
    Fault(
        "Boxes on loan do not count",
        "ledger/ledger.py",
        "min([self._search.lower, *(loan.lower for loan in self._loans)])",
        "self._search.lower",
        LEDGER,
    ),
    Fault(
        "No allowance for rounding in the quadratic bound",
        "interval/allowances.py",
        "_share(2 * 40 + 60)",
        "0.0",
        ALLOWANCES,
    ),
    Fault(
        "No allowance for rounding in Krawczyk's proof",
        "interval/allowances.py",
        "KRAWCZYK = Allowance(2000, _share(3 * 2000 + 10)",
        "KRAWCZYK = Allowance(2000, 0.0",
        ALLOWANCES,
    ),
    Fault(
        "No allowance for rounding in the proof of uniqueness",
        "interval/allowances.py",
        "EIGENVALUE = Allowance(2000, _share(3 * 2000 + 10)",
        "EIGENVALUE = Allowance(2000, 0.0",
        ALLOWANCES,
    ),
    Fault(
        "No allowance for rounding in the planes of a bag",
        "interval/allowances.py",
        "_share(400 + 10)",
        "0.0",
        ALLOWANCES,
    ),
    Fault(
        "No allowance for rounding in least squares",
        "interval/allowances.py",
        "4 * (rows + others) * _UNIT",
        "0.0",
        ALLOWANCES,
    ),
    Fault(
        "Presolve rounds an integer's bound too far",
        "reductions/presolve/table.py",
        "end.floor() if sign > 0 else end.ceil()",
        "end.ceil() - 1 if sign > 0 else end.ceil()",
        PRESOLVE,
    ),
    Fault(
        "Presolve cuts down a coefficient and keeps the constant",
        "reductions/presolve/row_rules.py",
        "row.constant += (a - smaller) * end",
        "pass",
        PRESOLVE,
    ),
    Fault(
        "Presolve pushes a variable uphill",
        "reductions/presolve/column_rules.py",
        "if sign * cost > 0:",
        "if sign * cost < 0:",
        PRESOLVE,
    ),
    Fault(
        "Presolve takes a row for tight although a bound comes first",
        "reductions/presolve/column_rules.py",
        "_keeps_bound(table, i, value, sign) and _substitute",
        "_substitute",
        PRESOLVE,
    ),
    Fault(
        "Presolve keeps the looser of two parallel rows",
        "reductions/presolve/row_rules.py",
        "looser, kept = sorted",
        "kept, looser = sorted",
        PRESOLVE,
    ),
    Fault(
        "Any combination of rows counts as a conflict",
        "exact/simplex.py",
        "return most < ORIGIN",
        "return True",
        LINEAR_ALGEBRA,
    ),
    Fault(
        "A ray moves a variable of a curved term",
        "bounds/polyhedron.py",
        "i >= self._n or i in self._curved",
        "i >= self._n",
        LINEAR_ALGEBRA,
    ),
    Fault(
        "Krawczyk's test moves an integer",
        "bounds/existence.py",
        " and (room[moving] > 0).all()",
        "",
        DEGENERATE,
    ),
    Fault(
        "A scale's pole wins whatever its strength",
        "strategies/vanishing_scale/strategy.py",
        " and min(strength.lower, 1) * _LEAST_R > 8 * harm",
        "",
        SCALE,
    ),
    Fault(
        "A scale's negative side is forgotten",
        "strategies/vanishing_scale/strategy.py",
        " + [-1] * bool(lo[scale] < 0)",
        "",
        SCALE,
    ),
    Fault(
        "A scale's root keeps its power",
        "strategies/vanishing_scale/powers.py",
        'p if op == "abs" else Fraction(p, 2)',
        "p",
        SCALE,
    ),
    Fault(
        "A mixture's bulge is halved",
        "strategies/mixture/corners.py",
        "** 2 / -8 *",
        "** 2 / -16 *",
        MIXTURE,
    ),
    Fault(
        "A mixture's cell is dropped for one end",
        "strategies/mixture/corners.py",
        "(most[:, 1] > -np.inf).all(1)",
        "(least[:, 1] > 0).all(1)",
        MIXTURE,
    ),
    Fault(
        "A mixture's hollows count against its corners",
        "strategies/mixture/dual_bound.py",
        "np.maximum(bulges @ weights, 0).sum(2)",
        "(bulges @ weights).sum(2)",
        MIXTURE,
    ),
    Fault(
        "A mixture's bound has no allowance",
        "strategies/mixture/dual_bound.py",
        " - (allowance.share * magnitude + allowance.underflow)",
        "",
        MIXTURE,
    ),
    Fault(
        "A mixture's rows each get all of the rest",
        "strategies/mixture/components.py",
        "share = Fraction(-1) / sum(counts)",
        "share = Fraction(-1) / counts[0]",
        MIXTURE,
    ),
    Fault(
        "A mixture's constraint drops a box in doubt",
        "strategies/mixture/search.py",
        "return ~(least <= 0) |",
        "return ~(most <= 0) |",
        MIXTURE,
    ),
    Fault(
        "A sample of rows bounds their sum",
        "strategies/rows/strategy.py",
        '_rows_of(ledger).combine == "max"\n',
        "True\n",
        OVER_ROWS,
    ),
    Fault(
        "The rows that fill a block count in the sum",
        "kernels/row_loop.py",
        "range(rows - start, WIDTH)",
        "range(WIDTH, WIDTH)",
        OVER_ROWS,
    ),
    Fault(
        "Rows are written out without the last",
        "reading/rows.py",
        "range(rows.size) if",
        "range(rows.size - 1) if",
        OVER_ROWS,
    ),
    Fault(
        "An interval ends before the search has proven it",
        "jobs/estimation/profile.py",
        "while not ledger.lower > threshold:",
        "while not ledger.upper > threshold:",
        "tests/jobs/test_confidence.py",
    ),
    Fault(
        "A constant constraint counts as met",
        "bounds/degenerate.py",
        '"==": value == 0}',
        '"==": True}',
        DEGENERATE,
    ),
    Fault(
        "A variable is pinned beyond its bounds",
        "bounds/degenerate.py",
        "return is_within and (",
        "return (",
        DEGENERATE,
    ),
    Fault(
        "A variable is solved for in balls twice",
        "bounds/degenerate.py",
        "taken |= variables",
        "pass",
        DEGENERATE,
    ),
    Fault(
        "A variable is solved for in balls though it stands in a curved term",
        "bounds/degenerate.py",
        ".difference(curved, taken)",
        ".difference(taken)",
        DEGENERATE,
    ),
    Fault(
        "Presolve forgets the bounds of a variable that it solves for",
        "reductions/presolve/column_rules.py",
        "_exchange(table, i, row, value, _bounds_as_rows(table, i, value))",
        "_exchange(table, i, row, value, [])",
        PRESOLVE,
    ),
    Fault(
        "The path to a pole is proven feasible only at its end",
        "bounds/precise/poles.py",
        "values = path if v == i else start[v]",
        "values = start[v]",
        POLES,
    ),
    Fault(
        "The variables that bend the path to a pole count as fixed",
        "bounds/precise/poles.py",
        "for v in np.flatnonzero(may_move).tolist():",
        "for v in ():",
        POLES,
    ),
    Fault(
        "A quotient of sums ignores a term that only its numerator has",
        "bounds/linear/ratios.py",
        "if max(others, default=0) <= 0 else",
        "if True else",
        "tests/bounds/test_ratios.py",
    ),
    Fault(
        "Linear tree: a curve's line ignores its sag",
        "bounds/linear/lines.py",
        "add_down(at_ends, -sag)",
        "at_ends",
        TREE_ROWS,
    ),
    Fault(
        "Linear tree: a rounded row keeps too much of a coefficient",
        "bounds/linear/cuts.py",
        "add_down(add_down(coefficient, -whole), -fraction)",
        "add_down(coefficient, -whole)",
        TREE_ROWS,
    ),
    Fault(
        "Linear tree: a cycle's cut is one too deep",
        "bounds/linear/cuts.py",
        "return marks - 1.0 if",
        "return marks - 2.0 if",
        TREE_ROWS,
    ),
    Fault(
        "Linear tree: the square of a product joins a curve as the product",
        "reductions/extended/lifting.py",
        'shapes[square] = columns.shapes.apply("square", ARGUMENT)',
        "shapes[square] = columns.as_curve(square).shape",
        TREE_ROWS,
    ),
    Fault(
        "Linear tree: a convex form's squares get the wrong weights",
        "reductions/extended/convex_forms.py",
        "Fraction(scale * scale)",
        "Fraction(scale)",
        TREE_ROWS,
    ),
    Fault(
        "Linear tree: a cone loses its negative half",
        "reductions/extended/cones.py",
        'columns.curve("abs", columns.whole(axis))',
        "columns.whole(axis)",
        TREE_ROWS,
    ),
    Fault(
        "Linear tree: the solver's word proves a box empty",
        "strategies/linear_tree/bounder.py",
        "status == INFEASIBLE and self.is_refuted(box)",
        "status == INFEASIBLE",
        TREE_SEARCH,
    ),
    Fault(
        "Linear tree: the solver's value counts as a bound",
        "strategies/linear_tree/bounder.py",
        "bound = max(bound, self._proven)",
        "bound = max(bound, self._cost @ solver.x)",
        TREE_SEARCH,
    ),
    Fault(
        "Linear tree: the cutoff is a step too low",
        "strategies/linear_tree/tree.py",
        "/ step) - 1) * step",
        "/ step) - 2) * step",
        TREE_SEARCH,
    ),
    Fault(
        "Linear tree: a checkpoint forgets the points past the cutoff",
        "strategies/linear_tree/saving.py",
        "(nodes.beyond, [], [])",
        "(np.inf, [], [])",
        TREE_RUNS,
    ),
    Fault(
        "Linear tree: a checkpoint forgets the node in hand",
        "strategies/linear_tree/nodes.py",
        " + ([self.in_hand] if self.in_hand else [])",
        "",
        TREE_RUNS,
    ),
    Fault(
        "Dynamic programming: a real variable is its own square",
        "strategies/dynamic_programming/polynomial.py",
        "if first & second & reals:",
        "if False:",
        TABULATION,
    ),
    Fault(
        "Dynamic programming: coefficients are rounded up",
        "strategies/dynamic_programming/strategy.py",
        "math.floor(value * scale)",
        "math.ceil(value * scale)",
        TABULATION,
    ),
    Fault(
        "A Taylor model's product loses a part of its remainder",
        "strategies/taylor_models/models.py",
        "        _times(x.bend, y.offset),\n",
        "",
        TAYLOR_MODELS,
    ),
    Fault(
        "A Taylor model is trusted across a kink",
        "strategies/taylor_models/models.py",
        'is_smooth.then("where", if_smooth, rest(x.values))',
        "if_smooth",
        TAYLOR_MODELS,
    ),
    Fault(
        "A Taylor model takes a root for its tangent",
        "strategies/taylor_models/models.py",
        "-((about_centre.natural - s) ** 2) / (s + s)",
        "0 * s",
        TAYLOR_MODELS,
    ),
    Fault(
        "A Taylor model's box shrinks too far",
        "strategies/taylor_models/quadratics.py",
        " + 2 * np.minimum(squares, 0)",
        "",
        TAYLOR_MODELS,
    ),
    Fault(
        "A claim's Gram matrix need not be positive",
        "bounds/polynomial/gram.py",
        "a * x == b and all(",
        "a * x == b or all(",
        POLYNOMIAL,
    ),
    Fault(
        "A claim is proved in one order only",
        "bounds/polynomial/orderings.py",
        "found.append(swapped)",
        "pass",
        POLYNOMIAL,
    ),
    Fault(
        "A claim's assumption ignores its denominator's sign",
        "bounds/precise/signs.py",
        "-above if span.lo >= ZERO else above",
        "-above",
        POLYNOMIAL,
    ),
    Fault(
        "A claim's other factors count as positive",
        "bounds/precise/signs.py",
        "1 if known.lo >= ZERO else -1",
        "1",
        POLYNOMIAL,
    ),
    Fault(
        "A claim is normalized without its origin",
        "reductions/homogeneity.py",
        "all(lo <= 0 <= hi for",
        "all(lo < 0 < hi for",
        CLAIM_CASES,
    ),
    Fault(
        "A claim counts as symmetric",
        "reductions/homogeneity.py",
        "key = shapes[0], ",
        "key = 0, ",
        CLAIM_CASES,
    ),
    Fault(
        "A claim's equality is divided by zero",
        "reductions/elimination.py",
        "if not graph.numbers.get(slope):",
        "if False:",
        CLAIM_CASES,
    ),
    Fault(
        "A claim's contact hides too large a box",
        "strategies/high_precision/contacts.py",
        "(double_above(side.lo), double_below(side.hi))",
        "(-1.0, 1.0)",
        CLAIM_CASES,
    ),
]


def run_python(copy, *arguments):
    environment = {"HIG_SYM_CACHE": str(copy / "cache"), **os.environ, "PYTHONPATH": str(copy)}
    # Without -B, bytecode could outlive an edit that keeps a file's size.
    command = [sys.executable, "-B", *arguments]
    return subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)


def run_tests(copy, *tests):
    """Pytest's exit status, and the test that failed first, if any."""
    finished = run_python(copy, "-m", "pytest", "-x", "-q", "--tb=no", "-rf", *tests)
    failed = re.search(r"^FAILED (\S+?::\w+)", finished.stdout, re.MULTILINE)
    return finished.returncode, failed and failed[1]


def catcher_of(fault, copy):
    path = copy / "hig_sym" / fault.file
    source = path.read_text("utf-8")
    path.write_text(source.replace(fault.right, fault.wrong), "utf-8")
    status, catcher = run_tests(copy, fault.tests)
    path.write_text(source, "utf-8")
    print(f"{fault.name}: {catcher or f'NOT CAUGHT (pytest exits with {status})'}", flush=True)
    return catcher


def is_never_certified(fault, copy):
    path = copy / "hig_sym" / fault.file
    source = path.read_text("utf-8")
    path.write_text(source.replace(fault.right, fault.wrong), "utf-8")
    names = next(names for word, names in STRATEGIES_OF.items() if word in fault.file)
    finished = run_python(copy, "-m", "tests.soundness.false_bounds", *names)
    path.write_text(source, "utf-8")
    print(f"{fault.name}: {finished.stdout.strip() or finished.stderr[-300:]}", flush=True)
    return finished.returncode == 0


def main(words):
    words, certify = [word for word in words if word != "--certify"], "--certify" in words
    chosen = [fault for fault in FAULTS if not words or any(word in fault.name for word in words)]
    if not chosen:
        return "No fault's name holds any of these words."
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for folder in ("hig_sym", "tests"):
            shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        if certify:
            verdicts = [is_never_certified(each, copy) for each in chosen if "checker/" not in each.file]
            return int(not all(verdicts))
        catchers = [catcher_of(fault, copy) for fault in chosen]
        if not all(catchers):
            return "Not every fault was caught."
        status, failed = run_tests(copy, *dict.fromkeys(catchers))
    if status:
        return f"{failed or 'Pytest'} fails without any fault too, so its failure shows nothing."
    print(f"Caught {len(chosen)} of {len(chosen)}, by tests that pass without the faults.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
