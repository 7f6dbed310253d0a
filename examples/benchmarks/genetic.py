"""What the GA costs and what it gains: `method="auto"` beside `method="interval"`, which leaves it out.

python examples/benchmarks/genetic.py [cost] [gain]
"""

import argparse
import statistics
import time
from pathlib import Path

import rugged

import hig_sym

PROBLEMS = Path(__file__).parents[2] / "tests" / "problems"
METHODS = ("interval", "auto")


def timed(problem: hig_sym.Problem, **options: object) -> tuple[hig_sym.Result, float]:
    start = time.process_time()
    result = hig_sym.solve(problem, atol=1e-6, engine="tape", time_limit=None, **options)
    return result, time.process_time() - start


def cost(boxes: int, repeats: int) -> None:
    """Boxes and the least processor time to close each problem. A star marks a run that ran out of boxes."""
    print("| Problem | Boxes without | with | ms without | with | Generations |\n|---|---|---|---|---|---|")
    ratios: dict[str, list[tuple[float, float]]] = {}
    for path in sorted(PROBLEMS.glob("*/*.toml")):
        problem = hig_sym.load(path)
        rounds = [
            [timed(problem, method=method, max_boxes=boxes) for method in METHODS] for _ in range(repeats)
        ]
        (plain, plain_time), (full, full_time) = (
            min(runs, key=lambda run: run[1]) for runs in zip(*rounds, strict=True)
        )
        counts = [f"{each.stats.boxes:,}{'' if each.success else '*'}" for each in (plain, full)]
        row(
            problem.name,
            *counts,
            f"{1000 * plain_time:.1f}",
            f"{1000 * full_time:.1f}",
            full.stats.generations,
        )
        for group in (path.parent.name, "all"):
            ratios.setdefault(group, []).append(
                (max(1, full.stats.boxes) / max(1, plain.stats.boxes), full_time / plain_time)
            )
    print("\n| With the GA over without, geometric mean | Boxes | Time |\n|---|---|---|")
    for group in sorted(ratios, reverse=True):
        row(
            group,
            *(f"{statistics.geometric_mean(column):.3f}" for column in zip(*ratios[group], strict=True)),
        )


def gain(boxes: int, seeds: int) -> None:
    """The best proven value within a budget. Without the GA, the seed plays no part."""
    print(
        "| Problem | Without | With: median | With: worst | Time, with over without |\n|---|---|---|---|---|"
    )
    for problem in rugged.PROBLEMS:
        plain, plain_time = timed(problem, method="interval", max_boxes=boxes)
        runs = [timed(problem, max_boxes=boxes, seed=seed) for seed in range(seeds)]
        values = [result.upper for result, _ in runs]
        ratio = statistics.median(seconds for _, seconds in runs) / plain_time
        shown = (f"{round(value, 6):.6g}" for value in (plain.upper, statistics.median(values), max(values)))
        row(problem.name, *shown, f"{ratio:.2f}")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["cost", "gain"], help="cost, gain, or by default both")
    parser.add_argument("--boxes", type=int, help="the budget of a run (cost: 300,000; gain: 50,000)")
    parser.add_argument("--runs", type=int, default=5, help="the number of timings, or of seeds")
    arguments = parser.parse_args()
    timed(rugged.PROBLEMS[-1], max_boxes=5000)  # loads the compiled code
    if "cost" in arguments.parts:
        cost(arguments.boxes or 300_000, arguments.runs)
    if "gain" in arguments.parts:
        gain(arguments.boxes or 50_000, arguments.runs)
