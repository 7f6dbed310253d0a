"""A lower bound on a sum of squares |r|^2, and a smaller box, from a relaxation of the residuals r.

For any vector w, |r|^2 = 2 w.r - |w|^2 + |r - w|^2. Let w be the misses of the relaxation's best fit. Then
the rows' changes cancel in w.r, whose least value gives a bound L. A point that matches the incumbent U has
|r - w|^2 <= U - L. So for any *probe* p, p.r is close to p.w, and a probe that sees one unknown and little of
the others pins that one down. This gives the linear unknowns their ranges, even if they had none.

Any w and p are sound, so they are found in plain floats. The slack pays for the rounding in their products.
"""

from typing import NamedTuple

import numpy as np

from hig_sym.interval.allowances import LARGEST_RESIDUAL, Allowance
from hig_sym.interval.rounding import INF
from hig_sym.jit import Floats, Floats2D, Floats3D, entry, inline, jit
from hig_sym.jit.lanes import LANES, root, spread
from hig_sym.jit.memory import aligned_zeros, read, write
from hig_sym.strategies.least_squares.algebra import dot, factorize, form_normal_equations, substitute, total
from hig_sym.strategies.least_squares.expansion import centre_and_radius
from hig_sym.strategies.least_squares.relaxation import Relaxation, clip, differentiate, fit_relaxation

_SWEEPS = 3
_MOST_INFLATIONS = 25
ALONG_MISSES, LENGTH = -2, -1  # after its products with the vectors, a probe p has p.w and |p|


class Probes(NamedTuple):
    """Room for the work on one box. Each factor has a probe, and the first one's is w itself."""

    seen: Floats2D  # [factor, vector]
    weights: Floats  # of the rows
    anchor: Floats  # a value for each coefficient, from which its changes are measured
    below: Floats  # what each factor's change is multiplied by, in one probe
    above: Floats
    couplings: Floats2D
    reach: Floats


class Examined(NamedTuple):
    """By box. The ranges and bounds hold for all points that match the incumbent."""

    lo: Floats2D
    hi: Floats2D
    lower: Floats  # infinite if there is no such point
    points: Floats2D  # the best fits of the relaxations


def new_probes(relaxed: Relaxation) -> Probes:
    n = len(relaxed.fit)
    seen, weights = (
        np.zeros((n, relaxed.columns + len(relaxed.terms) + 2)),
        aligned_zeros(len(relaxed.misses)),
    )
    anchor, below, above, reach = np.zeros((4, n))
    return Probes(seen, weights, anchor, below, above, np.zeros((n, n)), reach)


@entry
def examine(
    relaxed: Relaxation,
    probes: Probes,
    vectors: Floats3D,
    boxes: Examined,
    upper: float,
    allowance: Allowance,
) -> int:
    """Raise the bounds and narrow the boxes, given a bound above the least sum. Returns the steps taken."""
    steps = 0
    for b in range(len(vectors)):
        lo, hi = boxes.lo[b], boxes.hi[b]
        _set_ranges(relaxed, lo, hi)
        _drop_lost_columns(relaxed, vectors[b])
        bound = 0.0
        # Once the coefficients have ranges, the best fit is another, and so is the best w.
        for _ in range(2):
            unbounded = _count_unbounded(relaxed)
            steps += 2 + fit_relaxation(relaxed, vectors[b], upper)
            bound = max(bound, _bound_and_narrow(relaxed, probes, vectors[b], upper, allowance))
            if bound > upper or _count_unbounded(relaxed) == unbounded:
                break
        boxes.lower[b] = INF if bound > upper else max(boxes.lower[b], bound)
        _report(relaxed, lo, hi, boxes.points[b], allowance)
    return steps


@jit
def _bound_and_narrow(
    relaxed: Relaxation, probes: Probes, vectors: Floats2D, upper: float, allowance: Allowance
) -> float:
    _project(relaxed, vectors, relaxed.misses, probes.seen[0], allowance)
    bound, multiple = _bound(relaxed, probes, allowance)
    if bound <= upper < LARGEST_RESIDUAL:
        _aim_probes(relaxed, probes, vectors, upper - bound + upper / 1e9, allowance)
        for _ in range(_SWEEPS):
            room = np.sqrt(upper - bound) + 2 * allowance.share * np.sqrt(upper)
            _bound_coefficients(relaxed, probes, multiple, room)
            if not _narrow(relaxed, probes, multiple, room, allowance):
                return INF
            bound, multiple = _bound(relaxed, probes, allowance)
            if bound > upper:
                break
    return bound


