"""Check a whole certificate, in this process or in several."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

from .claims import Claim
from .errors import Malformed, Refused
from .file import read_document
from .intervals import working_precision
from .memory import limited_memory
from .regions import Region
from .tree import Tree

_LEAST_SHARE = 200  # steps that are worth sending to another process
_SHARES_PER_WORKER = 8


@dataclass(frozen=True, repr=False)
class Verification:
    """What was checked. It is true in a condition only for a valid proof.

    Attributes:
        status: "valid"; "refused", if the proof does not show the claim; or "malformed".
        message: The statement that was proven, or else where and why the file failed.
    """

    status: str
    message: str

    def __bool__(self) -> bool:
        return self.status == "valid"

    def __repr__(self) -> str:
        return self.message

    @property
    def exit_status(self) -> int:
        return ("valid", "refused", "malformed").index(self.status)

    def to_dict(self) -> dict[str, Any]:
        return {"valid": bool(self), "status": self.status, "message": self.message}


def verify(path: str | os.PathLike[str], *, workers: int = 1, progress: bool = False) -> Verification:
    """Check the certificate in a file. `progress` shows on standard error how far a long check has come."""
    try:
        document = read_document(path)
    except Malformed as error:
        return _malformed(error)
    return verify_document(document, workers, progress)


def verify_document(document: Any, workers: int = 1, progress: bool = False) -> Verification:
    try:
        with working_precision(), limited_memory():
            claim = Claim(document)
            trees = claim.trees()
            claim.check_point()
            meter = _Meter(sum(len(tree.steps) for tree, _ in trees), progress)
            try:
                if workers > 1 and meter.total >= 2 * _LEAST_SHARE:
                    _check_in_processes(document, trees, workers, meter.advance)
                else:
                    for k, (tree, _) in enumerate(trees):
                        _check_share(trees, k, range(len(tree.steps)), meter.advance)
            finally:
                meter.clear()
            return Verification("valid", f"Verified. {claim.in_words()}")
    except Refused as error:
        return Verification("refused", f"Refused: {error}.")
    except Malformed as error:
        return _malformed(error)
    except RecursionError:
        return _malformed("it is nested too deeply")


def _malformed(reason: object) -> Verification:
    return Verification("malformed", f"This is no certificate: {reason}.")


Trees = list[tuple[Tree, Region | None]]


def _check_share(trees: Trees, k: int, share: range, on_step: Callable[[], None] = lambda: None) -> None:
    tree, root = trees[k]
    try:
        tree.check(root, share, on_step)
    except (Refused, Malformed) as error:
        raise type(error)(f"in tree {k} {error}") from None


def _check_in_processes(document: Any, trees: Trees, workers: int, advance: Callable[[int], None]) -> None:
    """The shares cover all steps. A worker that fails in any way raises here."""
    size = max(_LEAST_SHARE, sum(len(tree.steps) for tree, _ in trees) // (workers * _SHARES_PER_WORKER))
    shares = [
        (k, range(at, at + size)) for k, (t, _) in enumerate(trees) for at in range(0, len(t.steps), size)
    ]
    pool = ProcessPoolExecutor(min(workers, len(shares)), initializer=_start_worker, initargs=(document,))
    try:
        for _ in pool.map(_work, shares):
            advance(size)
    finally:
        pool.shutdown(cancel_futures=True)


_worker_trees: Trees = []


def _start_worker(document: Any) -> None:
    with working_precision():
        _worker_trees[:] = Claim(document).trees()


def _work(share: tuple[int, range]) -> None:
    with working_precision(), limited_memory():
        _check_share(_worker_trees, *share)


class _Meter:
    """A line that counts the steps, once a check has taken a second."""

    def __init__(self, total: int, is_shown: bool) -> None:
        self.total, self._count, self._line = total, 0, ""
        self._next = time.monotonic() + 1 if is_shown else float("inf")

    def advance(self, steps: int = 1) -> None:
        self._count = min(self._count + steps, self.total)
        if time.monotonic() >= self._next:
            self._next += 0.5
            self._line = f"Checked {self._count:,} of {self.total:,} steps"
            print(f"\r{self._line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._line:
            print(f"\r{' ' * len(self._line)}\r", end="", file=sys.stderr, flush=True)
