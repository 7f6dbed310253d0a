"""The .sol file in which a solver answers. It is always text, which AMPL reads after either form of .nl."""

from collections.abc import Sequence
from pathlib import Path

from hig_sym.errors import InputError
from hig_sym.reading.ampl.header import Header

_USUAL_OPTIONS = [1, 1, 0]  # Readers need at least three.


def write_sol(
    path: Path, header: Header, message: str, point: Sequence[float], objective: int, code: int
) -> None:
    """`point` may be empty, `objective` counts from 1, and `code` is AMPL's solve_result_num."""
    options = header.options + _USUAL_OPTIONS[len(header.options) :]
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    lines = [
        *(line or " " for line in message.splitlines()),  # An empty line ends the message.
        "",
        "Options",
        len(options) + 2 * len(tolerance),
        *options,
        header.constraints,
        0,  # multipliers
        header.variables,
        len(point),
        *tolerance,
        *point,
        f"objno {objective - 1} {code}",
    ]
    try:
        path.write_text("".join(f"{line}\n" for line in lines), "ascii", "backslashreplace")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
