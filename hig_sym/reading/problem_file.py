"""Problem files: TOML, as people save it."""

import os
import re
import tomllib
from collections.abc import Collection
from dataclasses import fields, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.formula.literals import LongFloat
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.reading.equations import system_of, with_equations
from hig_sym.reading.free_names import free_names
from hig_sym.reading.minimax import joint_model, recorded
from hig_sym.reading.modelling import build_model, variable_order
from hig_sym.reading.options import Options, read_options
from hig_sym.reading.problem import Minimax, Problem, System
from hig_sym.reading.reader import declared_parameters
from hig_sym.reading.text_file import read_text
from hig_sym.reading.tokens import Source

_SENSES = ("minimize", "maximize")
_TABLES = ("bounds", "over", "parameters", "options", "reference")
_KEYS = (*_SENSES, "equations", "name", "source", "subject_to", "integers", *_TABLES)
_BRITISH = {"minimise": "minimize", "maximise": "maximize", "all_optimisers": "all_optimizers"}
_OTHER_WORDS = {
    "constraints": "subject_to",
    "objective": "minimize",
    "variables": "bounds",
    "min": "minimize",
}
_OPTION_WORDS = {"true": True, "false": False, "none": None}


@in_standard_arithmetic
def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from a TOML file or from AMPL's .nl file, and check it.

    Raises:
        InputError: If the file cannot be read, or does not state a valid problem.
    """
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() == ".nl":
        from hig_sym.reading.ampl.nl_file import read_nl

        return read_nl(path)[0]
    text = read_text(path)
    try:
        problem = _in_the_formulas_case(_problem(_parse(text), Path(path).stem))
        _check(problem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return problem


def _check(problem: Problem) -> None:
    if isinstance(problem, System):
        system_of(*with_equations(replace(problem, equations=()), problem.equations), 0.0)
    elif isinstance(problem, Minimax):
        joint_model(recorded(problem))
    else:
        build_model(problem)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\xa0", " "), parse_float=_decimal)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(f"This is not valid TOML: {error}.\n    {shown(line)}\n{_toml_hint(line)}") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError("A number has too many digits, or lists are nested too deeply.") from None


def _decimal(text: str) -> float | Decimal:
    """A float if that means the same decimal, since floats are handier; otherwise the exact digits."""
    exact, nearest = Decimal(text), float(text)
    return nearest if Decimal(repr(nearest)) == exact else LongFloat(exact)


def _toml_hint(line: str) -> str:
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes: "...".'
    if re.match(r"\s*\w+\[.*\]\s*=", line):
        return 'Put an indexed name in quotes: "x[1..7]" = [0, 1].'
    return 'Give each key once, formulas in quotes and pairs in square brackets: x = [0.5, "pi/2"].'


def _problem(document: dict[str, Any], default_name: str) -> Problem:
    table = _with_known_keys(document, _KEYS, "key")
    senses = [sense for sense in (*_SENSES, "equations") if sense in table]
    if len(senses) != 1:
        raise InputError(
            'Give exactly one of minimize = "..." and maximize = "...", above the first [table]. '
            'For roots, give equations = ["...", "..."] instead.'
        )
    if "bounds" not in table:
        raise InputError("The table [bounds] is missing. It has a line such as x = [0, 1] for each variable.")
    if "equations" in table and "over" in table:
        raise InputError("The table [over] is for the worst case of a formula, and not for equations.")
    bounds, over, parameters, options, reference = (_table(table, key) for key in _TABLES)
    # A key typed below a [table] belongs to it. There, a constraint would go unread.
    for heading, entries in {
        "bounds": bounds,
        "over": over,
        "parameters": parameters,
        "reference": reference,
    }.items():
        for key in entries:
            if _plain(key) in ("subject_to", "integers") or (
                heading == "reference" and _plain(key) == "options"
            ):
                raise InputError(f"{key} stands inside [{heading}]. Move it above the first [table].")
    options = read_option_table(options)
    problem = Problem(
        objective=0 if "equations" in table else table[senses[0]],
        bounds={name: _pair(name, pair) for name, pair in bounds.items()},
        sense="maximize" if "maximize" in table else "minimize",
        subject_to=_texts(table, "subject_to"),
        integers=_texts(table, "integers"),
        parameters=parameters or None,
        options=options,
        name=str(table.get("name", default_name)),
        source=str(table.get("source", "")),
        floats=options.get("floats"),
    )
    if "over" in table:
        return Minimax(**vars(problem), over={name: _pair(name, pair) for name, pair in over.items()})
    return System(**vars(problem), equations=_texts(table, "equations")) if "equations" in table else problem


def _in_the_formulas_case(problem: Problem) -> Problem:
    """Let the key X give the bounds of x, where the formulas have no X and x has no bounds of its own."""
    given = (problem.objective, *problem.subject_to, *getattr(problem, "equations", ()))
    formulas, over = [text for text in given if isinstance(text, str)], getattr(problem, "over", {})
    declared = variable_order(replace(problem, bounds=problem.bounds | over))
    declared += declared_parameters(problem.parameters)
    typed = {_base(token) for text in formulas for token in Source(text).tokens}
    bases = set(map(_base, declared))
    unused = {base.lower(): base for base in bases - typed}
    if not unused:
        return problem
    for constant in ("e", "pi"):
        if constant in unused and constant in typed - bases:
            raise InputError(
                f"{unused[constant]} is never used, and {constant} is a constant. Spell them alike."
            )
    try:
        missing = {_base(name) for text in formulas for name in free_names(text, declared)} - bases
    except InputError:
        return problem  # `build_model` says what is wrong, and where.
    spelling = {unused[base.lower()]: base for base in missing if base.lower() in unused}

    def respelled(key: str) -> str:
        return key.replace(_base(key), spelling.get(_base(key), _base(key)), 1)

    if isinstance(problem, Minimax):
        problem = replace(problem, over={respelled(key): pair for key, pair in over.items()})
    return replace(
        problem,
        bounds={respelled(key): pair for key, pair in problem.bounds.items()},
        integers=tuple(map(respelled, problem.integers)),
        parameters=problem.parameters
        and {respelled(key): value for key, value in problem.parameters.items()},
    )


def _base(name: str) -> str:
    return name.partition("[")[0].strip()


def _plain(key: str) -> str:
    key = re.sub(r"[-\s]+", "_", key.strip().lower())
    return _BRITISH.get(key, key)


def _with_known_keys(table: dict[str, Any], known: Collection[str], what: str) -> dict[str, Any]:
    """The table under the proper spellings of its keys: `Subject-To` and `subjectTo` are `subject_to`."""
    spellings = {key.replace("_", ""): key for key in known}
    result = {}
    for typed, value in table.items():
        key = spellings.get(_plain(typed).replace("_", ""))
        if key is None:
            hint = did_you_mean(_OTHER_WORDS.get(_plain(typed), typed), known)
            raise InputError(
                f"Unknown {what} {shown(typed)}.{hint or ' Use one of ' + ', '.join(known) + '.'}"
            )
        if key in result:
            raise InputError(f"The {what} {key} is given twice, in different spellings. Keep one.")
        result[key] = value
    return result


def _table(table: dict[str, Any], key: str) -> dict[str, Any]:
    value = table.get(key, {})
    if not isinstance(value, dict):
        raise InputError(f"{key} must be a table: write [{key}], and then one name = value on each line.")
    return value


def _texts(table: dict[str, Any], key: str) -> tuple[str, ...]:
    value = table.get(key, [])
    texts = value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f'{key} must be a list of quoted texts, ["...", "..."], not {shown(value)}.')
    return tuple(texts)


def _pair(name: str, pair: object) -> tuple[Any, ...]:
    if not isinstance(pair, list) or len(pair) != 2:
        raise InputError(
            f"The bounds of {name} must be [lower, upper], with decimal points, not {shown(pair)}."
        )
    return tuple(pair)


def read_option_table(table: dict[str, Any]) -> dict[str, Any]:
    """Checked options, from keys in any likely spelling and values that may be text."""
    given = _with_known_keys(table, [option.name for option in fields(Options)], "option")
    for name, value in given.items():
        if isinstance(value, str):
            given[name] = _OPTION_WORDS.get(value.strip().lower(), value)
    checked = read_options(given)
    # A problem may come from anyone, so it does not get to overwrite whatever it names.
    path = checked.certificate
    if path and os.path.exists(path) and not os.fsdecode(path).endswith((".json", ".gz")):
        raise InputError(f"The certificate would overwrite {shown(path)}. Give it a name that ends in .json.")
    return {name: getattr(checked, name) for name in given}
