"""Compiled code on disk. The cache is disposable: trouble with it costs time, never an answer.

Numba's own cache misses edits to a callee in another file, cannot hold generated functions, takes no
locks and would run a damaged file. So we store Numba's serialized code ourselves, with a checksum.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from hig_sym.jit.keys import key

_SUFFIX = ".code"
_LONGEST_WAIT = 300  # seconds; after that the other process counts as stuck
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    if chosen := os.environ.get("HIG_SYM_CACHE"):
        return Path(chosen).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("hig_sym")


def files() -> list[Path]:
    """The files that the cache has written. The folder may hold others, which are not ours to touch."""
    ours = re.compile(r"\w+-[0-9a-f]{32}\.(code|lock)(\.\d+)?")
    return sorted(path for path in folder().glob("*-*") if ours.fullmatch(path.name))


class Slot:
    """The file for one function, named by a hash of all that its machine code depends on."""

    def __init__(self, function: Callable[..., Any], *options: object) -> None:
        self.name = f"{function.__name__}-{key(function, *options)[:32]}"
        self._path = folder() / (self.name + _SUFFIX)

    def is_filled(self) -> bool:
        return os.path.isfile(self._path)

    def is_intact(self) -> bool:
        return bool(self._payload())

    def load(self) -> CompileResult | None:
        if not (payload := self._payload()):
            return None
        try:
            with global_compiler_lock:
                return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
        except Exception:  # Unpickling can raise anything, for example if a class has moved.
            return None

    def save(self, result: CompileResult) -> None:
        try:
            with global_compiler_lock:
                payload = numba.core.serialize.dumps(result._reduce())
        except Exception:  # These are private parts of Numba.
            _complain(f"with Numba {numba.__version__}, so every process compiles it anew.")
            return
        draft = self._path.with_name(f"{self._path.name}.{os.getpid()}")
        try:
            draft.write_bytes(self._checksum(payload) + payload)
            draft.replace(self._path)
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            _complain(f"in {self._path.parent} ({error.strerror}). Set HIG_SYM_CACHE to a writable folder.")

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[None]:
        """Keep other processes from compiling the same thing, if the folder allows a lock."""
        import filelock

        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):
                self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = filelock.FileLock(self._path.with_suffix(".lock"))
                stack.enter_context(lock.acquire(timeout=_LONGEST_WAIT))
            yield

    def _payload(self) -> bytes:
        """Nothing, if the file is missing or damaged."""
        try:
            content = self._path.read_bytes()
        except OSError:
            return b""
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return payload if checksum == self._checksum(payload) else b""

    def _checksum(self, payload: bytes) -> bytes:
        # The name takes part, so that another function's file counts as damage too.
        return hashlib.sha256(self.name.encode() + payload).digest()


@functools.cache
def _complain(why: str) -> None:
    print(f"hig_sym: cannot keep compiled code {why}", file=sys.stderr)
