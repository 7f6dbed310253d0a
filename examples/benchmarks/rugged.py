"""Problems with many coupled variables and many local minima, where what counts is the best point."""

import math
import random
from itertools import combinations

from hig_sym import Problem


def _cluster(atoms: int, energy: str) -> str:
    distances = (
        " + ".join(f"({c}[{i}] - {c}[{j}])^2" for c in "xyz") for i, j in combinations(range(atoms), 2)
    )
    return " + ".join(energy.format(f"({squared})") for squared in distances)


def _mixtures(n: int, seed: int) -> list[str]:
    """n random linear forms, which all vanish at one random point."""
    draw = random.Random(seed)
    shifted = [f"(x[{i}] - {draw.uniform(-3, 3):.2f})" for i in range(n)]
    return [" + ".join(f"{draw.gauss(0, n**-0.5):.3f}*{x}" for x in shifted) for _ in range(n)]


def rastrigin(seed: int) -> Problem:
    terms = (f"({z})^2 + 10 - 10*cos(2*pi*({z}))" for z in _mixtures(10, seed))
    return Problem(" + ".join(terms), {"x[0..9]": (-5, 5)}, name="Rastrigin of 10 linear forms")


def steps(seed: int) -> Problem:
    terms = (f"floor(abs(4*({z})))" for z in _mixtures(15, seed))
    return Problem(" + ".join(terms), {"x[0..14]": (-5, 5)}, name="Steps of 15 linear forms")


def fletcher_powell(seed: int, n: int = 10) -> Problem:
    draw = random.Random(seed)
    solution = [draw.uniform(-3, 3) for _ in range(n)]
    squares = []
    for _ in range(n):
        weights = [(draw.randint(-100, 100), draw.randint(-100, 100)) for _ in range(n)]
        wanted = sum(a * math.sin(x) + b * math.cos(x) for (a, b), x in zip(weights, solution, strict=True))
        waves = " + ".join(f"{a}*sin(x[{j}]) + {b}*cos(x[{j}])" for j, (a, b) in enumerate(weights))
        squares.append(f"({waves} - {wanted:.6f})^2")
    return Problem(" + ".join(squares), {f"x[0..{n - 1}]": ("-pi", "pi")}, name=f"Fletcher-Powell, {n}")


def _spin_glass(n: int) -> str:
    draw = random.Random(2)
    return " + ".join(
        f"{draw.choice((-1, 1))}*(2*s[{i}] - 1)*(2*s[{j}] - 1)" for i, j in combinations(range(n), 2)
    )


def _autocorrelation(n: int) -> str:
    return " + ".join(f"sum((2*s[i] - 1)*(2*s[i + {k}] - 1), i, 1, {n - k})^2" for k in range(1, n))


def _space(atoms: int, reach: float) -> dict[str, tuple[float, float]]:
    return {f"{c}[0..{atoms - 1}]": (-reach, reach) for c in "xyz"}


_EGG = "-(x[{1}] + 47)*sin(sqrt(abs(x[{1}] + x[{0}]/2 + 47))) - x[{0}]*sin(sqrt(abs(x[{0}] - x[{1}] - 47)))"

# Each makes a random problem whose minimum is 0.
FAMILIES = (rastrigin, steps, fletcher_powell)

PROBLEMS = [
    Problem(_cluster(13, "4*(1/{0}^6 - 1/{0}^3)"), _space(13, 2), name="Lennard-Jones, 13 atoms"),
    Problem(_cluster(11, "(exp(6*(1 - sqrt{0})) - 1)^2 - 1"), _space(11, 2), name="Morse, 11 atoms"),
    Problem(
        " + ".join(_EGG.format(i, j) for i, j in combinations(range(10), 2)),
        {"x[0..9]": (-512, 512)},
        name="Eggholder, all pairs, 10",
    ),
    Problem(_spin_glass(40), {"s[0..39]": (0, 1)}, integers=["s[0..39]"], name="Spin glass, 40"),
    Problem(_autocorrelation(30), {"s[1..30]": (0, 1)}, integers=["s[1..30]"], name="Autocorrelation, 30"),
    Problem(
        "-abs(sum(cos(x[i])^4, i, 1, 20) - 2*prod(cos(x[i])^2, i, 1, 20))/sqrt(sum(i*x[i]^2, i, 1, 20))",
        {"x[1..20]": (0, 10)},
        subject_to=["prod(x[i], i, 1, 20) >= 0.75", "sum(x[i], i, 1, 20) <= 150"],
        name="Keane's bump, 20",
    ),
]
