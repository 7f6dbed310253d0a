"""The parts in which the solver is compiled: a problem waits only for those that it needs."""

import importlib
import math
import pkgutil
from collections.abc import Iterable

# The packages with compiled code.
PACKAGES = (
    "kernels",
    "numerics",
    "numerics.genetic",
    "bounds",
    "search",
    "strategies.decomposition",
    "numerics.linear",
    "bounds.linear",
    "strategies.linear_tree",
    "strategies.least_squares",
)

# Modules and packages. Any other module is a part by itself. Within a part the slowest to compile come
# first, so that the cores finish together.
_OPENING = ("search.opening",)
_SEARCH = ("search.loop", "bounds.relaxation", "numerics.sqp", "bounds.incumbent", "search.store")
_RARER = (
    ("strategies.decomposition",),
    ("bounds.linear", "strategies.linear_tree", "numerics.linear"),
    ("strategies.least_squares",),
    ("kernels.full_machines",),
)
# These are in every part, since nothing runs without them.
_TAPE = ("kernels.machine", "kernels.tape", "kernels.assembler")


def part_of(module: str) -> tuple[str, ...]:
    alone = (module.removeprefix("hig_sym."),)
    return *next((part for part in (_OPENING, _SEARCH, *_RARER) if is_within(module, part)), alone), *_TAPE


def is_within(module: str, places: Iterable[str]) -> bool:
    return any(f"{module}.".startswith(f"hig_sym.{place}.") for place in places)


def rank(module: str, places: Iterable[str]) -> float:
    return next((k for k, place in enumerate(places) if is_within(module, [place])), math.inf)


def urgency(module: str) -> tuple[float, float]:
    """A key that sorts all modules by how soon a user is likely to need them."""
    rarity = rank(module, [place for part in _RARER for place in part])
    return -1 if rarity == math.inf else rarity, rank(module, (*_OPENING, *_TAPE, *_SEARCH))


def import_all(places: Iterable[str]) -> None:
    for place in places:
        for module in pkgutil.iter_modules(
            getattr(importlib.import_module(f"hig_sym.{place}"), "__path__", [])
        ):
            importlib.import_module(f"hig_sym.{place}.{module.name}")
