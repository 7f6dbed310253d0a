"""Switch each strategy off in turn, and see which problems miss it. One that none misses is idle.

python examples/benchmarks/ablation.py [--time-limit SECONDS] [--most COUNT] FILES_OR_FOLDERS
"""

import argparse
import statistics
import time
from pathlib import Path
from unittest import mock

import hig_sym
from hig_sym.solver import tables

GAP = {"atol": 1e-6, "rtol": 1e-6}
MISSED = 2  # times as slow


def timed(problem, limit):
    """The better of two runs, of which the first may load code."""
    runs = []
    for _ in range(2):
        start = time.process_time()
        result = hig_sym.solve(problem, **GAP, time_limit=limit)
        runs.append(time.process_time() - start)
        if not result.success or runs[0] > 0.3:
            break
    return result, min(runs)


def gain_of(name, result):
    """To choose the problems on which a strategy did most: whether it gained, and its share of the time."""
    own = [each for each in result.stats.strategies if each.name == name]
    return own and (own[0].bounds + own[0].points > 0, own[0].seconds / result.stats.seconds)


def report(name, closed, most):
    used = sorted(
        (each for each in closed if gain_of(name, each[1])), key=lambda each: gain_of(name, each[1])
    )
    ratios = {}
    with mock.patch.dict(tables.TABLES, auto=tuple(row for row in tables.AUTO if row.name != name)):
        for file, first, seconds in used[-most:]:
            result, without = timed(first.problem, 2 * MISSED * seconds + 0.05)
            ratios[file.stem] = without / seconds if result.success else float("inf")
    missing = [problem for problem, ratio in ratios.items() if ratio > MISSED]
    median = statistics.median(ratios.values()) if ratios else 1
    print(
        f"{name:<20}{len(used):6}{len(ratios):7}{len(missing):8}{median:8.2f}  {' '.join(missing[:4])}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=1)
    parser.add_argument("--most", type=int, default=12, help="the problems to try without each strategy")
    arguments = parser.parse_args()
    closed = []
    for path in arguments.paths:
        for file in sorted([*path.glob("*.toml"), *path.glob("*.nl")]) if path.is_dir() else [path]:
            result, seconds = timed(hig_sym.load(file), arguments.time_limit)
            if result.success:
                closed.append((file, result, seconds))
    print(f"{len(closed)} closed\n{'strategy':<20}  used  tried  missed  median  for example on")
    for row in tables.AUTO:
        report(row.name, closed, arguments.most)


if __name__ == "__main__":
    main()
