"""Searches for the minimum of single bags. Each gives a floor under all entries of the bags like it.

Without floors, the worst-bounded entry of each table lowers the bound of every entry in all the others.
A bag that is a whole tree gets its solution this way.
"""

import dataclasses
from collections import deque
from collections.abc import Callable
from functools import cached_property

from hig_sym.formula.model import Model
from hig_sym.kernels.batch import good_enough
from hig_sym.reading.options import Options
from hig_sym.search.box_search import BoxSearch
from hig_sym.solver.hybrid import Hybrid
from hig_sym.strategies.decomposition.elimination import Elimination, Pieces
from hig_sym.strategies.decomposition.families import Family, Member, lone_model

# The floors get as much work as the tables, beyond what tables can do without them.
_START_WORK = 1_000_000
_SETUP_WORK, _STEP_WORK = 300_000, 50_000


@dataclasses.dataclass
class _Part:
    family: Family
    members: dict[int, Member]  # by table; their sums and bounds are the same
    search: Hybrid | None = None


class Floors:
    def __init__(
        self,
        families: list[Family],
        shapes: list[tuple],
        model: Model,
        search: BoxSearch,
        elimination: Elimination,
        options: Options,
    ) -> None:
        self._families, self._shapes, self._model = families, shapes, model
        self._whole, self._elimination, self._options = search, elimination, options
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
            before = search.boxes, int(search.search.counts["work"]), search.upper
            search.step(room())
            self.boxes += search.boxes - before[0]
            work += int(search.search.counts["work"]) - before[1]
            self._work += work
            self._elimination.plan.floors[list(part.members)] = search.lower
            if search.is_closed or search.is_stuck:
                search.close()
            else:
                self._parts.append(part)
            yield work
            if search.upper < before[2]:
                yield from self._elimination.consider_alone(part.members, search.incumbent.point, room)

    @cached_property
    def _parts(self) -> deque[_Part]:
        space, table = self._whole.space, 0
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

    def _new_search(self, part: _Part) -> Hybrid:
        given, upper = self._options, self._whole.incumbent.upper
        slack = max(given.atol, upper - good_enough(upper, given.atol, given.rtol))
        options = Options(
            atol=slack / (2 * len(self._elimination.plan.order)),
            rtol=0.0,
            max_memory=given.max_memory // (4 * len(self._elimination.plan.order)),
            method=given.method,
            seed=given.seed,
        )
        member = next(iter(part.members.values()))
        return Hybrid(lone_model(part.family, member, self._shapes, self._model, self._whole.space), options)
