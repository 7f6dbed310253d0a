"""Find the totals and means that spreadsheets put among the rows of data."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from hig_sym import deadline
from hig_sym.errors import InputError, shown

# These seldom name anything but a summary.
_CLEAR = (
    r"(?:sub-?)?tota(?:ls?|le|al|ux)|(?:zwischen|gesamt)?summ?[ae]?|somm[ae]|(?:ins)?gesamt|means?|averages?"
    r"|avg|median|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|st(?:d|andard)?\.? ?dev\w*|variance"
    r"|итого|всего|среднее|合計|合计|总计|小計|平均值?|합계|평균|σ"
)
# These may also be a person, a place or a group, so they count only if the numbers agree.
_DOUBTFUL = r"all|overall|min(?:imum)?|max(?:imum)?|sd|std|sem?|count|n|m[eé]dia|soma"
_is_clear = re.compile(rf"\b(?:{_CLEAR})\b", re.IGNORECASE).search
_is_doubtful = re.compile(rf"(?:{_DOUBTFUL})\W*", re.IGNORECASE).fullmatch
_MOST_WORDS = 4  # in a label. More make a remark.
_MOST_CHECKED = 10


def summary_labels(cells: Sequence[object], first_row: int = 0) -> dict[int, str]:
    """The cells of a column that read as the label of a summary, by row."""
    texts = {cell for cell in cells if isinstance(cell, str)}
    labels = {
        text for text in texts if _is_doubtful(text) or (_is_clear(text) and len(text.split()) <= _MOST_WORDS)
    }
    if not labels:
        return {}
    return {
        row: cell for row, cell in enumerate(cells, first_row) if isinstance(cell, str) and cell in labels
    }


@np.errstate(all="ignore")
def check_summaries(
    columns: Iterable[np.ndarray], labels: Iterable[dict[int, str]], numbers: Sequence[int], ends_oddly: bool
) -> None:
    """Refuse a row whose label and numbers both show a summary, and warn of one where only one of them does.

    Args:
        labels: The `summary_labels` of each column that the model does not use.
        numbers: What the user calls each row.
        ends_oddly: Whether the last row has text or a gap where the others have none.
    """
    table = np.column_stack(list(columns))
    marked: dict[int, str] = {}
    for column in labels:
        counts = Counter(column.values())  # A label in most rows says what kind of data they are.
        marked |= {row: text for row, text in column.items() if counts[text] <= len(table) / 2}
    confirmed = _confirmed(table, sorted(marked))
    clear = [row for row in sorted(marked) if _is_clear(marked[row])]
    names = {row: f"Row {numbers[row]} ({shown(text)})" for row, text in marked.items()}
    if certain := set(confirmed).intersection(clear):
        raise InputError(f"{names[min(certain)]} sums up other rows. Remove it.")
    if confirmed or clear:
        _warn(f"{names[min(confirmed + clear)]} looks like a summary of other rows.")
    elif _ends_in_a_summary(table, ends_oddly):
        _warn(f"Row {numbers[-1]} looks like a total or a mean of the rows above it.")


def _confirmed(table: np.ndarray, rows: list[int]) -> list[int]:
    """Those of the rows that sum up their own group, all the data above them, or all the data."""
    if not rows:
        return []
    is_data = np.ones(len(table), bool)
    is_data[rows] = False
    confirmed, start = [], 0
    for row in rows[:_MOST_CHECKED]:
        groups = table[start:row], table[:row][is_data[:row]], table[is_data]
        if any(_summarizes(table[row], group) for group in groups):
            confirmed.append(row)
        start = row + 1
        deadline.check()
    return confirmed


def _ends_in_a_summary(table: np.ndarray, ends_oddly: bool) -> bool:
    above, last = table[:-1], table[-1]
    if ends_oddly:
        return _summarizes(last, above, with_extremes=False)
    # In a short table, such as 1, 2, 3, a sum may well be chance. A mean may be the centre of a design.
    is_total = all(map(math.isclose, last.tolist(), above.sum(0).tolist()))
    return is_total and np.count_nonzero(above, 0).min() > 3


def _summarizes(row: np.ndarray, group: np.ndarray, with_extremes: bool = True) -> bool:
    """Whether each cell holds a usual statistic of its column in the group, to about three digits."""
    if len(group) < 2:
        return False
    known = [group.sum(0), group.mean(0)]
    if with_extremes:
        spread, count = group.std(0, ddof=1), np.full(len(row), len(group))
        known += [np.median(group, 0), group.min(0), group.max(0), count, spread, spread / count**0.5]
    return bool(np.isclose(row, known, 5e-3, 0).any(0).all())


def _warn(finding: str) -> None:
    warnings.warn(f"{finding} It is fitted like any other, so remove it if it is one.", stacklevel=2)
