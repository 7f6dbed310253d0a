"""A .nl file, with the names in the .col and .row files beside it, as a `Problem`."""

import os
from collections import Counter
from pathlib import Path

from hig_sym.errors import InputError, shown
from hig_sym.formula.limits import MOST_TOKENS
from hig_sym.formula.names import Label
from hig_sym.reading.ampl.header import LINES, Header, read_header
from hig_sym.reading.ampl.records import BinaryRecords, Records, TextRecords
from hig_sym.reading.ampl.segments import Segments
from hig_sym.reading.expressions import TOO_LARGE, Row
from hig_sym.reading.foreign import Variable, as_problem
from hig_sym.reading.problem import Problem
from hig_sym.reading.text_file import read_bytes, read_text


def read_nl(path: str | os.PathLike[str], objective: int | None = None) -> tuple[Problem, Header]:
    """`objective` picks one of several. It counts from 1, and 0 asks only for a feasible point."""
    data = read_bytes(path)
    content = data if data[:1] in (b"b", b"B", b"z", b"Z") else read_text(path).lstrip()
    try:
        header, records = _open(content)
        return _problem(Path(path), header, records, objective), header
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _open(content: str | bytes) -> tuple[Header, Records]:
    if isinstance(content, str):
        if content.count("\no") + content.count("\nn") > MOST_TOKENS:  # Counting is far quicker than reading.
            raise InputError(TOO_LARGE)
        lines = content.split("\n", LINES)[:LINES]
        return read_header(lines), TextRecords(content, sum(map(len, lines)) + LINES)
    lines = [line.decode("latin-1") for line in content.split(b"\n", LINES)[:LINES]]
    header = read_header(lines)
    start = sum(map(len, lines)) + LINES
    return header, BinaryRecords(content, start, header.is_big_endian, header.form == "z")


def _problem(path: Path, header: Header, records: Records, objective: int | None) -> Problem:
    chosen = _chosen_objective(header.objectives, objective)
    names = _names(path.with_suffix(".col"), "x", header.variables, header.defined_variables)
    segments = Segments(header, records, names)
    variables = []
    for index, (name, (lower, upper)) in enumerate(zip(names, segments.ranges["b"], strict=True)):
        if index in header.binaries:
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        variables.append(Variable(name, lower, upper, index in header.integers, segments.starts.get(index)))
    row_names = _names(path.with_suffix(".row"), "c", header.constraints, header.objectives)
    rows = [
        Row(str(row_names[index]), lower, segments.constraint(index), upper)
        for index, (lower, upper) in enumerate(segments.ranges["r"])
    ]
    return as_problem(segments.objective(chosen), chosen in segments.maximized, variables, rows, path.stem)


def _chosen_objective(count: int, number: int | None) -> int | None:
    if number is None and count > 1:
        raise InputError(f"There are {count} objectives. Keep one, or with -AMPL choose one by objno=1.")
    if number is not None and not 0 <= number <= count:
        raise InputError(f"objno must be from 0 to {count}, the number of objectives, not {number}.")
    number = count if number is None else number
    return number - 1 if number else None


def _names(path: Path, default: str, count: int, others: int) -> list[Label]:
    """The first `count` lines of a file that may go on to name some `others`."""
    if not path.exists():
        return [Label(f"{default}[{index}]") for index in range(count)]
    names = [name for line in read_text(path).split("\n") if (name := line.strip())]
    if not count <= len(names) <= count + others:
        raise InputError(f"{path.name} has {len(names)} names, not {count}. Write it again, or remove it.")
    for name, times in Counter(names[:count]).items():
        if times > 1 or not name.isprintable():
            fault = "stands twice" if times > 1 else "cannot be printed"
            raise InputError(f"The name {shown(name)} in {path.name} {fault}. Change it, or remove the file.")
    return [Label(name) for name in names[:count]]
