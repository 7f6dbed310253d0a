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
from collections.abc import Iterator
from pathlib import Path

import llvmlite
import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

_SUFFIX = ".code"
_LONGEST_WAIT = 300  # seconds; after that the other process counts as stuck
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_IMPORT = re.compile(rb"^from (hig_sym[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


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

    def __init__(self, function: str, module: str, text: str) -> None:
        key = hashlib.sha256(_platform() + _sources(module) + text.encode())
        self.name = f"{function}-{key.hexdigest()[:32]}"
        self._path = folder() / (self.name + _SUFFIX)

    def is_filled(self) -> bool:
        return os.path.isfile(self._path)

    def load(self) -> CompileResult | None:
        try:
            content = self._path.read_bytes()
        except OSError:
            return None
        payload = content[_CHECKSUM_BYTES:]
        if content[:_CHECKSUM_BYTES] != self._checksum(payload):
            return None
        try:
            with global_compiler_lock:
                return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
        except Exception:  # Unpickling can raise anything, for example if a class has moved.
            return None

    def save(self, result: CompileResult) -> None:
        with global_compiler_lock:
            payload = numba.core.serialize.dumps(result._reduce())
        draft = self._path.with_name(f"{self._path.name}.{os.getpid()}")
        try:
            draft.write_bytes(self._checksum(payload) + payload)
            draft.replace(self._path)
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            _complain(str(self._path.parent), error.strerror)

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

    def _checksum(self, payload: bytes) -> bytes:
        # The name takes part, so that another function's file counts as damage too.
        return hashlib.sha256(self.name.encode() + payload).digest()


@functools.cache
def _complain(place: str, reason: str) -> None:
    print(
        f"hig_sym: cannot keep compiled code in {place} ({reason}). Set HIG_SYM_CACHE to a writable folder.",
        file=sys.stderr,
    )


@functools.cache
def _platform() -> bytes:
    processor = cpu_target.target_context.codegen().magic_tuple()
    return repr((sys.version, numba.__version__, llvmlite.__version__, processor)).encode()


@functools.cache
def _sources(module: str) -> bytes:
    """A hash of a module's source and of every module of this package that it imports, however indirectly."""
    texts: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in texts and name in sys.modules:
            texts[name], imported = _read(name)
            waiting += imported
    return hashlib.sha256(b"".join(texts[name] for name in sorted(texts))).digest()


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    text = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = []
    for parent, names in _IMPORT.findall(text):
        imported += [f"{parent.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
        if parent != b"hig_sym":
            imported.append(parent.decode())
    return text, imported
