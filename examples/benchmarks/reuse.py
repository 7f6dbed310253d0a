"""What reusing kernels costs, beside another checkout. It takes about a minute.

python examples/benchmarks/reuse.py PATH_OF_ANOTHER_CHECKOUT
"""

import json
import os
import subprocess
import sys
import time
import timeit
from pathlib import Path

ROUNDS = 3


def jobs():
    import hig_sym

    box = {"x": (-5, 5), "y": (-5, 5)}
    plain = hig_sym.compile("(x^2 + y - 11)^2 + (x + y^2 - 7)^2", list(box))
    varied = hig_sym.compile("(x - a)^2 + (y - 1)^2 + x*y/4 + sin(x)", list(box), parameters=["a"])
    values = [k / 1000 - 2.5 for k in range(5000)]
    yield "A solve on Kernels", 300, lambda: hig_sym.minimize(plain, box)
    yield "The same with a parameter", 300, lambda: hig_sym.minimize(varied, box, parameters={"a": 0.3})
    yield "A sweep of 5,000 values", 3, lambda: hig_sym.sweep(varied, box, {"a": values})


def least_seconds():
    return {
        name: min(timeit.repeat(job, "gc.enable()", timer=time.process_time, number=1, repeat=repeats))
        for name, repeats, job in jobs()
    }


def measured_in(checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output([sys.executable, __file__, "--here"], env=environment))


def main(other):
    # The two take turns, so that a slow spell of the machine hits both.
    rounds = [(measured_in(Path(__file__).parents[2]), measured_in(other)) for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        ours, theirs = (min(each[side][name] for each in rounds) for side in range(2))
        print(f"{name:<30}{ours * 1e3:10.3f} ms{theirs * 1e3:10.3f} ms{theirs / ours:7.1f} times as fast")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--here":
        print(json.dumps(least_seconds()))
    else:
        main(Path(sys.argv[1]).resolve())
