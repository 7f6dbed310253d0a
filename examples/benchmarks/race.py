"""Time hig_sym beside other global solvers, and print the tables of docs/benchmarks.md.

    pip install maingopy pyscipopt scipy matplotlib
    python examples/benchmarks/race.py tests/problems/* --plot race.png

IBEX takes part if the environment variable IBEXOPT names its program `ibexopt`.
"""

import argparse
import math
import multiprocessing
import os
import sys
import time
import tomllib
from pathlib import Path
from statistics import geometric_mean

from peers import GAP, PEERS, Run

import hig_sym
from hig_sym.reading.modelling import build_model

OURS, PROVERS, BEST = "hig_sym", ("IBEX", "MAiNGO", "SCIP"), "best prover on each"

# By problem and then by solver. A problem that was not solved took infinitely long.
Times = dict[Path, dict[str, float]]


def run_once(solver: str, path: Path, time_limit: float) -> Run:
    """Every run is reported as a minimization."""
    problem = hig_sym.load(path)
    if solver != OURS:
        return PEERS[solver](build_model(problem), time_limit)
    started = time.perf_counter()
    result = hig_sym.solve(problem, atol=GAP, rtol=GAP, time_limit=time_limit)
    seconds = time.perf_counter() - started
    ends = (result.lower, result.upper) if problem.sense == "minimize" else (-result.upper, -result.lower)
    return Run(result.success, *ends, seconds)


def seconds_to_solve(solver: str, path: Path, time_limit: float) -> float:
    """The best of three runs, or one run if it takes over a second."""
    run = run_once(solver, path, time_limit)
    file = tomllib.loads(path.read_text("utf-8"))
    optimum = float(file["reference"]["optimum"]) * (-1 if "maximize" in file else 1)
    # The peers work to tolerances, which we do not hold against them.
    slack = (1e-12 if solver == OURS else 1e-4) * max(1, abs(optimum))
    if not (run.claims_optimum and run.lower - slack <= optimum <= run.upper + slack):
        return math.inf
    repeats = [run_once(solver, path, time_limit) for _ in range(2 if run.seconds < 1 else 0)]
    return min(each.seconds for each in [run, *repeats])


def silence() -> None:
    sys.setrecursionlimit(10_000)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)


def seconds_of_peer(solver: str, path: Path, time_limit: float) -> float:
    """In a process of its own, since a peer may crash or overrun its limit."""
    with multiprocessing.Pool(1, silence) as pool:
        try:
            return pool.apply_async(seconds_to_solve, (solver, path, time_limit)).get(2 * time_limit + 5)
        except Exception as error:
            print(f"{solver} failed on {path.stem}: {error!r}", file=sys.stderr)
            return math.inf


def print_summary(times: Times, solvers: list[str], time_limit: float) -> None:
    print("| Set | " + " | ".join(solvers) + " |\n|---" + "|---" * len(solvers) + "|")
    for folder in dict.fromkeys(path.parent for path in times):
        rows, cells = [row for path, row in times.items() if path.parent == folder], []
        means = {solver: geometric_mean(min(row[solver], time_limit) for row in rows) for solver in solvers}
        for solver in solvers:
            cost = f"{means[OURS] * 1e3:.3g} ms" if solver == OURS else f"{means[solver] / means[OURS]:,.1f}×"
            cells.append(f"{sum(row[solver] < math.inf for row in rows)} solved, {cost}")
        print(f"| {folder.name} ({len(rows)}) | " + " | ".join(cells) + " |")


def print_losses(times: Times) -> None:
    print("\n| Problem | hig_sym | Faster peers |\n|---|---|---|")
    for path, row in times.items():
        faster = [f"{peer} {row[peer] * 1e3:.3g} ms" for peer in PEERS if row.get(peer, math.inf) < row[OURS]]
        if faster:
            ours = f"{row[OURS] * 1e3:.3g} ms" if row[OURS] < math.inf else "open"
            print(f"| {path.stem} | {ours} | {', '.join(faster)} |")


def plot(times: Times, solvers: list[str], time_limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.add_subplot(
        xscale="log", xlabel="seconds for a problem", ylabel=f"problems solved, of {len(times)}"
    )
    for solver in solvers:
        solved = sorted(row[solver] for row in times.values() if row[solver] < time_limit)
        label, style = (solver, "-") if solver != "SciPy" else ("SciPy (no proof)", ":")
        axes.step(
            [1e-4, *solved, time_limit],
            [*range(len(solved) + 1), len(solved)],
            style,
            where="post",
            label=label,
        )
    axes.set(xlim=(1e-4, time_limit), ylim=(0, len(times) + 1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="+", type=Path, help="of problem files with a reference optimum")
    at_hand = [peer for peer in PEERS if peer != "IBEX" or "IBEXOPT" in os.environ]
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=at_hand)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--plot", type=Path, help="draw the problems solved against time")
    arguments = parser.parse_args()
    limit, solvers = arguments.time_limit, [OURS, *arguments.peers]

    times: Times = {}
    for path in (path for folder in arguments.folders for path in sorted(folder.glob("*.toml"))):
        run_once(OURS, path, min(limit, 0.2))  # loads whatever compiled code this problem needs
        row = times[path] = {OURS: seconds_to_solve(OURS, path, limit)}
        row |= {peer: seconds_of_peer(peer, path, limit) for peer in arguments.peers}
        print(
            path.stem,
            *(f"{solver} {seconds:.3g}" for solver, seconds in row.items()),
            sep=", ",
            file=sys.stderr,
        )
        row[BEST] = min((row[peer] for peer in PROVERS if peer in row), default=math.inf)

    print_summary(times, [*solvers, BEST], limit)
    print_losses(times)
    if arguments.plot:
        plot(times, solvers, limit, arguments.plot)


if __name__ == "__main__":
    main()
