"""Sort the names in a model of data into columns and unknowns, and catch misspelt columns."""

import difflib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.functions import yielding_function
from hig_sym.reading.csv_file import matching_columns
from hig_sym.reading.modelling import variable_order
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import declared_parameters, names_in
from hig_sym.reading.table import column_names

_SHORTEST_WORD = 3  # Any two shorter names are alike.
_LIKENESS = 0.75


class Names(NamedTuple):
    problem: Problem  # with bounds for each unknown
    columns: list[str]
    free: tuple[str, ...]  # the unknowns that came without bounds


def sort_names(problem: Problem, sides: Sequence[Any], data: Any) -> Names:
    """A name that is no column or parameter, and has no bounds, ranges over all reals."""
    if not isinstance(problem.bounds, Mapping):
        raise InputError("Give the bounds by name, as in a=0..100 or {'a': (0, 100)}, or give none.")
    constants = declared_parameters(problem.parameters or ())
    known = [*variable_order(problem), *constants]
    by_side = [_names_on(side, known, data) for side in sides]
    names = list(dict.fromkeys(name for side in by_side for name in side))
    header = column_names(data, names)
    places = {name: matching_columns(name, header, names) for name in names}
    free = [name for name in names if not places[name]]
    used = {place for found in places.values() for place in found}
    unused = [title for place, title in enumerate(header) if place not in used]

    for name in free:
        if near := next((title for title in unused if _is_near_miss(name, title)), None):
            raise _no_column(name, data, header, f" Did you mean {near!r}?")
    for side, found in zip(sides, by_side, strict=True):
        if not found or any(places[name] for name in found):
            continue
        # Without a column, a side is one constant. That makes sense only as the mean in "y ~ c".
        is_a_mean = len(sides) == 2 and side is sides[1] and len(names_in(side, constants)) == 1
        if not is_a_mean:
            name = max(
                found, key=lambda name: (bool(did_you_mean(name, unused)), len(name), found.index(name))
            )
            raise _no_column(name, data, header, did_you_mean(name, unused))
    if len(free) == len(names):
        raise InputError("The model names no column of the data. Give bounds only for the unknowns.")
    if not free and not problem.bounds:
        raise InputError("The model has no unknown: each of its names is a column or a parameter.")
    words = {word for side in sides if isinstance(side, str) for word in re.findall(r"(?<![\w.])\w+", side)}
    for constant in sorted(words & {"e", "pi"} & set(header) - set(known)):
        raise InputError(f"{constant!r} is both a column and a constant. Rename the column.")
    bounds = {**problem.bounds, **dict.fromkeys(free, (None, None))}
    return Names(replace(problem, bounds=bounds), [name for name in names if places[name]], tuple(free))


def _names_on(side: Any, known: list[str], data: Any) -> list[str]:
    """A column such as `gamma` is no function, even where a bracket follows it."""
    words = re.findall(r"(?<![\w.])\w+", side) if isinstance(side, str) else []
    special = [word for word in dict.fromkeys(words) if yielding_function(word) and word not in known]
    header = column_names(data, words) if special else []
    columns = [word for word in special if word in header]
    return [*columns, *names_in(side, [*known, *columns])]


def _is_near_miss(name: str, title: str) -> bool:
    """Whether one is a slip for the other, or its start, as `temp` is of `temperature (K)`."""
    ours, theirs = name.casefold(), re.split(r"\s*[(\[]", title.casefold())[0]
    if min(len(ours), len(theirs)) < _SHORTEST_WORD:
        return False
    is_a_start = theirs.startswith(ours) or ours.startswith(theirs)
    likeness = difflib.SequenceMatcher(None, ours[:60], theirs[:60]).ratio()
    return is_a_start or sorted(ours) == sorted(theirs) or likeness >= _LIKENESS


def _no_column(name: str, data: Any, header: list[str], hint: str) -> InputError:
    source = f"{data}: " if isinstance(data, str | os.PathLike) else ""
    return InputError(
        f"{source}There is no column {shown(name)}, only {shown(header)}.{hint}"
        " If it is to be fitted, give it bounds, which may be -inf and inf."
    )
