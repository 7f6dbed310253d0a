"""Resume a search from its checkpoint, and save it now and then."""

import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hig_sym.bounds.boxes import Boxes
from hig_sym.errors import InputError
from hig_sym.jit import Floats2D
from hig_sym.ledger.ledger import Ledger
from hig_sym.solver.checkpoint import file
from hig_sym.solver.checkpoint.identity import difference, identity
from hig_sym.solver.checkpoint.signals import Signals
from hig_sym.solver.result import Stats

# The pause between saves grows with the run, from the first of these to the second, in seconds.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0
# It is longer still if saving would otherwise take more than this share of the time.
_SAVING_SHARE = 0.05

History = list[tuple[float, float, float]]


class Checkpointer:
    def __init__(self, path: str | os.PathLike[str], ledger: Ledger) -> None:
        self._path, self._ledger = Path(os.path.realpath(os.path.expanduser(os.fsdecode(path)))), ledger
        self._problem = identity(ledger.model)
        # The file has the variables sorted by name.
        names = ledger.model.graph.variables
        self._to_file = np.array(sorted(range(len(names)), key=names.__getitem__), int)
        self._from_file = np.argsort(self._to_file)
        self._notes: dict[str, Callable[[], Floats2D]] = {}
        ledger.notes = self._notes
        self.remark = ""  # for the result's message
        self._started = time.monotonic()
        self._due = self._started + _SHORTEST_PAUSE
        self._is_searching = self._has_warned = False
        self._signals = Signals(lambda: ledger.cover.is_changing or not self._is_searching)

    def resume(self) -> tuple[Stats, History]:
        """Go on from the file, if there is one, and return the work of the earlier runs."""
        if not os.path.isdir(self._path.parent):
            raise InputError(f"The checkpoint's folder {self._path.parent} does not exist. Create it first.")
        if not os.path.exists(self._path):
            return Stats(), []
        if not os.path.isfile(self._path):
            raise InputError(f"The checkpoint {self._path} is not a plain file. Give the path of one.")
        try:
            with self._path.open("rb") as stream:
                header, blocks = file.read(stream)
                part = difference(self._identity_like(header.problem), header.problem)
                if part == "widened":
                    self._keep_only_the_point(header)
                    return Stats(), []
                if part:
                    what = "constraints, or in constraint_tol" if part == "constraints" else part
                    raise file.refusal(self._path, f"belongs to another problem: they differ in the {what}")
                self._restore(header, blocks)
        except OSError as error:
            raise InputError(f"The checkpoint {self._path} cannot be read: {error.strerror}.") from None
        return Stats(**header.stats), header.history

    def _identity_like(self, saved: dict[str, Any]) -> dict[str, Any]:
        """Our problem, in the form that the file has: it may have rows written out that are data here."""
        model = self._ledger.model
        if model.rows is None or "rows" in saved:
            return self._problem
        from hig_sym.reading.rows import MOST_NODES, nodes_written_out, written_out

        is_possible = nodes_written_out(model.graph, model.rows) <= MOST_NODES
        return identity(written_out(model, model.rows)) if is_possible else self._problem

    def _keep_only_the_point(self, header: file.Header) -> None:
        if header.point:
            self._ledger.offer(np.array(header.point)[self._from_file])
        self.remark = (
            f"The checkpoint {self._path} gave the formula another meaning, so its bounds were dropped. "
            "Only its point was kept, and verified again."
        )
        warnings.warn(self.remark, RuntimeWarning, stacklevel=1)

    def begin(self) -> None:
        file.remove_drafts(self._path)
        self._is_searching = True
        self._signals.catch()

    def check_signals(self) -> None:
        self._signals.check()

    def is_due(self) -> bool:
        """Whether to save now. Raises KeyboardInterrupt if a signal came in the midst of the last step."""
        self._signals.check()
        return time.monotonic() >= self._due

    def end(self, stats: Stats, history: History) -> None:
        """Save once more, if the search began."""
        has_begun, self._is_searching = self._is_searching, False
        try:
            if has_begun:
                self.save(stats, history)
        finally:
            self._signals.release()

    def save(self, stats: Stats, history: History) -> None:
        ledger, start = self._ledger, time.monotonic()
        if ledger.cover.is_changing:
            return  # an exception came while boxes were on the move, so the last file is the better one
        header = file.Header(
            self._problem,
            ledger.lower,
            ledger.upper,
            ledger.point[self._to_file].tolist() if ledger.upper < math.inf else [],
            ledger.is_unbounded,
            ledger.options.all_optimizers,
            {name: getattr(stats, name) for name in file.COUNTS + file.TIMES},
            history,
            {name: table() for name, table in self._notes.items()},
        )
        try:
            file.write(self._path, header, map(self._as_rows, ledger.cover.all_blocks()))
            self._has_warned = False
        except OSError as error:
            self._warn(error)
        now = time.monotonic()
        pause = min(_LONGEST_PAUSE, max(_SHORTEST_PAUSE, (now - self._started) / 4))
        self._due = now + max(pause, (now - start) / _SAVING_SHARE)

    def _warn(self, error: OSError) -> None:
        if not self._has_warned:
            self._has_warned = True
            message = f"Cannot save the checkpoint {self._path}: {error.strerror}. The last good one is kept."
            warnings.warn(message, RuntimeWarning, stacklevel=1)

    def _as_rows(self, boxes: Boxes) -> Floats2D:
        rows = np.column_stack([boxes.lower, boxes.lo[:, self._to_file], boxes.hi[:, self._to_file]])
        return rows[boxes.lower <= self._ledger.upper]

    def _restore(self, header: file.Header, blocks: Iterator[Floats2D]) -> None:
        ledger, n, order = self._ledger, len(self._to_file), self._from_file
        cover = (Boxes(rows[:, 1 + order], rows[:, 1 + n + order], rows[:, 0]) for rows in blocks)
        # A run that was not for all optimizers kept only one of several equal ones, so its boxes will not do.
        is_enough = header.all_optimizers or not ledger.options.all_optimizers
        point = np.array(header.point)[order] if header.point else np.empty(0)
        ledger.resume(header.lower, header.upper, point, cover if is_enough else None)
        ledger.searched_earlier = header.stats["boxes"] if is_enough else 0
        self._notes.update({name: table.view for name, table in header.notes.items()})
        if header.unbounded:
            ledger.declare_unbounded("the checkpoint")
