"""Split a formula into tokens, which are plain strings, and point at one of them in an error."""

import re
from functools import cached_property

from hig_sym.errors import InputError
from hig_sym.formula.limits import MOST_CHARACTERS
from hig_sym.formula.literals import UNSIGNED_DECIMAL, UNSIGNED_HEXADECIMAL
from hig_sym.formula.names import SUPERSCRIPTS, WORD

END = ""
LOOP = " for"  # the word `for` where it is a keyword. No text gives this token.
CLOSERS = {"(": ")", "[": "]", "{": "}"}

# How tightly each operator binds. Commas, closing brackets and the end bind least.
BRACKET, CLOSE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER = range(10)

_MINUS = ("-", "−", "–", "‐", "‑")
OPERATORS = {
    spelling: (strength, op)
    for strength, op, spellings in [
        (CLOSE, "", (END, ",", ")", "]", "}", "..", ":", LOOP)),
        (OR, "either", ("or", "|", "||", "∨")),
        (AND, "both", ("and", "&", "&&", "∧")),
        (COMPARISON, "<", ("<",)),
        (COMPARISON, ">", (">",)),
        (COMPARISON, "<=", ("<=", "≤", "⩽", "≦")),
        (COMPARISON, ">=", (">=", "≥", "⩾", "≧")),
        (COMPARISON, "==", ("==", "=")),
        (COMPARISON, "!=", ("!=", "≠")),
        (SUM, "add", ("+",)),
        (SUM, "sub", _MINUS),
        (PRODUCT, "mul", ("*", "×", "·", "⋅", "∙", "∗")),
        (PRODUCT, "div", ("/", "÷", "∕", "⁄")),
        (PRODUCT, "matmul", ("@",)),
        (POWER, "power", ("^", "**")),
    ]
    for spelling in spellings
}
PREFIXES = dict.fromkeys(_MINUS, (SIGN, "neg")) | dict.fromkeys(("not", "~", "¬"), (NOT, "opposite"))

FROM_SUPERSCRIPT = str.maketrans(SUPERSCRIPTS + "⁻", "0123456789-")

_TOKEN = re.compile(
    "|".join(
        [
            r"[-+/^(),]|\*\*?",
            r"(?:[A-Za-z]++|[0-9]++)(?![\w.\[])",  # Most names and numbers, only to save time.
            UNSIGNED_HEXADECIMAL,
            UNSIGNED_DECIMAL,
            r"π(?=[A-Za-z])",  # 2πx
            rf"{WORD}(?:\[[1-9]?[0-9]\]|(?:\.(?!T\b){WORD})*)",  # x[12] is one token only to save time.
            rf"⁻?[{SUPERSCRIPTS}]+",
            r"[<>=!]=|&&|\|\||\.\.|\.T\b",
            r"[^\s\u200b\u2060\ufeff]",  # Anything else but white space, visible or not.
        ]
    )
)
is_name = re.compile(WORD).match
is_number = re.compile(r"\.?[0-9]").match
is_superscript = re.compile(rf"⁻?[{SUPERSCRIPTS}]").match


class Source:
    """A formula's text and its tokens, the last of which is END."""

    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(f"The formula is longer than the limit of {MOST_CHARACTERS:,} characters.")
        self.text = text
        self.tokens: list[str] = _TOKEN.findall(text)
        self.tokens.append(END)
        self._argument_ends: dict[int, list[int]] = {}

    @cached_property
    def starts(self) -> list[int]:
        """Where each token begins. Few formulas need this."""
        return [match.start() for match in _TOKEN.finditer(self.text)] + [len(self.text.rstrip())]

    def follows_space(self, at: int) -> bool:
        return self.text[self.starts[at] - 1].isspace()

    def argument_ends(self, opened: int) -> list[int]:
        """The commas directly inside the bracket at `opened`, and then its closer, or else END."""
        if opened not in self._argument_ends:
            # The brackets inside are noted too, so that no token is passed twice.
            open_brackets: list[list[int]] = []
            for at in range(opened, len(self.tokens)):
                token = self.tokens[at]
                if token in CLOSERS:
                    open_brackets.append([])
                    self._argument_ends[at] = open_brackets[-1]
                elif token == ",":
                    open_brackets[-1].append(at)
                elif token in (")", "]", "}"):
                    open_brackets.pop().append(at)
                    if not open_brackets:
                        break
            for ends in open_brackets:
                ends.append(at)
        return self._argument_ends[opened]

    def mark_loops(self) -> dict[int, list[int]]:
        """Turn the `for` of each `for i in` into LOOP. Gives their places, by their bracket or by -1."""
        tokens, opened = self.tokens, [-1]
        loops: dict[int, list[int]] = {}
        for at, token in enumerate(tokens):
            if token in CLOSERS:
                opened.append(at)
            elif token in (")", "]", "}") and len(opened) > 1:
                opened.pop()
            elif token == "for" and is_name(tokens[at + 1]) and tokens[at + 2] == "in":
                tokens[at] = LOOP
                loops.setdefault(opened[-1], []).append(at)
        return loops

    def error(self, at: int, message: str) -> InputError:
        """An error that shows the text around token `at`, with a mark under it."""
        start = self.starts[at]
        before = ("..." if start > 40 else "") + self.text[max(start - 40, 0) : start]
        after = self.text[start : start + 30] + ("..." if len(self.text) > start + 30 else "")
        line = "".join(character if character.isprintable() else " " for character in before + after)
        return InputError(f"{message}\n    {line.rstrip()}\n    {' ' * len(before)}^")