@jit
def _count_unbounded(relaxed: Relaxation) -> int:
    count = 0
    for k in range(relaxed.columns):
        count += relaxed.hi[k] - relaxed.lo[k] == INF
    return count


@jit
def _set_ranges(relaxed: Relaxation, lo: Floats, hi: Floats) -> None:
    for j in range(len(relaxed.lo)):
        relaxed.lo[j], relaxed.hi[j] = relaxed.lowest[j], 1.0
        if 0 < j < relaxed.columns:
            start, end = lo[relaxed.unknowns[j]], hi[relaxed.unknowns[j]]
            relaxed.lo[j] = min(start, LARGEST_RESIDUAL) if start > -LARGEST_RESIDUAL else -INF
            relaxed.hi[j] = max(end, -LARGEST_RESIDUAL) if end < LARGEST_RESIDUAL else INF


@jit
def _drop_lost_columns(relaxed: Relaxation, vectors: Floats2D) -> None:
    """Nothing limits the coefficient of a column that may vanish, or of several that share a single row.

    Leaving out rows only lowers the sum. Without those in which such a column may be nonzero, its coefficient
    does not matter, and is set to zero.
    """
    k = 1
    while k < relaxed.columns:
        if relaxed.hi[k] - relaxed.lo[k] == INF and _is_lost(relaxed, vectors, k):
            for i in range(vectors.shape[1]):
                if vectors[k, i] > 0:  # Only an exact zero has no slack.
                    for v in range(len(vectors)):
                        vectors[v, i] = 0.0
            relaxed.lo[k] = relaxed.hi[k] = 0.0
            k = 0
        k += 1


@jit
def _is_lost(relaxed: Relaxation, vectors: Floats2D, k: int) -> bool:
    rows, may_vanish = 0, True
    for i in range(vectors.shape[1]):
        least = -vectors[k, i]
        rows += least < 0
        for e in range(len(relaxed.terms)):
            if relaxed.terms[e, 0] == k:
                size = abs(vectors[relaxed.columns + e, i])
                least += size if relaxed.terms[e, 1] == relaxed.columns else -size
        may_vanish = may_vanish and least <= 0
        if not may_vanish and (rows > 1 or relaxed.lo[k] > -INF or relaxed.hi[k] < INF):
            return False
    return True


@jit
def _project(
    relaxed: Relaxation, vectors: Floats2D, probe: Floats, seen: Floats, allowance: Allowance
) -> None:
    length = np.sqrt(dot(probe, probe) + allowance.underflow)
    for k in range(relaxed.columns):
        slack = spread(0.0)
        for i in range(0, len(probe), LANES):
            slack = slack + abs(read(probe, i)) * read(vectors, (k, i))
        # A probe so long that the allowance fails is made to see nothing for certain.
        seen[k] = total(slack) + allowance.underflow if length < LARGEST_RESIDUAL else INF
    for v in range(relaxed.columns, len(vectors)):
        seen[v] = dot(probe, vectors[v])
    seen[len(seen) + ALONG_MISSES], seen[len(seen) + LENGTH] = dot(probe, relaxed.misses), length


@inline
def _least_product(a: float, b: float, c: float, d: float) -> float:
    """Of [a, b] and the finite [c, d]. Zero times infinity is zero: an infinite end is no member."""
    first, second = d if a < 0 else c, d if b < 0 else c
    return min(a * first if first != 0 else 0.0, b * second if second != 0 else 0.0)


