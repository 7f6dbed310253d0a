"""The paper's settings, and the checks on a caller's."""

import math
import numbers
from typing import Any

from hig_sym.errors import InputError, shown

POPULATION_SIZE = 50
CROSSOVER_RATE = 0.6
MUTATION_RATE = 0.01
TOLERANCE = 0.001


def check_positive(**values: Any) -> None:
    for name, value in values.items():
        if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be a finite number above 0, not {shown(value)}.")


def check_breeding(mutation_rate: Any, seed: Any) -> None:
    if not (isinstance(mutation_rate, numbers.Real) and 0 <= float(mutation_rate) <= 1):
        raise InputError(f"mutation_rate must be a number from 0 to 1, not {shown(mutation_rate)}.")
    if not (isinstance(seed, numbers.Integral) and 0 <= int(seed) < 2**63):
        raise InputError(f"seed must be a whole number from 0 to 2^63 - 1, not {shown(seed)}.")
