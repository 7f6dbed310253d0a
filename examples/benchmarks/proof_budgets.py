"""How far `prove` and the high-precision search overrun `time_limit`, and how long Ctrl-C may have to wait.

    python examples/benchmarks/proof_budgets.py [WORD ...]

Words choose the cases whose names hold them. Times are the process's own, so other programs do not count.
Python answers a signal between two of its steps, so the longest wait for a timer's signal is that for Ctrl-C.
The exit status is 1 if a case overruns by more than 1 s plus 10%, or a signal waits for more than 0.5 s.
"""

import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import hig_sym

LIMIT = 0.3


def claim(text: str, n: int, given: Any = (), side: tuple[Any, Any] = (-5, 5)) -> Callable[..., Any]:
    return partial(hig_sym.prove, text, {f"x[1..{n}]": side}, given)


def dense(n: int) -> str:
    squares = " + ".join(f"{50 * n}*x[{i}]^2" for i in range(1, n + 1))
    pairs = [(i, j) for i in range(1, n + 1) for j in range(1, i)]
    return squares + "".join(f" + {(37 * i * j + i) % 97 + 1}/101*x[{i}]*x[{j}]" for i, j in pairs)


def joined(pattern: str, count: int) -> str:
    return " and ".join(pattern.format(k=k) for k in range(1, count + 1))


CASES: dict[str, Callable[..., Any]] = {
    "Kinks along a chain": claim("sum(x[i]^2 + abs(x[i] - x[i+1]), i, 1, 7) >= x[1]*x[2]", 8),
    "A dense quadratic in 140 variables": claim(f"{dense(140)} >= 0", 140),
    "A dense quadratic under 100 assumptions": claim(
        f"{dense(60)} >= 1", 60, [f"x[{k % 60 + 1}] + {k}*x[1] >= 1" for k in range(100)]
    ),
    "1,000 claims that algebra proves": claim(joined("x[1]^2 + {k}*x[2]^2 >= x[1]*x[2]", 1000), 2),
    "1,000 claims that need a search": claim(joined("exp(x[1]) + {k}*x[2]^2 >= x[1] + 0.9", 1000), 2),
    "1,000 claims with holes": claim(joined("sin({k}*x[1])/x[1] + x[2]^2 <= 30 + {k}", 1000), 2),
    "1,000 claims in 1,000 variables": claim(joined("x[{k}]^2 >= 0", 1000), 1000),
    "Remarks on 3,000 quotients": claim("sum(1/(x[i]^2 - x[i] + 1)^2, i, 1, 3000) >= 0", 3000),
    "Remarks on 2,000 assumptions": claim(
        "x[1]^2 >= 0", 2001, [f"x[{k}]*x[{k + 1}] == 1 + sin(x[{k}])" for k in range(1, 2001)]
    ),
    "A sum of 20,000 waves": claim("sum(sin(i*x[1] + x[2])/i^2, i, 1, 20000) <= 1.6449", 2),
    "A sum of 5,000 holes": claim("sum(sin(i*x[1])/x[1]/i^3, i, 1, 5000) <= 1.645", 1),
    "10,000 variables": claim("sum(x[i]^2 - x[i]*x[i+1], i, 1, 9999) >= -x[10000]^2", 10000),
    "A product to factor": claim("prod(sum(x[j]*(i + j)^2, j, 1, 6) + i, i, 1, 10) >= -1e30", 6),
    "A power to factor": claim("x[1]^48 + x[2]^48 + x[3]^48 >= (x[1]*x[2] + x[3] + 1)^24/3^24 - 1", 3),
    "Quotients to add up": claim("sum(x[i]/(x[i+1] + x[i+2]), i, 1, 12) >= 5", 14, side=(1, 2)),
    "Quotients with long numbers": claim(
        "sum(1/(x[1]^2 + x[2]^2 + 3^(20*i)/7^(11*i)*x[3]^2 + i), i, 1, 20) <= 4", 3
    ),
    "Roots to clear": claim("sum(sqrt(x[i]^2 + x[i+1]^2 + 1), i, 1, 9) >= sum(x[i], i, 1, 10)", 10),
    "40 equations": claim(
        "x[1] <= 1", 41, [f"x[{k}]^3 + sum(x[i]/(i + {k}), i, 1, 41) == 1" for k in range(1, 41)]
    ),
    "45 sparse equations": claim(
        "x[1] <= 1",
        47,
        [f"x[{k}]^3 + x[{k % 45 + 1}]/3 + sin(x[{7 * k % 45 + 1}]) == 1" for k in range(1, 46)],
    ),
    "A claim of 900,000 tokens": claim("sum(sin(i*x[1]), i, 1, 100000) <= 99999", 1),
    "A minimum beside 2,000 poles": partial(
        hig_sym.minimize, "sum(1/(x - i/2000)^2 + log(y*i)*y, i, 1, 2000)", {"x": (0, 1), "y": (0, 1)}
    ),
    "A minimum of 20,000 monomials": partial(
        hig_sym.minimize, "sum(x^i*y^(i + 1)/i, i, 1, 20000)", {"x": (-1, 1), "y": (-1, 1)}
    ),
    "A minimum over all reals": partial(
        hig_sym.minimize, "sum(x[i]*sin(x[i+1])/(1 + x[i]^2), i, 1, 999)", {"x[1..1000]": ("-inf", "inf")}
    ),
}


def measure(job: Callable[..., Any]) -> tuple[float, float]:
    """The job's time, and the longest that a signal waited."""
    moments = [time.process_time()]
    signal.signal(signal.SIGPROF, lambda *_: moments.append(time.process_time()))
    signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
    job(time_limit=LIMIT)
    signal.setitimer(signal.ITIMER_PROF, 0)
    moments.append(time.process_time())
    return moments[-1] - moments[0], max(map(float.__sub__, moments[1:], moments))


def main(words: list[str]) -> bool:
    hig_sym.minimize("sum(sin(x[i]*x[i+1]), i, 1, 5)", {"x[1..6]": (0, 3)}, subject_to="x[1]*x[2] == 1")
    print(f"| Case, with time_limit={LIMIT} | Time | Longest wait for Ctrl-C |\n|---|---:|---:|")
    is_kept = True
    for name, job in CASES.items():
        if not words or any(word in name for word in words):
            seconds, wait = measure(job)
            print(f"| {name} | {seconds:.2f} s | {wait:.2f} s |", flush=True)
            is_kept &= seconds <= 1 + 1.1 * LIMIT and wait <= 0.5
    return is_kept


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
