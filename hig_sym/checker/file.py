"""From a file to plain data, within limits."""

import gzip
import json
import os
import zlib
from typing import Any

from .errors import Malformed, shown

MOST_BYTES = 50_000_000  # of JSON, after any unpacking


def read_document(path: str | os.PathLike[str]) -> Any:
    try:
        with open(path, "rb") as file:
            is_packed = file.peek(2)[:2] == b"\x1f\x8b"
            # No more than the limit is ever unpacked.
            data = (gzip.GzipFile(fileobj=file) if is_packed else file).read(MOST_BYTES + 1)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise Malformed(f"it cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MOST_BYTES:
        raise Malformed(f"it has more than {MOST_BYTES:,} bytes")
    try:
        return json.loads(data, object_pairs_hook=_table)
    except RecursionError:
        raise Malformed("it is nested too deeply") from None
    except ValueError as error:
        raise Malformed(f"it is not JSON: {error}") from None


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of a key that stands twice, a person might read one and the checker the other."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise Malformed(f"the key {shown(key)} stands twice")
        table[key] = value
    return table
