"""The format that docs/design/long-runs.md describes. Later versions must still read version 1."""

import base64
import contextlib
import glob
import hashlib
import json
import math
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hig_sym.errors import InputError
from hig_sym.jit import Floats2D

_MAGIC = b"hig_sym checkpoint "
_VERSION = b"1\n"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_CHUNK_BYTES = 2**20
COUNTS = ("boxes", "interval_evaluations", "gradient_evaluations", "point_evaluations", "generations")
TIMES = ("seconds", "compile_seconds")


class Header(NamedTuple):
    """The bounds are those of a minimum: of the negated formula, if it is maximized."""

    problem: dict[str, Any]
    lower: float
    upper: float
    point: list[float]  # empty if `upper` is infinite
    unbounded: bool
    all_optimizers: bool
    stats: dict[str, Any]
    history: list[tuple[float, float, float]]
    notes: dict[str, Floats2D]  # see `Ledger.notes`. Each has two columns, and a reader may ignore them


def write(path: Path, header: Header, blocks: Iterable[Floats2D]) -> None:
    """Replace the file in one step. Whatever goes wrong, the old one stays whole."""
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.draft")
    checksum = hashlib.sha256()
    try:
        with draft.open("xb", _CHUNK_BYTES) as file:
            for part in _parts(header, blocks):
                checksum.update(part)
                file.write(part)
            file.write(checksum.digest())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def remove_drafts(path: Path) -> None:
    """Remove what a run left behind if it was killed while it wrote."""
    for draft in path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * 8}.draft"):
        with contextlib.suppress(OSError):
            draft.unlink()


def read(file: BinaryIO) -> tuple[Header, Iterator[Floats2D]]:
    """Check the whole file. Then return its header, and its rows as they are needed."""
    first = file.readline(len(_MAGIC) + 10)
    if not first.startswith(_MAGIC):
        raise refusal(file.name, "is damaged, or is no checkpoint: it does not begin like one")
    version = first.removeprefix(_MAGIC)
    if version != _VERSION and version.strip().isdigit():
        raise refusal(file.name, f"has format version {int(version)}, which needs a newer hig_sym")
    end = os.fstat(file.fileno()).st_size - _CHECKSUM_BYTES
    checksum = hashlib.sha256(first)
    for chunk in _chunks(file, end, _CHUNK_BYTES):
        checksum.update(chunk)
    if file.read() != checksum.digest():
        raise refusal(file.name, "is damaged: its checksum does not match")
    file.seek(len(first))
    try:
        header = _decode(json.loads(file.readline()))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise refusal(file.name, "is damaged: its header cannot be read") from None
    return header, _rows(file, end, len(header.problem["variables"]))


def refusal(path: object, cause: str) -> InputError:
    return InputError(f"The checkpoint {path} {cause}. Choose another path, or delete it to start afresh.")


def _parts(header: Header, blocks: Iterable[Floats2D]) -> Iterator[bytes]:
    # JSON has no infinities, so bounds are written as text.
    bounds = {"lower": str(header.lower), "upper": str(header.upper)}
    history = [list(map(str, row)) for row in header.history]
    notes = {
        name: base64.b64encode(each.astype("<f8").tobytes()).decode() for name, each in header.notes.items()
    }
    fields = header._asdict() | bounds | {"history": history, "notes": notes}
    yield _MAGIC + _VERSION + json.dumps(fields).encode() + b"\n"
    for rows in blocks:
        yield rows.astype("<f8", copy=False).tobytes()


def _decode(fields: dict[str, Any]) -> Header:
    stats = fields["stats"]
    header = Header(
        dict(fields["problem"]),
        float(fields["lower"]),
        float(fields["upper"]),
        [float(x) for x in fields["point"]],
        bool(fields["unbounded"]),
        bool(fields["all_optimizers"]),
        {name: int(stats[name]) for name in COUNTS} | {name: float(stats[name]) for name in TIMES},
        [(float(seconds), float(lower), float(upper)) for seconds, lower, upper in fields["history"]],
        {name: _table(text) for name, text in dict(fields.get("notes", {})).items()},
    )
    n = len(header.problem["variables"])
    if not header.lower <= header.upper or len(header.point) != (n if header.upper < math.inf else 0):
        raise ValueError
    return header


def _table(text: str) -> Floats2D:
    table = np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, 2)
    if np.isnan(table).any():
        raise ValueError
    return table


def _rows(file: BinaryIO, end: int, n: int) -> Iterator[Floats2D]:
    row_bytes = 8 * (1 + 2 * n)
    if (end - file.tell()) % row_bytes:
        raise refusal(file.name, "is damaged: its last box is incomplete")
    for chunk in _chunks(file, end, row_bytes * (1 + _CHUNK_BYTES // row_bytes)):
        rows = np.frombuffer(chunk, "<f8").reshape(-1, 1 + 2 * n)
        if np.isnan(rows).any() or (rows[:, 1 : 1 + n] > rows[:, 1 + n :]).any():
            raise refusal(file.name, "is damaged: it holds numbers that are no box")
        yield rows


def _chunks(file: BinaryIO, end: int, size: int) -> Iterator[bytes]:
    for start in range(file.tell(), end, size):
        yield file.read(min(size, end - start))
