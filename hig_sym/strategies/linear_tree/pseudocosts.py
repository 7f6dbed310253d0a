"""Guess how far a split will raise the bound, from what earlier splits of the same column gained."""

from hig_sym.jit import Floats, Floats2D, Floats3D, Ints, entry
from hig_sym.jit.lanes import whole_below

# The fields of a history, which is [field, side, column]: sums over the splits so far.
GAIN, DISTANCE, COUNT = range(3)
SCORE = 2  # in a ranking, which is [side or SCORE, candidate]. A side has the distance that it moves x
_WHOLE = 1e-7


@entry
def list_fractional(integers: Ints, x: Floats, found: Ints) -> int:
    count = 0
    for j in integers:
        if abs(x[j] - whole_below(x[j] + 0.5)) > _WHOLE:
            found[count], count = j, count + 1
    return count


@entry
def keep_splittable(columns: Ints, box: Floats2D, x: Floats, are_fractional: bool) -> int:
    """Move to the front those that still have room in the box, and count them."""
    count = 0
    for j in columns:
        if box[0, j] < x[j] < box[1, j] if are_fractional else box[0, j] < box[1, j]:
            columns[count], count = j, count + 1
    return count


@entry
def measure_fractions(columns: Ints, x: Floats, ranking: Floats2D) -> None:
    for k in range(len(columns)):
        ranking[0, k] = x[columns[k]] - whole_below(x[columns[k]])
        ranking[1, k] = 1 - ranking[0, k]


@entry
def measure_breaks(columns: Ints, shares: Floats2D, tolerance: float, ranking: Floats2D) -> None:
    """From what `separation.blame` wrote. A narrow range counts less: splitting it again seldom helps."""
    most_plain, most_weighted = 1e-300, tolerance
    for k in range(len(columns)):
        width = shares[2, columns[k]]
        ranking[0, k] = shares[0, columns[k]] * width * width * width
        ranking[1, k] = shares[1, columns[k]] * width
        most_plain, most_weighted = max(most_plain, ranking[0, k]), max(most_weighted, ranking[1, k])
    for k in range(len(columns)):
        ranking[0, k] = ranking[1, k] = ranking[1, k] + 0.1 * most_weighted * (ranking[0, k] / most_plain)


@entry
def score(columns: Ints, history: Floats3D, usual_rate: float, ranking: Floats2D) -> float:
    """Multiply the two sides' gains. Returns what is added to each, so that no zero hides the other side."""
    least = 1e-30
    for _ in range(2):  # the first pass finds `least`
        for k in range(len(columns)):
            product = 1.0
            for side in range(2):
                seen = history[DISTANCE, side, columns[k]]
                gain = ranking[side, k] * (history[GAIN, side, columns[k]] / seen if seen > 0 else usual_rate)
                least = max(least, 0.02 * gain)
                product *= gain + least
            ranking[SCORE, k] = product + 1e-60 * min(ranking[0, k], ranking[1, k])
    return least
