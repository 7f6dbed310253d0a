"""A client for a scheduler's address, as the command line gives it."""

import contextlib
from collections.abc import Iterator
from typing import Any

from hig_sym.errors import InputError, shown

_PATIENCE = 5  # seconds


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'hig-sym[dask]'") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty. Give one such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {shown(address)}: {error}") from None
    try:
        yield client
    finally:
        client.close()