@jit
def _enclose(relaxed: Relaxation, probes: Probes, seen: Floats, skipped: int) -> tuple[float, float]:
    """The range of p.r, without the part of one factor. It also fills in `below` and `above`.

    p.r is its value with the coefficients at the anchor, which is linear in the monomials, plus each
    coefficient's change times p.column.
    """
    lo, hi, anchor, below, above = relaxed.lo, relaxed.hi, probes.anchor, probes.below, probes.above
    slack = 0.0
    for j in range(len(lo)):
        below[j], above[j] = (-seen[j], seen[j]) if j < relaxed.columns else (0.0, 0.0)
        slack += abs(anchor[j]) * above[j]
    for e in range(len(relaxed.terms)):
        k, m, product = relaxed.terms[e, 0], relaxed.terms[e, 1], seen[relaxed.columns + e]
        below[k] += min(product * lo[m], product * hi[m])
        above[k] += max(product * lo[m], product * hi[m])
        below[m] = above[m] = below[m] + anchor[k] * product
    if not slack < INF:
        return -INF, INF
    least, most = -slack, slack
    for j in range(len(lo)):
        if j != skipped:
            start, end = lo[j] - anchor[j], hi[j] - anchor[j]
            least += _least_product(start, end, below[j], above[j])
            most -= _least_product(start, end, -above[j], -below[j])
    return least, most


@jit
def _bound(relaxed: Relaxation, probes: Probes, allowance: Allowance) -> tuple[float, float]:
    """The best multiple of w gives (w.r)^2 / |w|^2. Returns that and the multiple."""
    # From this anchor, nothing is lost on a column that has its monomials to itself.
    for k in range(relaxed.columns):
        probes.anchor[k] = clip(0.0, relaxed.lo[k], relaxed.hi[k])
    seen = probes.seen[0]
    least = _enclose(relaxed, probes, seen, -1)[0]
    multiple = least / (seen[len(seen) + ALONG_MISSES] + allowance.underflow)
    bound = multiple * least * (1 - allowance.share) - allowance.underflow
    return (bound, multiple) if least > 0 and 0 < bound < INF else (0.0, 0.0)


@jit
def _aim_probes(
    relaxed: Relaxation, probes: Probes, vectors: Floats2D, gap: float, allowance: Allowance
) -> None:
    """The rows of a pseudo-inverse, which trusts a row by its slack and a factor by its range."""
    system, lo, hi, sizes = relaxed.system, relaxed.lo, relaxed.hi, probes.reach
    jacobian, rows = system.jacobian, len(relaxed.misses)
    for j in range(len(lo)):
        relaxed.trial[j] = relaxed.fit[j] if j <= relaxed.columns else 0.0
        system.least[j], system.most[j] = lo[j], hi[j]
    differentiate(relaxed, vectors, relaxed.trial)
    for k in range(relaxed.columns):
        usual = np.sqrt(dot(jacobian[0], jacobian[0]) / (dot(jacobian[k], jacobian[k]) + allowance.underflow))
        sizes[k] = min(max(-lo[k], hi[k]), max(abs(relaxed.fit[k]), usual))
    for i in range(0, rows, LANES):
        slack = spread(0.0)
        for k in range(relaxed.columns):
            slack = slack + sizes[k] * read(vectors, (k, i))
        weight = 1.0 / root(slack * slack * (rows / 2) + (gap + allowance.underflow))
        write(probes.weights, i, weight)
        for j in range(len(lo)):
            write(jacobian, (j, i), read(jacobian, (j, i)) * weight)
    form_normal_equations(system)
    count = 0
    for j in range(len(lo)):
        if lo[j] < hi[j]:
            system.gram[j, j] += 1 / (hi[j] - lo[j]) ** 2
            system.free[count] = j
            count += 1
    factorize(system, count)
    for place in range(count):
        if relaxed.unknowns[system.free[place]] >= 0:
            for j in range(count):
                system.aim[j] = j == place
            substitute(system, count)
            for i in range(0, rows, LANES):
                probe = spread(0.0)
                for j in range(count):
                    probe = probe + system.aim[j] * read(jacobian[system.free[j]], i)
                write(system.residuals, i, probe * read(probes.weights, i))
            _project(relaxed, vectors, system.residuals, probes.seen[system.free[place]], allowance)


@inline
def _allowed(seen: Floats, multiple: float, room: float) -> tuple[float, float]:
    """The range of p.r where |r - multiple w| <= room, by Cauchy-Schwarz."""
    middle, reach = multiple * seen[len(seen) + ALONG_MISSES], room * seen[len(seen) + LENGTH]
    return middle - reach, middle + reach


