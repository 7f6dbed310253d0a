"""Time hig_sym beside SCIP on MINLPLib's models, and print the tables of docs/benchmarks.md.

    pip install pyscipopt
    python examples/benchmarks/minlplib.py FOLDER

The folder holds .nl files from minlplib.org.
"""

import argparse
import math
import multiprocessing
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import hig_sym
from hig_sym.formula.model import Model
from hig_sym.jit.functions import compile_all
from hig_sym.reading.modelling import build_model

GAP = 1e-6
SIZES = {10: "Up to 10", 50: "11 to 50", 100: "51 to 100", 200: "101 to 200", sys.maxsize: "Over 200"}
KINDS = ("Quadratic", "Quadratic, with integers", "Other nonlinear", "Other nonlinear, with integers")


class Run(NamedTuple):
    is_closed: bool
    seconds: float


class Entry(NamedTuple):
    name: str
    size: str
    kind: str
    ours: Run
    scip: Run


def ours(path: Path, limit: float) -> Run:
    started = time.perf_counter()
    result = hig_sym.solve(hig_sym.load(path), atol=GAP, rtol=GAP, time_limit=limit)
    return Run(result.status in ("optimal", "infeasible", "unbounded"), time.perf_counter() - started)


def scip(path: Path, limit: float) -> Run:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/gap": GAP, "limits/absgap": GAP, "limits/time": limit})
    started = time.perf_counter()
    model.optimize()
    return Run(model.getStatus() in ("optimal", "gaplimit", "infeasible"), time.perf_counter() - started)


def best_run(solver: Callable[[Path, float], Run], path: Path, limit: float) -> Run:
    """A short run is repeated, so that loading code does not count."""
    first = solver(path, limit)
    return min(first, solver(path, limit), key=lambda run: run.seconds) if first.seconds < 0.5 else first


def isolated(solver: Callable[[Path, float], Run], path: Path, limit: float) -> Run:
    """In a process of its own, since SCIP can crash or overrun."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(best_run, (solver, path, limit)).get(4 * limit + 30)
        except Exception as error:
            print(f"{solver.__name__} failed on {path.stem}: {error!r}", file=sys.stderr)
            return Run(False, limit)


def degree(model: Model) -> float:
    graph, degrees = model.graph, {}
    for node in graph.reachable(model.functions):
        op, below = graph.ops[node], [degrees[each] for each in graph.operands[node]]
        if not any(below):
            degrees[node] = int(graph.varies[node])
        elif op in ("add", "sub", "neg") or (op == "div" and not below[1]):
            degrees[node] = max(below)
        else:
            degrees[node] = {"mul": sum(below), "square": 2 * below[0]}.get(op, math.inf)
    return max(degrees.values())


def measure(path: Path, limit: float) -> Entry:
    model = build_model(hig_sym.load(path))
    size = next(label for most, label in SIZES.items() if len(model.lower) <= most)
    kind = KINDS[2 * (degree(model) > 2) + bool(model.integers)]
    entry = Entry(path.stem, size, kind, isolated(ours, path, limit), isolated(scip, path, limit))
    print(*entry, file=sys.stderr)
    return entry


def line(label: str, entries: list[Entry]) -> str:
    both = [each for each in entries if each.ours.is_closed and each.scip.is_closed]
    speed = f"{geometric_mean(each.scip.seconds / each.ours.seconds for each in both):.1f}×" if both else ""
    closed = sum(each.ours.is_closed for each in entries), sum(each.scip.is_closed for each in entries)
    return f"| {label} | {len(entries)} | {closed[0]} | {closed[1]} | {speed} |"


def print_table(heading: str, groups: dict[str, list[Entry]]) -> None:
    print(f"| {heading} | Models | hig_sym closes | SCIP closes | SCIP's time over ours |")
    print("|---|--:|--:|--:|--:|")
    print(*(line(label, entries) for label, entries in groups.items() if entries), sep="\n", end="\n\n")


def does_scip_win(entries: list[Entry]) -> bool:
    """It closes more of them, or as many and sooner."""
    lead = sum(each.scip.is_closed - each.ours.is_closed for each in entries)
    ratios = [
        each.scip.seconds / each.ours.seconds for each in entries if each.ours.is_closed & each.scip.is_closed
    ]
    return lead > 0 or (lead == 0 and geometric_mean(ratios or [1]) < 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path, help="folders or .nl files")
    parser.add_argument("--time-limit", type=float, default=5)
    arguments = parser.parse_args()
    compile_all()
    paths = [
        file for path in arguments.paths for file in (sorted(path.glob("*.nl")) if path.is_dir() else [path])
    ]
    entries = [measure(path, arguments.time_limit) for path in paths]

    sizes = {f"{size} variables": [each for each in entries if each.size == size] for size in SIZES.values()}
    kinds = {kind: [each for each in entries if each.kind == kind] for kind in KINDS}
    print_table("Group", sizes | kinds | {"All": entries})
    families = defaultdict(list)
    for entry in entries:  # A family's names agree up to the first number, or the second after "ex".
        families[re.match(r"ex\d+_\d+|\D*", entry.name)[0].rstrip("_-")].append(entry)
    print_table("Family", {f"`{name}`": group for name, group in families.items() if does_scip_win(group)})


if __name__ == "__main__":
    main()
