"""How the cost of a sum grows with its length, with the search by parts and without it.

Each time is the CPU time of a whole call, the best of three where a call takes under a second.
Without parts, a problem gets at most five seconds.
"""

import time
from collections.abc import Callable
from unittest import mock

import hig_sym
from hig_sym.solver.tables import AUTO, TABLES

MICHALEWICZ = "-sin({x})*sin({i}*{x}^2/pi)^20"
ROSENBROCK = "100*({y} - {x}^2)^2 + ({x} - 1)^2"
EGGHOLDER = "-({y} + 47)*sin(sqrt(abs({y} + 47 + {x}/2))) - {x}*sin(sqrt(abs({x} - {y} - 47)))"
RANA = (
    "{x}*cos(sqrt(abs({y} + {x} + 1)))*sin(sqrt(abs({y} - {x} + 1)))"
    " + (1 + {y})*sin(sqrt(abs({y} + {x} + 1)))*cos(sqrt(abs({y} - {x} + 1)))"
)

# The variables of each term, for a given number of variables.
LAYOUTS: dict[str, Callable[[int], list[tuple[int, int]]]] = {
    "separable": lambda n: [(i, i) for i in range(1, n + 1)],
    "chain": lambda n: [(i, i + 1) for i in range(1, n)],
    "star": lambda n: [(1, i) for i in range(2, n + 1)],
    "ring": lambda n: [(i, i % n + 1) for i in range(1, n + 1)],
}
CASES = [
    ("Michalewicz", MICHALEWICZ, "separable", (0, "pi"), (20, 200)),
    ("Rosenbrock", ROSENBROCK, "chain", (-30, 30), (20, 200)),
    ("Eggholder", EGGHOLDER, "chain", (-512, 512), (10, 50)),
    ("Eggholder", EGGHOLDER, "star", (-512, 512), (50,)),
    ("Eggholder", EGGHOLDER, "ring", (-512, 512), (8,)),
    ("Rana", RANA, "chain", (-512, 512), (7, 50)),
]


def timed(formula: str, bounds: dict, time_limit: float) -> tuple[float, hig_sym.Result]:
    times: list[float] = []
    while len(times) < 3 and sum(times) < 1:
        # An unseen formula gains nothing from any cache.
        unseen = f"{formula} + {time.time_ns() % 10**9}e-30"
        start = time.process_time()
        result = hig_sym.minimize(unseen, bounds, atol=1e-6, rtol=1e-6, time_limit=time_limit, engine="tape")
        times.append(time.process_time() - start)
    return min(times), result


def main() -> None:
    print("| Terms | Layout | Variables | Minimum | Boxes | ms | Without parts, ms |")
    print("|---|---|---:|---:|---:|---:|---:|")
    for name, term, layout, ends, sizes in CASES:
        for n in sizes:
            formula = " + ".join(f"({term.format(i=i, x=f'x{i}', y=f'x{j}')})" for i, j in LAYOUTS[layout](n))
            bounds = {f"x{i}": ends for i in range(1, n + 1)}
            seconds, result = timed(formula, bounds, 60)
            with mock.patch.dict(TABLES, auto=[row for row in AUTO if "decomposition" not in row.strategy]):
                plain_seconds, plain = timed(formula, bounds, 5)
            cells = [name, layout, n, f"{result.upper:.4f}", f"{result.stats.boxes:,}"]
            cells += [shown(seconds, result), shown(plain_seconds, plain)]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


def shown(seconds: float, result: hig_sym.Result) -> str:
    return f"{1000 * seconds:,.1f}" if result.success else "open"


if __name__ == "__main__":
    main()
