"""Compiled code on disk. The cache is disposable: trouble with it costs time, never an answer.

Numba's own cache misses edits to a callee in another file, cannot hold generated functions, takes no
locks and would run a damaged file. So we store Numba's serialized code ourselves, with a checksum.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hig_sym.jit.keys import key

_SUFFIX = ".code"
_LONGEST_WAIT = 300  # seconds; after that the other process counts as stuck
_CHECKSUM_BYTES = hashlib.sha256().digest_size

# Of generated kernels. A formula has about three, of 20 kB each.
MOST_KERNEL_FILES, MOST_KERNEL_BYTES = 1000, 100_000_000


def folder() -> Path:
    if chosen := os.environ.get("HIG_SYM_CACHE"):
        return Path(chosen).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("hig_sym")


def files() -> list[Path]:
    """The files that the cache has written. The folder may hold others, which are not ours to touch."""
    ours = re.compile(r"\w+-[0-9a-f]{32}\.(code|lock)(\.\d+)?|(generated|compiler)-[0-9a-f]\.lock")
    return sorted(path for path in folder().glob("*-*") if ours.fullmatch(path.name))


@contextlib.contextmanager
def locked(name: str, *, wait: bool) -> Iterator[bool]:
    """Keep other processes out, if the folder allows a lock. Gives whether this one has it."""
    import filelock

    with contextlib.ExitStack() as stack:
        has_it = False
        with contextlib.suppress(OSError, NotImplementedError):
            folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = filelock.FileLock(folder() / f"{name}.lock")
            stack.enter_context(lock.acquire(timeout=_LONGEST_WAIT if wait else 0))
            has_it = True
        yield has_it


class Slot:
    """The file for one function, named by a hash of all that its machine code depends on."""

    def __init__(self, function: Callable[..., Any], *options: object) -> None:
        self.name = self.lock_name = f"{function.__name__}-{key(function, *options)[:32]}"

    @property
    def path(self) -> Path:
        return folder() / (self.name + _SUFFIX)

    def read(self) -> bytes:
        """Nothing, if the file is missing or damaged."""
        try:
            content = self.path.read_bytes()
        except OSError:
            return b""
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return payload if checksum == self._checksum(payload) else b""

    def write(self, payload: bytes) -> None:
        draft = self.path.with_name(f"{self.path.name}.{os.getpid()}")
        try:
            draft.write_bytes(self._checksum(payload) + payload)
            draft.replace(self.path)
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            complain(f"in {folder()} ({error.strerror}). Set HIG_SYM_CACHE to a writable folder.")

    def _checksum(self, payload: bytes) -> bytes:
        # The name takes part, so that another function's file counts as damage too.
        return hashlib.sha256(self.name.encode() + payload).digest()


class GeneratedSlot(Slot):
    """The file for a formula's kernel. There is no end to formulas, so those unused for longest go."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, "object file")
        # Deleting a lock's file is not safe, so all kernels share sixteen.
        self.name, self.lock_name = f"generated_{self.name}", f"generated-{self.name[-1]}"

    def read(self) -> bytes:
        with contextlib.suppress(OSError):
            os.utime(self.path)
        return super().read()

    def write(self, payload: bytes) -> None:
        super().write(payload)
        found = []
        with contextlib.suppress(OSError):
            for path in files():
                with contextlib.suppress(OSError):  # Another process may have just deleted it.
                    if path.name.startswith("generated_"):
                        found.append((path.stat(), path))
        size = 0
        for count, (status, path) in enumerate(sorted(found, key=lambda each: -each[0].st_mtime_ns), 1):
            size += status.st_size
            if count > MOST_KERNEL_FILES or size > MOST_KERNEL_BYTES:
                with contextlib.suppress(OSError):
                    path.unlink()


@functools.cache
def complain(why: str) -> None:
    print(f"hig_sym: cannot keep compiled code {why}", file=sys.stderr)
