"""A line below a curve. Floats choose its slope, and intervals find its height, piece by piece.

One method gives tangents where the curve is convex, secants where it is concave, and chords between integers.
"""

from hig_sym.bounds.linear.rows import least_product
from hig_sym.bounds.linear.tapes import BEND, GRADE, INPUT, SLOPE, VALUE, Tapes, run_tape
from hig_sym.formula.operations import DEFINED, SMOOTH
from hig_sym.interval.rounding import INF, add_down, add_up, mul_down, mul_up
from hig_sym.jit import Floats3D, inline, jit
from hig_sym.jit.lanes import whole_below
from hig_sym.kernels.workspace import HI, LO, WIDTH

# The workspace's first columns hold the knots. The piece from knot k to knot k + 1 is in column KNOTS + k.
KNOTS = WIDTH // 2
_CENTRE = KNOTS // 2 - 1


@jit
def line_below_square(
    sign: float, lo: float, hi: float, near: float, is_integer: bool
) -> tuple[float, float]:
    """(slope, height) with sign * t^2 >= slope * t + height: everywhere if sign > 0, or else in [lo, hi]."""
    if sign < 0:
        slope = -(lo + hi)  # a concave function is least at an end
        return slope, -max(
            add_up(mul_up(lo, lo), mul_up(slope, lo)), add_up(mul_up(hi, hi), mul_up(slope, hi))
        ) if abs(slope) < INF else -INF
    if is_integer and abs(near) < 2**25:
        k = whole_below(near)  # no integer lies between k and k + 1, so (t - k)(t - k - 1) >= 0
        k = k - 1 if k == hi else k
        return 2 * k + 1, -k * (k + 1)
    return 2 * near, -mul_up(near, near)


@jit
def line_below(
    tapes: Tapes, tape: int, sign: float, lo: float, hi: float, near: float, is_integer: bool
) -> tuple[float, float]:
    """(slope, height) with sign * f(t) >= slope * t + height wherever f is defined in [lo, hi].

    It is as high as may be at `near`. If `is_integer`, the ends are whole and only whole t count.
    """
    work = tapes.work[tapes.starts[tape, 1] :]
    _place_knots(work, lo, hi, near, is_integer)
    run_tape(tapes, tape, WIDTH)
    slope, height = _choose_slope(work, sign, near, is_integer), INF
    if not abs(slope) < INF:
        return 0.0, -INF
    for k in range(KNOTS - 1):
        height = min(height, _least_on_piece(work, k, sign, slope, is_integer))
    return slope, height


@inline
def _place_knots(work: Floats3D, lo: float, hi: float, near: float, is_integer: bool) -> None:
    """They rise from lo to hi, so the pieces cover the range. They are densest round `near`."""
    centre, reach, knot = whole_below(near) if is_integer else near, 8 + 8 * abs(near), lo
    for k in range(KNOTS):
        steps, end = (k - _CENTRE, hi) if k > _CENTRE else (_CENTRE - k, lo)
        share = steps / (KNOTS - 1 - _CENTRE if k > _CENTRE else _CENTRE)
        distance = share * share * (abs(end - centre) if abs(end) < INF else reach)
        if is_integer:
            distance = steps if steps <= 2 or distance < steps else whole_below(distance)
        wanted = centre + distance if k > _CENTRE else centre - distance
        before, knot = (
            knot,
            lo if k == 0 else hi if k == KNOTS - 1 else min(wanted, hi) if wanted > knot else knot,
        )
        finite = knot if abs(knot) < INF else centre
        work[INPUT, LO, k] = work[INPUT, HI, k] = finite
        column = KNOTS + k - 1 if k else WIDTH - 1
        work[INPUT, LO, column], work[INPUT, HI, column] = (before, knot) if k else (finite, finite)


@inline
def _knot(work: Floats3D, k: int) -> float:
    return work[INPUT, LO, KNOTS + k] if k < KNOTS - 1 else work[INPUT, HI, WIDTH - 2]


