"""The protocol by which AMPL, Pyomo and JuMP call a solver: `hig-sym STUB -AMPL [key=value ...]`."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from hig_sym.cli.notation import read_size
from hig_sym.cli.output import Exit
from hig_sym.errors import InputError, shown
from hig_sym.reading.ampl.nl_file import read_nl
from hig_sym.reading.ampl.sol_file import write_sol
from hig_sym.reading.problem_file import read_option_table
from hig_sym.solver.api import solve
from hig_sym.solver.result import Result, Status

# Pyomo sets the first. AMPL and the shells allow no hyphen in a name.
_ENVIRONMENT = ("hig-sym_options", "hig_sym_options")
_OPTION = re.compile(r"""\s*([\w-]+)(?:\s*=\s*|\s+)(?:"([^"]*)"|'([^']*)'|([^\s=]+)(?!\S))""")

# AMPL's ranges are 0 solved, 200 infeasible, 300 unbounded and 400 limit. Callers take its 100, "solved?",
# for an optimum, so every open gap is a limit.
_CODES = {
    Status.optimal: 0,
    Status.infeasible: 200,
    Status.unbounded: 300,
    Status.limit: 400,
    Status.interrupted: 401,
    Status.precision: 410,
}
_WITHOUT_A_POINT = 70  # added to a limit's code


def run(words: list[str], solver: str) -> int:
    """Answer in STUB.sol. Callers read it only after the exit status 0, so that is the status."""
    words = [word for word in words if word != "-AMPL"]
    if not words:
        raise InputError("Name the model, as in `hig-sym model.nl -AMPL time_limit=10`.")
    stub = words[0].removesuffix(".nl") if not os.path.exists(f"{words[0]}.nl") else words[0]
    given = _given_options(words[1:])
    given.pop("wantsol", None)  # -AMPL asks for the file already.
    objective = _objective_number(given.pop("objno", None))
    problem, header = read_nl(f"{stub}.nl", objective)
    result = solve(problem, **_solver_options(given))
    message, point = f"{solver}: {result}", list((result.point or {}).values())
    number = 1 if objective is None else objective
    write_sol(Path(f"{stub}.sol"), header, message, point, number, _code(result))
    print(message)
    return Exit.PROVEN


def _code(result: Result) -> int:
    code = _CODES[result.status]
    return code + _WITHOUT_A_POINT if code >= _CODES[Status.limit] and result.point is None else code


def _given_options(words: list[str]) -> dict[str, Any]:
    """Each is key=value or `key value`. The command line overrides the environment."""
    # The shell has taken the quotes from a value with spaces.
    quoted = (re.sub(r"""^([\w-]+)=([^"'=]*\s[^"'=]*)$""", r'\1="\2"', word) for word in words)
    given = {}
    for text in (*(os.environ.get(name, "") for name in _ENVIRONMENT), " ".join(quoted)):
        at, text = 0, text.rstrip()
        while at < len(text):
            option = _OPTION.match(text, at)
            if not option:
                raise InputError(f"{shown(text[at:].strip())} is not an option such as time_limit=10.")
            at = option.end()
            given[re.sub("[-_]", "", option[1].lower())] = option[1], option[option.lastindex or 0]
    return dict(given.values())


def _objective_number(text: str | None) -> int | None:
    if text is not None and not re.fullmatch("[0-9]{1,9}", text):
        raise InputError(f"The option objno must be the number of an objective, not {shown(text)}.")
    return None if text is None else int(text)


def _solver_options(given: dict[str, Any]) -> dict[str, Any]:
    for key in ("all_optimizers", "progress"):
        if given.get(key) in ("0", "1"):
            given[key] = given[key] == "1"
    if "max_memory" in given:
        given["max_memory"] = read_size(given["max_memory"])
    return {"progress": sys.stderr.isatty()} | read_option_table(given)
