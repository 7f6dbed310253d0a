"""How many answers are certified, how large the files are, and how long they take to find and to check.

    python examples/benchmarks/certificates.py tests/problems/* --time-limit 240

A path is a problem file, an .nl file, a TOML file with `claim`, `bounds` and `given`, or a folder of these.
A problem counts only if the solver closes it within --solve-limit. The order is random, so --count or
--minutes give a fair sample. The exit status is 1 if a certificate is refused or is false.
"""

import argparse
import gzip
import itertools
import json
import random
import statistics
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import hig_sym


class Row(NamedTuple):
    is_certified: bool
    size: int  # in bytes, packed
    seconds: float  # of the whole call, which solves, finds the proof and checks it once
    checking: float


def job_of(path: Path) -> tuple[Callable[..., Any], Decimal | None]:
    """The call, and the known optimum."""
    if path.suffix == ".nl":
        return partial(hig_sym.solve, hig_sym.load(path), atol=1e-6), None
    table = tomllib.loads(path.read_text("utf-8"))
    if "claim" in table:
        return partial(hig_sym.prove, table["claim"], table["bounds"], table.get("given", ())), None
    optimum = table.get("reference", {}).get("optimum")
    return partial(hig_sym.solve, hig_sym.load(path)), optimum and Decimal(optimum)


def is_closed(answer: Any) -> bool:
    if hasattr(answer, "verdict"):
        return answer.verdict != "undecided"
    return answer.status in ("optimal", "infeasible")


def measure(job: Callable[..., Any], optimum: Decimal | None, limit: float, file: Path) -> Row:
    file.unlink(missing_ok=True)
    start = time.perf_counter()
    answer = job(time_limit=limit, certificate=file)
    written = time.perf_counter()
    if not file.exists():
        return Row(False, 0, written - start, 0.0)
    if not (verdict := hig_sym.verify(file)):
        sys.exit(verdict.message)
    checking = time.perf_counter() - written
    data = file.read_bytes()
    if optimum is not None:
        claim, room = json.loads(data), abs(optimum) * Decimal("1e-15") + Decimal("1e-20")
        if not Decimal(claim["lower"]) - room <= optimum <= Decimal(claim["upper"]) + room:
            sys.exit(f"The certificate excludes {optimum}.")
    is_certified = is_closed(answer) and "proves only" not in answer.message
    return Row(is_certified, len(gzip.compress(data)), written - start, checking)


def summary(rows: list[Row]) -> str:
    done = [row for row in rows if row.is_certified]
    quick = sum(row.seconds <= 120 for row in done)
    lines = [f"Certified {len(done)} of the {len(rows)} that were closed; {quick} within two minutes in all."]
    columns = {
        "Packed size, kB": [row.size / 1000 for row in done],
        "Whole call, s": [row.seconds for row in done],
        "Check, s": [row.checking for row in done],
    }
    for title, values in columns.items() if done else ():
        lines.append(f"{title}: median {statistics.median(values):.3g}, greatest {max(values):.3g}")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--solve-limit", type=float, default=5, help="seconds to close a problem (default 5)")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds to find a proof (default 60)")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="start no problem after this")
    parser.add_argument("--count", type=int, help="stop after this many closed problems")
    arguments = parser.parse_args()
    found = (
        [*path.glob("*.toml"), *path.glob("*.nl")] if path.is_dir() else [path] for path in arguments.paths
    )
    files = sorted(file for each in found for file in each)
    random.Random(0).shuffle(files)
    warnings.simplefilter("ignore", RuntimeWarning)
    end, rows = time.monotonic() + 60 * arguments.minutes, []
    with tempfile.TemporaryDirectory() as folder:
        for path in itertools.takewhile(
            lambda _: time.monotonic() < end and len(rows) != arguments.count, files
        ):
            job, optimum = job_of(path)
            if not is_closed(job(time_limit=arguments.solve_limit)):
                print(f"{path.stem:28} not closed", flush=True)
                continue
            rows.append(row := measure(job, optimum, arguments.time_limit, Path(folder, "proof.json")))
            figures = f"{row.size / 1000:9.1f} kB {row.seconds:8.2f} s, check {row.checking:.3f} s"
            print(f"{path.stem:28} {'certified' if row.is_certified else 'weaker':9} {figures}", flush=True)
    print(summary(rows))


if __name__ == "__main__":
    main()