@inline
def _low(work: Floats3D, row: int, column: int, sign: float) -> float:
    """The lower end of sign times an enclosure. It is NaN if that is empty."""
    return work[row, LO, column] if sign > 0 else -work[row, HI, column]


@jit
def _choose_slope(work: Floats3D, sign: float, near: float, is_integer: bool) -> float:
    """The slope at `near` of the convex hull of the knots."""
    lowest, slope, left, right = INF, 0.0, -INF, INF
    centre, value = _knot(work, _CENTRE), _low(work, VALUE, _CENTRE, sign)
    for i in range(KNOTS):
        a, rise = _knot(work, i), -_low(work, VALUE, i, -sign)
        if not (abs(a) < INF and abs(rise) < INF):
            continue
        if a < centre:
            left = max(left, (rise - value) / (a - centre))
        elif a > centre:
            right = min(right, (rise - value) / (a - centre))
        for k in range(_CENTRE + 1, KNOTS if a < near else 0):
            b = _knot(work, k)
            chord = (-_low(work, VALUE, k, -sign) - rise) / (b - a)
            if near < b < INF and rise + chord * (near - a) < lowest:
                lowest, slope = rise + chord * (near - a), chord
    if centre == near and not lowest < value:
        tangent = (_low(work, SLOPE, _CENTRE, sign) - _low(work, SLOPE, _CENTRE, -sign)) / 2
        if is_integer or not abs(tangent) < INF:
            tangent = INF if right < INF else -INF if left > -INF else 0.0
        slope = min(max(tangent, left), right)
    # Towards an infinite end the line must not outgrow the curve.
    if _knot(work, KNOTS - 1) == INF and _low(work, SLOPE, WIDTH - 2, sign) < slope:
        slope = _low(work, SLOPE, WIDTH - 2, sign)
    if _knot(work, 0) == -INF and -_low(work, SLOPE, KNOTS, -sign) > slope:
        slope = -_low(work, SLOPE, KNOTS, -sign)
    return slope


@jit
def _least_on_piece(work: Floats3D, k: int, sign: float, slope: float, is_integer: bool) -> float:
    """A bound below g(t) = sign * f(t) - slope * t on one piece: the best of several."""
    piece, a, b = KNOTS + k, _knot(work, k), _knot(work, k + 1)
    value, width = _low(work, VALUE, piece, sign), add_up(b, -a)
    if value != value:
        return INF  # f is defined nowhere here
    best, at_ends = add_down(value, least_product(-slope, -slope, a, b)), INF
    grade, bend, most_bend = (
        work[GRADE, LO, piece],
        _low(work, BEND, piece, sign),
        -_low(work, BEND, piece, -sign),
    )
    for end, t, inward in ((k, a, 1.0), (k + 1, b, -1.0)):
        if abs(t) == INF:
            at_ends = -INF
            continue
        start = add_down(_low(work, VALUE, end, sign), mul_down(-slope, t))
        if start < at_ends:  # not if f is undefined at this end
            at_ends = start
        # From this end, g falls no faster than its slopes on the piece allow.
        rate = add_down(_low(work, SLOPE, piece, sign * inward), -inward * slope)
        if grade >= DEFINED and rate == rate:
            best = _higher(best, add_down(start, mul_down(min(rate, 0.0), width)))
        # By Taylor's theorem, it falls no faster than its slope at this end and its bend allow.
        rate = add_down(_low(work, SLOPE, end, sign * inward), -inward * slope)
        if grade >= SMOOTH and rate == rate and bend == bend:
            rate = add_down(rate, mul_down(min(bend, 0.0), mul_up(width, 0.5)))
            best = _higher(best, add_down(start, mul_down(min(rate, 0.0), width)))
    if is_integer and width <= 1:
        return at_ends
    if grade >= SMOOTH and most_bend == most_bend and at_ends < INF:
        # It sags below its chord by at most an eighth of its bend times the width squared.
        sag = mul_up(mul_up(max(most_bend, 0.0), width), mul_up(width, 0.125))
        best = _higher(best, add_down(at_ends, -sag))
    return best if best == best else -INF


@inline
def _higher(best: float, other: float) -> float:
    return other if other > best else best