@jit
def _bound_coefficients(relaxed: Relaxation, probes: Probes, multiple: float, room: float) -> None:
    """Give finite ranges to all the coefficients that lack them, if the columns are independent enough.

    Their probes show that the changes d satisfy |d| <= b + M |d|. If some positive D has D > b + M D, then
    |d| <= D: otherwise the largest |d_k| / D_k would break its own inequality.
    """
    lo, hi, anchor, free = relaxed.lo, relaxed.hi, probes.anchor, relaxed.system.free
    starts, ends, couplings, reach = relaxed.system.least, relaxed.system.most, probes.couplings, probes.reach
    count = 0
    for k in range(relaxed.columns):
        anchor[k] = clip(clip(relaxed.fit[k], -LARGEST_RESIDUAL, LARGEST_RESIDUAL), lo[k], hi[k])
        if hi[k] - lo[k] == INF:
            free[count], starts[count], ends[count] = k, lo[k], hi[k]
            lo[k] = hi[k] = anchor[k]
            count += 1
    for j in range(count):  # b goes on the diagonal of M.
        least, most = _enclose(relaxed, probes, probes.seen[free[j]], -1)
        start, end = _allowed(probes.seen[free[j]], multiple, room)
        pivot = probes.below[free[j]]
        for k in range(count):
            size = (
                max(end - least, most - start)
                if k == j
                else max(-probes.below[free[k]], probes.above[free[k]])
            )
            couplings[j, k] = size / pivot if pivot > 0 and size >= 0 else INF
        reach[j] = couplings[j, j] + 1 / LARGEST_RESIDUAL
    is_proven = False
    for _ in range(_MOST_INFLATIONS):
        is_proven = True
        for j in range(count):
            needed = 0.0
            for k in range(count):
                needed += couplings[j, k] * (1.0 if k == j else reach[k])
            if not needed * 1.001 < reach[j] < LARGEST_RESIDUAL:
                is_proven, reach[j] = False, needed * 1.1
        if is_proven:
            break
    for j in range(count):
        k = free[j]
        # The last part pays for rounding the sums.
        distance = reach[j] + abs(anchor[k]) * 2.0**-50 if is_proven else INF
        lo[k], hi[k] = max(starts[j], anchor[k] - distance), min(ends[j], anchor[k] + distance)


@jit
def _narrow(relaxed: Relaxation, probes: Probes, multiple: float, room: float, allowance: Allowance) -> bool:
    """One sweep of Gauss-Seidel. Returns whether any point is left."""
    lo, hi = relaxed.lo, relaxed.hi
    for j in range(len(lo)):
        if relaxed.unknowns[j] < 0 or lo[j] == hi[j]:
            continue
        least, most = _enclose(relaxed, probes, probes.seen[j], j)
        start, end = _allowed(probes.seen[j], multiple, room)
        start, end, small, large = start - most, end - least, probes.below[j], probes.above[j]
        if not small > 0:
            continue
        start, end = start / (small if start < 0 else large), end / (large if end < 0 else small)
        anchor = probes.anchor[j]
        start = anchor + start - (abs(anchor) + abs(start)) * allowance.share - allowance.underflow
        end = anchor + end + (abs(anchor) + abs(end)) * allowance.share + allowance.underflow
        if start > hi[j] or end < lo[j]:
            return False
        if lo[j] < start and abs(start) < LARGEST_RESIDUAL:
            lo[j] = start
        if end < hi[j] and abs(end) < LARGEST_RESIDUAL:
            hi[j] = end
    return True


@jit
def _report(relaxed: Relaxation, lo: Floats, hi: Floats, point: Floats, allowance: Allowance) -> None:
    for j in range(len(relaxed.lo)):
        i = relaxed.unknowns[j]
        if i < 0:
            continue
        start, end, point[i] = relaxed.lo[j], relaxed.hi[j], relaxed.fit[j]
        if j >= relaxed.columns:
            centre, radius = centre_and_radius(lo[i], hi[i])
            point[i] = centre + relaxed.fit[j] * radius if radius < INF else centre
            error = radius * allowance.share + abs(centre) * 2.0**-51
            start, end = centre + start * radius - error, centre + end * radius + error
        # A coefficient that is just zero may have been dropped. A NaN changes nothing.
        if start < end:
            lo[i], hi[i] = max(lo[i], start), min(hi[i], end)
