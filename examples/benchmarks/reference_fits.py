"""NIST's reference fits, proven by `fit`, against one `curve_fit` from NIST's far start.

    python examples/benchmarks/reference_fits.py FOLDER [--no-bounds] [--time-limit SECONDS] [NAME ...]

The folder has a TOML file for each fit, with `model`, `bounds`, `data` and `reference.optimum`. The problems
and the starts are from NIST's Statistical Reference Datasets, "Nonlinear Regression". Times are CPU times,
each the best of a few runs.
"""

import argparse
import math
import statistics
import time
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import sympy
from scipy.optimize import curve_fit

import hig_sym

Answer = TypeVar("Answer")

FAR_STARTS = {
    "Bennett5": (-2000, 50, 0.8),
    "BoxBOD": (1, 1),
    "Chwirut1": (0.1, 0.01, 0.02),
    "Chwirut2": (0.1, 0.01, 0.02),
    "DanWood": (1, 5),
    "ENSO": (11, 3, 0.5, 40, -0.7, -1.3, 25, -0.3, 1.4),
    "Eckerle4": (1, 10, 500),
    "Gauss1": (97, 0.009, 100, 65, 20, 70, 178, 16.5),
    "Gauss2": (96, 0.009, 103, 106, 18, 72, 151, 18),
    "Gauss3": (94.9, 0.009, 90.1, 113, 20, 73.8, 140, 20),
    "Hahn1": (10, -1, 0.05, -1e-5, -0.05, 0.001, -1e-6),
    "Kirby2": (2, -0.1, 0.003, -0.001, 1e-5),
    "Lanczos1": (1.2, 0.3, 5.6, 5.5, 6.5, 7.6),
    "Lanczos2": (1.2, 0.3, 5.6, 5.5, 6.5, 7.6),
    "Lanczos3": (1.2, 0.3, 5.6, 5.5, 6.5, 7.6),
    "MGH09": (25, 39, 41.5, 39),
    "MGH10": (2, 400_000, 25_000),
    "MGH17": (50, 150, -100, 1, 2),
    "Misra1a": (500, 1e-4),
    "Misra1b": (500, 1e-4),
    "Misra1c": (500, 1e-4),
    "Misra1d": (500, 1e-4),
    "Nelson": (2, 1e-4, -0.01),
    "Rat42": (100, 1, 0.1),
    "Rat43": (100, 10, 1, 1),
    "Roszman1": (0.1, -1e-5, 1000, -100),
    "Thurber": (1000, 1000, 400, 40, 0.7, 0.3, 0.03),
}


def timed(job: Callable[[], Answer]) -> tuple[float, Answer]:
    times: list[float] = []
    while len(times) < 6 and (sum(times) < 1 or (len(times) == 1 and times[0] < 3)):
        start = time.process_time()
        answer = job()
        times.append(time.process_time() - start)
    return min(times), answer


def local_fit(table: dict[str, Any], start: tuple[float, ...]) -> Callable[[], float]:
    """A call of `curve_fit` with its defaults. It gives the sum of squares, or infinity if it gives up."""
    columns = {name: np.array(values) for name, values in table["data"].items()}
    sides = sides_of(table)
    observed = sympy.lambdify(list(columns), sides[0])(**columns)
    predicted = sympy.lambdify([list(columns), *table["bounds"]], sides[1])
    cells = np.array(list(columns.values()))

    def job() -> float:
        try:
            best = curve_fit(predicted, cells, observed, start)[0]
        except RuntimeError:
            return math.inf
        return float(np.sum((predicted(cells, *best) - observed) ** 2))

    return job


def sides_of(table: dict[str, Any]) -> list[sympy.Expr]:
    """Our own parser reads them, since SymPy's would run the file's text."""
    names = [*table["data"], *table["bounds"]]
    return [hig_sym.compile(side, names).expression for side in table["model"].split("~")]


def compare(file: Path, is_bounded: bool, limit: float) -> tuple[float, bool]:
    """Print one line. Returns the ratio of the times, and whether `curve_fit` missed the best fit."""
    table = tomllib.loads(file.read_text(encoding="utf-8"))
    model, data, bounds = table["model"], table["data"], table["bounds"] if is_bounded else None
    known = float(table["reference"]["optimum"])
    ours, result = timed(lambda: hig_sym.fit(model, data, bounds, atol=1e-20, time_limit=limit))
    assert result.lower <= known * (1 + 1e-9), f"{file.stem}: the bound exceeds the certified value"
    theirs, value = timed(local_fit(table, FAR_STARTS[file.stem]))
    is_missed = not value <= known * (1 + 1e-4) + 1e-20
    line = [
        file.stem,
        result.status,
        f"{ours * 1e3:.1f} ms",
        f"{theirs * 1e3:.2f} ms",
        f"{ours / theirs:.1f}",
    ]
    print("|", " | ".join([*line, "misses" * is_missed]), "|", flush=True)
    return ours / theirs if result.success else math.inf, is_missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(FAR_STARTS))
    parser.add_argument("--no-bounds", action="store_true")
    parser.add_argument("--time-limit", type=float, default=20)
    args = parser.parse_intermixed_args()
    warnings.simplefilter("ignore")  # curve_fit overflows on its way
    print("| Fit | Status | `fit` | `curve_fit` | Ratio | `curve_fit` |\n|---|---|---|---|---|---|")
    found = [
        compare(args.folder / f"{name}.toml", not args.no_bounds, args.time_limit) for name in args.names
    ]
    ratios, misses = zip(*found, strict=True)
    print(f"{sum(map(math.isfinite, ratios))} of {len(found)} are proven.", end=" ")
    print(f"The median ratio is {statistics.median(ratios):.1f}. curve_fit misses {sum(misses)}.")


if __name__ == "__main__":
    main()
