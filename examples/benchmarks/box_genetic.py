"""A GA whose individuals are boxes, which the HIG paper proposes, beside the solver's GA on points.

Both start from the same live boxes and get the same number of evaluations, without polish. An interval
evaluation counts as one, though it costs more. The score is the best value at a point.
"""

import math
import statistics
from collections import Counter
from pathlib import Path

import numpy as np

import hig_sym
from hig_sym.numerics.genetic.evolution import SIZE, Evolution
from hig_sym.paper.objective import Objective
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options
from hig_sym.solver.schedule import Schedule

PROBLEMS = Path(__file__).parents[2] / "tests" / "problems"
FIRST_BOXES, EVALUATIONS, SEEDS = 96, 10_000, 5


def on_points(objective: Objective, lo: np.ndarray, hi: np.ndarray, seed: int) -> float:
    ga, best = Evolution(*objective.box, np.zeros(lo.shape[1], bool), np.zeros(0, bool), seed), math.inf
    while ga.evaluations < EVALUATIONS - SIZE:
        if ga.has_converged:
            ga.restart(objective.point_program, lo, hi)
        else:
            ga.advance(objective.point_program, 1)
        best = min(best, *objective.values(ga.best[None]))
    return best


def on_boxes(objective: Objective, lo: np.ndarray, hi: np.ndarray, seed: int, weight: float) -> float:
    """Fitness lies `weight` of the way from a box's lower bound to the value at its midpoint."""
    random, best = np.random.default_rng(seed), math.inf
    boxes = np.resize(np.stack([lo, hi], axis=2), (SIZE, lo.shape[1], 2))
    for _ in range(EVALUATIONS // (2 * SIZE)):
        values = objective.values(boxes.mean(axis=2))
        lower, _ = objective.enclose(boxes[..., 0], boxes[..., 1])
        best = min(best, values.min())
        boxes = boxes[np.argsort((1 - weight) * lower.clip(-1e300, 1e300) + weight * values.clip(max=1e300))]
        boxes[1:] = children(boxes, random)[1:].clip(*(end[:, None] for end in objective.box))
    return best


def children(ranked: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A child takes each side from either parent. Then some sides are halved, or moved by their width."""
    mothers, fathers = ranked[random.integers(SIZE, size=(2, 2, SIZE)).min(axis=0)]
    shape = ranked.shape[:2]
    boxes = np.where(random.random((*shape, 1)) < 0.5, mothers, fathers)
    moves = np.array([(0, -0.5), (0.5, 0), (-1, -1), (1, 1)])[
        random.choice(4, shape, p=(0.35, 0.35, 0.15, 0.15))
    ]
    mutates = random.random((*shape, 1)) < min(0.5, 2 / shape[1])
    return boxes + mutates * moves * np.diff(boxes)


def main() -> None:
    print(f"{'median best value':20}{'points':>14}{'boxes, bound':>14}{'boxes, both':>14}")
    winners: Counter[str] = Counter()
    for path in [*sorted(PROBLEMS.glob("standard/*.toml")), *sorted(PROBLEMS.glob("hard/*.toml"))]:
        problem = hig_sym.load(path)
        ledger = Schedule(build_model(problem), Options(atol=0, rtol=0)).ledger
        ledger.branch(10**9, FIRST_BOXES)
        lo, hi, _ = ledger.cover.live_boxes(SIZE)
        if not len(lo) or problem.sense != "minimize":
            continue
        start = Objective(problem.objective, problem.bounds), lo, hi
        points = statistics.median(on_points(*start, seed) for seed in range(SEEDS))
        boxes = [
            statistics.median(on_boxes(*start, seed, weight) for seed in range(SEEDS)) for weight in (0, 0.9)
        ]
        print(f"{problem.name:20}", *(f"{value:13.6g}" for value in (points, *boxes)), flush=True)
        is_tie = math.isclose(points, min(boxes), rel_tol=1e-3, abs_tol=1e-3)
        winners["tie" if is_tie else "points" if points < min(boxes) else "boxes"] += 1
    print("Wins, with the better fitness for boxes on each problem:", dict(winners))


if __name__ == "__main__":
    main()
