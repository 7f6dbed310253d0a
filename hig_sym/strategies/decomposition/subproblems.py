"""Searches for the minimum of single bags. Each bounds all entries of the bags like it from below.

Without them, the worst-bounded entry of each table lowers the bound of every entry in all the others.
A bag that is a whole tree gets its solution this way.
"""

import dataclasses
from collections import deque
from collections.abc import Callable
from functools import cached_property

from hig_sym.kernels.batch import good_enough
from hig_sym.ledger.ledger import Ledger
from hig_sym.ledger.strategy import Subsolve
from hig_sym.reading.options import Options
from hig_sym.strategies.decomposition.elimination import Elimination, Pieces
from hig_sym.strategies.decomposition.families import Family, Member, lone_model

# They get as much work as the tables, beyond what tables can do without them.
_START_WORK = 1_000_000
_SETUP_WORK, _STEP_WORK = 300_000, 50_000


@dataclasses.dataclass
class _Part:
    family: Family
    members: dict[int, Member]  # by table; their sums and bounds are the same
    search: Subsolve | None = None


class Subproblems:
    def __init__(
        self,
        families: list[Family],
        shapes: list[tuple],
        ledger: Ledger,
        elimination: Elimination,
        steepness: float,
    ) -> None:
        self._families, self._shapes, self._ledger = families, shapes, ledger
        self._elimination, self._steepness = elimination, steepness
        self._started: list[Subsolve] = []
        self._work = _START_WORK
        self.boxes = 0

    @property
    def is_open(self) -> bool:
        return bool(self._parts)

    def advance(self, room: Callable[[], int], *, is_urgent: bool) -> Pieces:
        """Give the parts steps in turn until they have had their share, or if urgent at least one each."""
        owed = len(self._parts) if is_urgent else 0
        while (owed > 0 or self._work < self._elimination.work) and self._parts:
            part, owed = self._parts.popleft(), owed - 1
            work = _STEP_WORK if part.search else _SETUP_WORK
            search = part.search = part.search or self._new_search(part)
            alone = search.ledger
            work_before, upper_before = alone.work, alone.upper
            self.boxes += search.step(room()).boxes
            work += alone.work - work_before
            self._work += work
            self._elimination.plan.floors[list(part.members)] = alone.lower
            if alone.is_closed or alone.is_stuck:
                search.close()
                self._started.remove(search)
            else:
                self._parts.append(part)
            yield work
            if alone.upper < upper_before:
                yield from self._elimination.consider_alone(part.members, alone.point, room)

    def close(self) -> None:
        for search in self._started:
            search.close()

    @cached_property
    def _parts(self) -> deque[_Part]:
        space, table = self._ledger.space, 0
        ranges = list(zip(*(ends.tolist() for ends in (*space.outer, space.integer)), strict=True))
        parts: dict[tuple, _Part] = {}
        for index, family in enumerate(self._families):
            for member in family.members:
                key = index, *member.constants, *map(ranges.__getitem__, member.variables)
                # In one variable, tables alone are as quick.
                if family.terms and len(member.variables) > 1:
                    parts.setdefault(key, _Part(family, {})).members[table] = member
                table += 1
        return deque(parts.values())

    def _new_search(self, part: _Part) -> Subsolve:
        given, upper = self._ledger.options, self._ledger.upper
        atol, rtol = given.atol / self._steepness, given.rtol / self._steepness
        slack = max(atol, upper - good_enough(upper, atol, rtol))
        options = Options(
            atol=slack / (2 * len(self._elimination.plan.order)),
            rtol=0.0,
            max_memory=given.max_memory // (4 * len(self._elimination.plan.order)),
            method=given.method,
            seed=given.seed,
        )
        member = next(iter(part.members.values()))
        model = lone_model(part.family, member, self._shapes, self._ledger.model, self._ledger.space)
        self._started.append(self._ledger.spawn(model, options))
        return self._started[-1]
