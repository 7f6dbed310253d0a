"""The first ten lines of a .nl file, which are text in both of its forms."""

import re
from dataclasses import dataclass

from hig_sym.errors import InputError, shown
from hig_sym.formula.limits import MOST_TOKENS, MOST_VARIABLES

LINES = 10

# How many numbers the lines after the first must have. Those that later versions added default to 0.
_FEWEST = (3, 2, 2, 2, 2, 2, 2, 2, 5)
_MOST = 6


@dataclass(frozen=True)
class Header:
    form: str  # g for text, b for binary, and z for binary with short operator codes
    options: list[int]  # AMPL's own, which the .sol file must repeat
    bound_tolerance: float | None  # likewise
    is_big_endian: bool
    variables: int
    constraints: int
    objectives: int
    defined_variables: int
    jacobian_entries: int
    gradient_entries: int
    binaries: range
    integers: frozenset[int]  # with the binaries


def read_header(lines: list[str]) -> Header:
    first = re.match(
        r"([gbz])((?:[ \t]*[-+.\de]+)?(?:[ \t]+[-+.\de]+)*)\s*(#|$)", lines[0][:500], re.IGNORECASE
    )
    if not first:
        raise InputError(f"A .nl file begins with a line such as 'g3 1 1 0', not {shown(lines[0])}.")
    if len(lines) < LINES:
        raise InputError("The file ends within its header. Write it again.")
    sizes, nonlinear, _, in_nonlinear, features, discrete, entries, _, defined = (
        _counts(lines[number], number + 1, fewest) for number, fewest in enumerate(_FEWEST, 1)
    )
    variables, constraints, objectives, _, _, logical = sizes
    if logical:
        raise InputError("Logical constraints are not supported. State them with binary variables.")
    if nonlinear[2] or nonlinear[3]:
        raise InputError(COMPLEMENTARITY)
    if variables > MOST_VARIABLES:
        raise InputError(f"There are more variables than the limit of {MOST_VARIABLES:,}.")
    if constraints + objectives + entries[0] + entries[1] > MOST_TOKENS:
        raise InputError(f"The model has more rows and terms than the limit of {MOST_TOKENS:,}.")
    form, arithmetic = first[1].lower(), features[2]
    if form != "g" and arithmetic > 2:
        raise InputError("The numbers are not IEEE doubles. Write the file as text.")
    return Header(
        form,
        *_options(first[2].split()),
        arithmetic == 2,
        variables,
        constraints,
        objectives,
        sum(defined[:5]),
        entries[0],
        entries[1],
        *_discrete(variables, in_nonlinear, discrete),
    )


COMPLEMENTARITY = "Complementarity constraints are not supported. State each as x >= 0, y >= 0 and x*y == 0."


def _counts(line: str, number: int, fewest: int) -> list[int]:
    words = line.partition("#")[0].split(maxsplit=_MOST)[:_MOST]
    if len(words) < fewest or not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
        raise InputError(f"Line {number} must hold {fewest} or more counts, not {shown(line)}.")
    return [*map(int, words), *[0] * (_MOST - len(words))]


def _options(words: list[str]) -> tuple[list[int], float | None]:
    try:
        count = int(words[0]) if words else 0
        if not 0 <= count <= 9:
            raise ValueError
        options = [*map(int, words[1 : count + 1]), *[0] * count][:count]
        return options, float([*words, "0"][count + 1]) if options[1:2] == [3] else None
    except (ValueError, IndexError):
        raise InputError("Line 1 must hold a count of up to 9 options, and then those.") from None


def _discrete(variables: int, in_nonlinear: list[int], discrete: list[int]) -> tuple[range, frozenset[int]]:
    """The binaries, and all integers. Only a variable's position tells its kind.

    First come those that are nonlinear in both constraints and objectives, then in constraints only, then in
    objectives only, and last the linear ones. Each of the four groups ends with its integers.
    """
    in_constraints, in_objectives, in_both = in_nonlinear[:3]
    binary, integer, *nonlinear = discrete[:5]
    ends = in_both, in_constraints, max(in_constraints, in_objectives), variables
    groups = list(zip((0, *ends[:-1]), ends, (*nonlinear, binary + integer), strict=True))
    if any(count > end - start for start, end, count in groups):
        raise InputError("The header's counts of nonlinear and integer variables do not fit together.")
    integers = frozenset(place for _, end, count in groups for place in range(end - count, end))
    return range(variables - integer - binary, variables - integer), integers
