"""The first answer on an empty cache, and small calls of kernels, against another checkout.

python examples/benchmarks/first_run.py PATH

It takes about two minutes, and needs all cores to be idle.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parents[2]

FIRST_ANSWER = """
import hig_sym
result = hig_sym.minimize("(x^2 + y - 11)^2 + (x + y^2 - 7)^2 + sin(x)", {"x": (-5, 5), "y": (-5, 5)})
assert result.success
"""

SMALL_CALLS = """
import itertools, timeit
import numpy as np
import hig_sym

plain = hig_sym.compile("(x + y)^2 + sin(x + 3*y)")
general = hig_sym.compile("(x + y)^2 + sin(x + a*y)", parameters=["a"])
lo, hi, values = np.zeros(2), np.ones(2), itertools.count(0.1, 0.1)
for call in (lambda: plain.interval(lo, hi), lambda: general.interval(lo, hi, {"a": next(values)})):
    print(min(timeit.repeat(call, number=200, repeat=100)) / 200)
"""


def run(script, checkout, cache):
    """What it prints, and the seconds from the start of Python to its end."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "HIG_SYM_CACHE": cache}
    start = time.perf_counter()
    finished = subprocess.run(
        [sys.executable, "-P", "-c", script], env=environment, capture_output=True, text=True, check=True
    )
    return finished.stdout, time.perf_counter() - start


def measure(checkout):
    with tempfile.TemporaryDirectory() as scratch:
        # An installed package has its bytecode, so that is made first.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = os.path.join(scratch, "bytecode")
        cache = os.path.join(scratch, "cache")
        run("import hig_sym, filelock, numba, scipy.linalg; numba.njit(lambda: 0)()", checkout, cache)
        subprocess.run([sys.executable, "-m", "compileall", "-q", checkout / "hig_sym"], check=True)
        _, first_answer = run(FIRST_ANSWER, checkout, cache)
        run(SMALL_CALLS, checkout, cache)  # compiles the kernels
        return first_answer, *(float(line) * 1e6 for line in run(SMALL_CALLS, checkout, cache)[0].split())


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "hig_sym").is_dir():
        sys.exit(__doc__)
    titles = "The first answer, in s", "One box, in µs", "One box and a new parameter, in µs"
    print(f"{'':<36}{'other':>8}{'this':>8}")
    for title, other, this in zip(titles, measure(Path(sys.argv[1]).resolve()), measure(HERE), strict=True):
        print(f"{title:<36}{other:8.2f}{this:8.2f}{other / this:8.1f}x as fast")
