"""The one exception that bad input raises, and how its messages quote and correct what was typed."""

from collections.abc import Iterable


class InputError(ValueError):
    """A formula, bound, option or file cannot be used. The message names the cause and the likely fix."""


def shown(value: object) -> str:
    """A user's value, quoted and cut to a length that suits a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # A huge integer, or a very deep structure.
        text = f"<a large {type(value).__name__}>"
    return text if len(text) <= 60 else f"{text[:57]}..."


def did_you_mean(typed: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the nearest choice. Empty if none is near."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in choices}
    word = typed[:60].lower()
    letters = sorted(word)
    near = (
        ([word] if word in by_lower_case else [])
        or [choice for choice in by_lower_case if sorted(choice) == letters]
        or difflib.get_close_matches(word, by_lower_case, n=1)
    )
    return f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""
