"""What to say about a formula that cannot be read: the cause, and the likely fix."""

from collections.abc import Collection

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.functions import FUNCTIONS, SERIES, function_named, yielding_function
from hig_sym.reading.tokens import CLOSERS, END, LOOP, OPERATORS, Source, is_name, is_number

_HINTS = {
    "|": "Write abs(x) for |x|.",
    "%": "For a remainder, write x - y*floor(x/y).",
    "!": "There is no factorial; prod(i, i, 1, 5) is 5!.",
    "\\": "LaTeX is not read. Write sin(x)/2, for example.",
    ";": "Separate arguments with commas.",
    ".": "Write * / ^ without a dot, and decimals as in 0.5.",
    "'": "Write A.T for a transpose, and x @ y for an inner product.",
    "°": "Angles are in radians: write 30*pi/180.",
    "∞": "Only a bound can be infinite.",
    "<": "Comparisons are written <, <=, >, >= and ==.",
    ">": "Comparisons are written <, <=, >, >= and ==.",
}


def unexpected(source: Source, at: int) -> InputError:
    token = source.tokens[at]
    if token == END:
        cause = "The formula ends where a number or a name should follow." if at else "The formula is empty."
    elif token in _HINTS:
        cause = f"Unexpected {token!r}. {_HINTS[token]}"
    elif token in OPERATORS:
        cause = f"A number or a name is missing before {token.strip()!r}."
    elif is_number(token):
        cause = (
            f"An operator is missing before {shown(token)}. Write * for a product, and no spaces in a number."
        )
    else:
        cause = f"{shown(token)} has no meaning in a formula. Remove it."
    return source.error(at, cause)


def stray_closer(source: Source, at: int, opened_at: int | None) -> InputError:
    """Token `at` is a comma, a closing bracket or the end, and does not suit the open bracket."""
    token = source.tokens[at]
    if token == ",":
        hint = _decimal_comma(source, at) or " Commas only separate a function's arguments."
        return source.error(at, f"Unexpected ','.{hint}")
    if token in ("..", ":"):
        return source.error(at, f"Unexpected {token!r}. A range stands in an index, or after 'for i in'.")
    if token == LOOP:
        return source.error(at, "A 'for' follows a whole constraint, or all that a bracket holds.")
    if opened_at is None:
        return source.error(at, f"This {token!r} closes no bracket. Remove it, or add the opening one.")
    opener = source.tokens[opened_at]
    if token == END:
        return source.error(opened_at, f"This {opener!r} is never closed. Add {CLOSERS[opener]!r}.")
    return source.error(at, f"This {token!r} does not match {opener!r}. Write {CLOSERS[opener]!r}.")


def wrong_count(source: Source, at: int, end: int, name: str, count: int) -> InputError:
    _, fewest, most = FUNCTIONS[name]
    wanted = str(fewest) + ("" if most == fewest else f" or {most}" if most == fewest + 1 else " or more")
    commas = (place for place in range(at, end) if source.tokens[place] == "," and count > most)
    hint = next(filter(None, (_decimal_comma(source, place) for place in commas)), "")
    return source.error(at, f"{name} takes {wanted} argument{'s' * (most > 1)}, not {count}.{hint}")


def _decimal_comma(source: Source, at: int) -> str:
    before, after = source.tokens[at - 1], source.tokens[at + 1]
    if before.isdigit() and is_number(after):
        return f" Write decimals with a point, as in {before[:20]}.{after[:20]}, and do not group thousands."
    return ""


def ambiguous(source: Source, at: int, op: str) -> InputError:
    if op == "div":
        advice = "after a division is ambiguous. Add brackets: (a/b)*c or a/(b*c)"
    else:
        advice = "after a power is ambiguous. Write a^b*c or a^(b*c)"
    return source.error(at, f"A product without * {advice}.")


def unknown_name(source: Source, at: int, name: str, leaves: Collection[str]) -> InputError:
    known = [leaf for leaf in leaves if is_name(leaf)]
    if function_named(name):
        return source.error(at, f"{name} is a function: write {name}(x), and {name}(x)^2 for its square.")
    if yielding_function(name) and source.tokens[at + 1] != "(":
        return source.error(at, f"{no_bounds(name)} For the function, write {name}(...).")
    if name.endswith(".sinc"):
        return source.error(at, f"{shown(name)} is ambiguous. Write sinc(pi*x) for NumPy's, or sinc(x).")
    if name.lower() in ("inf", "infinity", "oo", "nan"):
        return source.error(at, f"{name!r} is not a real number. Only a whole bound can be 'inf' or '-inf'.")
    if source.tokens[at + 1] == "(":
        hint = did_you_mean(name, [*FUNCTIONS, *SERIES]) or _as_product(name, {*known, *FUNCTIONS})
        return source.error(
            at, f"Unknown function {shown(name)}.{hint or ' If it is a variable, give it bounds.'}"
        )
    hint = _as_product(name, {*known, *FUNCTIONS, "pi"}) or did_you_mean(name, [*known, "pi", "e"])
    return source.error(at, f"{no_bounds(name)}{hint}")


def not_single(array: object) -> str:
    return f"This is {array}, where one number is needed. Reduce it, as in sum(v), or index it."


def no_bounds(name: str) -> str:
    return f"Unknown name {shown(name)}: give it bounds, or a value as a parameter."


def _as_product(name: str, known: Collection[str]) -> str:
    for cut in range(1, min(len(name), 20)):
        head, tail = name[:cut], name[cut:]
        if head in known and tail in known:
            return f" Did you mean {head}({tail})?" if head in FUNCTIONS else f" Did you mean {head}*{tail}?"
    return ""
