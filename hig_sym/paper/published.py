"""The paper's three problems, with the figures that it reports for them.

D. G. Sotiropoulos, E. C. Stavropoulos and M. N. Vrahatis, "A new hybrid genetic algorithm for global
optimization" (1997). It does not give eps: these are the values that reproduce its counts.
"""

from typing import NamedTuple


class PhaseOne(NamedTuple):
    boxes: int
    interval_evaluations: int
    gradient_evaluations: int
    lower: float | None = None
    upper: float | None = None


class Score(NamedTuple):
    """A method's runs on one problem. None stands for a figure that is not given, or does not apply."""

    successes: int  # NS
    evaluations_per_success: float | None  # ENES
    best_value: float  # BV
    most_evaluations: int | None = None  # MNE
    wrong_stops: int | None = None


class Study(NamedTuple):
    name: str
    formula: str
    bounds: dict[str, tuple[int, int]]
    minimum: float
    eps: float
    mutation_rate: float
    trials: int  # TT, the baseline's budget
    phase_one: PhaseOne
    scores: dict[str, Score]


LEVY = Study(
    "Levy",
    # The paper prints i + 1 in the first sum, but its figures belong to i - 1.
    "sum(i*cos((i - 1)*x + i), i, 1, 5) * sum(j*cos((j + 1)*y + j), j, 1, 5)"
    " + (x + 1.42513)^2 + (y + 0.80032)^2",
    {"x": (-10, 10), "y": (-10, 10)},
    minimum=-176.137578001629,
    eps=0.1,
    mutation_rate=0.01,
    trials=3600,
    phase_one=PhaseOne(25, 292, 178, -191.8058, -175.0057),
    scores={
        "HIG": Score(20, 2202, -176.1375, 2650),
        "HP": Score(0, None, -174.9709),
        "RP": Score(0, None, -117.3637),
    },
)

GOLDSTEIN_PRICE = Study(
    "Goldstein-Price",
    "(1 + (x + y + 1)^2*(19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2))"
    " * (30 + (2*x - 3*y)^2*(18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2))",
    {"x": (-2, 2), "y": (-2, 2)},
    minimum=3.0,
    eps=1.0,
    mutation_rate=0.01,
    trials=2150,
    phase_one=PhaseOne(15, 60, 30, -3.4875e6, 32.6875),
    scores={"HIG": Score(20, 1340, 3.0, 1950), "HP": Score(20, 1885, 3.0), "RP": Score(10, 4089, 3.0)},
)

GRIEWANK = Study(
    "Griewank",
    "sum(x[i]^2, i, 1, 7)/4000 - prod(cos(x[i]/sqrt(i)), i, 1, 7) + 1",
    {"x[1..7]": (-600, 500)},
    minimum=0.0,
    eps=0.001,
    mutation_rate=0.001,
    trials=2450,
    phase_one=PhaseOne(1, 580, 386),
    scores={"HIG": Score(20, 430, 0.0001, 500), "HP": Score(20, 2450, 0.0005), "RP": Score(0, None, 1.0292)},
)

STUDIES = (LEVY, GOLDSTEIN_PRICE, GRIEWANK)
