"""What the GA costs and what it gains: `method="auto"` beside `method="interval"`, which leaves it out."""

import argparse
import statistics
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import rugged

import hig_sym

PROBLEMS = Path(__file__).parents[2] / "tests" / "problems"
METHODS = ("interval", "auto")


class Run(NamedTuple):
    result: hig_sym.Result
    seconds: float  # of processor time


def timed(problem: hig_sym.Problem, **options: object) -> Run:
    start = time.process_time()
    result = hig_sym.solve(problem, atol=1e-6, engine="tape", time_limit=None, **options)
    return Run(result, time.process_time() - start)


def cost(boxes: int = 1_000_000, repeats: int = 5) -> None:
    """Boxes and the least time to close each problem. A star marks a run that ran out of boxes."""
    heading("Problem", "Boxes without", "with", "ms without", "with", "Generations")
    groups = defaultdict(list)
    for path in sorted(PROBLEMS.glob("*/*.toml")):
        problem = hig_sym.load(path)
        rounds = [[timed(problem, method=each, max_boxes=boxes) for each in METHODS] for _ in range(repeats)]
        pair = [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]
        counts = (f"{result.stats.boxes:,}{'' if result.success else '*'}" for result, _ in pair)
        generations = pair[1].result.stats.generations
        row(problem.name, *counts, *(f"{1000 * seconds:.1f}" for _, seconds in pair), generations)
        for group in (path.parent.name, "all", *(["those on which the GA starts"] if generations else [])):
            groups[group].append(pair)
    heading("Problems", "Number", "Time with over without: geometric mean", "of the totals")
    for group, pairs in sorted(groups.items(), key=lambda item: -len(item[1])):
        plain, full = ([run.seconds for run in runs] for runs in zip(*pairs, strict=True))
        mean = statistics.geometric_mean(full) / statistics.geometric_mean(plain)
        row(group, len(pairs), f"{mean:.2f}", f"{sum(full) / sum(plain):.2f}")


def proofs(boxes: int = 200_000, instances: int = 20) -> None:
    """Families whose lower bound is easy, so that finding the optimum ends the search."""
    heading("Family", "Closed without", "with", "Boxes with over without", "Time with over without")
    for family in rugged.FAMILIES:
        problems = [family(seed) for seed in range(100, 100 + instances)]
        pairs = [[timed(problem, method=each, max_boxes=boxes) for each in METHODS] for problem in problems]
        closed = (
            f"{sum(run.result.success for run in runs)} of {instances}" for runs in zip(*pairs, strict=True)
        )
        ratios = [
            (full.result.stats.boxes / plain.result.stats.boxes, full.seconds / plain.seconds)
            for plain, full in pairs
        ]
        means = (f"{statistics.geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
        row(problems[0].name, *closed, *means)


def points(boxes: int = 50_000, seeds: int = 5) -> None:
    """The best proven value on problems that stay open. Without the GA, the seed plays no part."""
    heading(
        "Problem",
        "Without",
        "Without, 5 times the boxes",
        "With: median",
        "With: worst",
        "Time with over without",
    )
    for problem in rugged.PROBLEMS:
        plain, longer = (timed(problem, method="interval", max_boxes=times * boxes) for times in (1, 5))
        runs = [timed(problem, max_boxes=boxes, seed=seed) for seed in range(seeds)]
        found = [result.upper for result, _ in runs]
        values = plain.result.upper, longer.result.upper, statistics.median(found), max(found)
        ratio = statistics.median(seconds for _, seconds in runs) / plain.seconds
        row(problem.name, *(f"{value:.5g}" for value in values), f"{ratio:.2f}")


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (cost, proofs, points)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="print one table, not all three")
    only = parser.parse_args().only
    timed(rugged.PROBLEMS[-1], max_boxes=5000)  # loads the compiled code
    for name in [only] if only else tables:
        tables[name]()
