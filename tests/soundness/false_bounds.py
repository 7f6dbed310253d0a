"""Look for false bounds of some strategies, and try to certify them. It serves `planted_faults.py`.

python -m tests.soundness.false_bounds STRATEGY ...
"""

import itertools
import sys
from random import Random

import hig_sym
from tests.soundness.certified import is_certified
from tests.soundness.random_problems import Judge
from tests.soundness.test_strategies import PROBLEMS, TRIALS, rounds

ENOUGH = 3


def false_bounds(names):
    for number, name in itertools.product(range(2 * PROBLEMS), names):
        for kind in TRIALS[name].kinds:
            problem = kind(Random(f"{name} {kind.__name__} {number % PROBLEMS} {number // PROBLEMS}"))
            *_, (lower, point) = (
                (ledger.unclipped_lower, ledger.point) for ledger, _ in rounds(name, problem)
            )
            judge, other = Judge(problem), hig_sym.solve(problem, method="hig", max_boxes=3000)
            points = [*judge.good_points(0, 2), point, *([] if other.point is None else [other.x])]
            if any(judge.refutes(lower, each) for each in points):
                yield problem, lower, point


if __name__ == "__main__":
    verdicts = [
        is_certified(*each, steps=300) for each in itertools.islice(false_bounds(sys.argv[1:]), ENOUGH)
    ]
    print(f"{len(verdicts)} false bounds, {sum(verdicts)} certified")
    sys.exit(any(verdicts))
