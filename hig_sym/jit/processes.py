"""Compile on the other cores too. Numba's compiler holds the GIL, so that takes processes.

They begin with the part that this process waits for, and go on to the rest of the solver. They only fill the
cache, so nothing depends on their success, and they end when this process does.
"""

import atexit
import contextlib
import gc
import json
import os
import subprocess
import sys
from pathlib import Path

import numba

from hig_sym.jit import cache, functions

# With this one. Each takes up to 600 MB, and more would mostly wait for the longest compile.
_MOST_PROCESSES = 4
_PROGRAM = """
import json, sys
sys.path[:], *arguments = json.loads(sys.argv[1])
from hig_sym.jit.processes import serve
serve(*arguments)
"""

_started: dict[int, list[subprocess.Popen[bytes]]] = {}  # by their parent, since a fork inherits this


def start(module: str) -> None:
    """One for each spare core, by Numba's count. They begin with the part that `module` belongs to."""
    ours = _started.setdefault(os.getpid(), [])
    ours[:] = [process for process in ours if process.poll() is None]
    if ours or not _can_start_python():
        return
    for seat in range(1, min(numba.config.NUMBA_NUM_THREADS, _MOST_PROCESSES)):
        # Processes that share a cache share the seats. In a folder that allows no lock, none is free.
        with cache.locked(f"compiler-{seat}", wait=False) as is_free:
            pass
        if is_free:
            request = json.dumps([[os.fspath(place) for place in sys.path], os.getpid(), seat, module])
            command = [sys.executable, "-P", *["-O"] * sys.flags.optimize, "-c", _PROGRAM, request]
            with contextlib.suppress(OSError):
                null = subprocess.DEVNULL
                ours.append(subprocess.Popen(command, stdin=null, stdout=null, stderr=null))


@atexit.register
def _stop() -> None:
    for process in _started.get(os.getpid(), []):
        process.kill()
        process.wait()


def _can_start_python() -> bool:
    """In a frozen or an embedding application, `sys.executable` would start that application again."""
    return not getattr(sys, "frozen", False) and Path(sys.executable or "").name.lower().startswith("python")


def serve(parent: int, seat: int, module: str) -> None:
    gc.disable()
    with cache.locked(f"compiler-{seat}", wait=False) as is_seated:
        for entries in (lambda: functions.entries_of(module), functions.all_entries) if is_seated else ():
            for each in entries():
                # A parent that was killed could not stop this. On Windows the parent's id never changes.
                if (os.name == "posix" and os.getppid() != parent) or not cache.folder().is_dir():
                    return
                if each.is_missing():
                    each.build(wait=False)
