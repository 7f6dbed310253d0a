"""A search stays within `max_memory`, keeps working there, and loses no region."""

import gc
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import hig_sym
from hig_sym.bounds.boxes import Boxes
from hig_sym.search.frontier import Frontier
from hig_sym.search.rows import as_boxes, as_rows
from tests.solver.long_runs.known import read_checkpoint, ring, spins, uncovered

LITTLE = 500_000  # bytes


def peak_and_result(known, **options):
    hig_sym.solve(known.problem, max_boxes=20_000)  # loads all code
    tracemalloc.start()
    try:
        result = hig_sym.solve(known.problem, engine="tape", **options)
        return tracemalloc.get_traced_memory()[1], result
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("workers", [1, 2])
def test_memory_stays_within_its_budget(workers):
    known = ring(8)
    peak, result = peak_and_result(known, max_boxes=400_000, max_memory=8_000_000, workers=workers)
    for_formulas, _ = peak_and_result(known, max_boxes=4000, workers=workers)
    assert peak - for_formulas < 8_000_000
    assert result.stats.boxes >= 400_000 and known.is_enclosed_by(result)


@pytest.mark.parametrize("name", ["standard/levy5", "hard/kowalik", "hard/michalewicz10", "constrained/hs71"])
def test_the_boxes_are_freed_as_the_solve_ends(name):
    problem = hig_sym.load(Path(__file__).parents[2] / "problems" / f"{name}.toml")
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is Frontier for each in gc.get_objects())
        hig_sym.solve(problem)
        assert sum(type(each) is Frontier for each in gc.get_objects()) == before
    finally:
        gc.enable()


def test_a_live_box_takes_at_most_16n_plus_64_bytes(tmp_path):
    """The difference between two runs leaves out the heap, whose size is fixed."""
    peaks, live = [], []
    for boxes in 200_000, 800_000:
        peaks.append(peak_and_result(ring(8), max_boxes=boxes, checkpoint=tmp_path / str(boxes))[0])
        live.append(len(read_checkpoint(tmp_path / str(boxes)).bounds))
    assert live[1] - live[0] > 200_000
    assert peaks[1] - peaks[0] < (live[1] - live[0]) * (16 * 8 + 64)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_dive_closes_the_gap_and_keeps_every_minimizer(workers, tmp_path):
    known = ring(4)
    hig_sym.solve(known.problem, rtol=3e-3, checkpoint=tmp_path / "roomy")
    result = hig_sym.solve(
        known.problem, rtol=3e-3, checkpoint=tmp_path / "tight", max_memory=LITTLE, workers=workers
    )
    assert result.success and known.is_enclosed_by(result)
    assert (tmp_path / "tight").stat().st_size < LITTLE < (tmp_path / "roomy").stat().st_size / 4
    assert read_checkpoint(tmp_path / "tight").covers(known)


def test_merged_boxes_are_searched_again_for_a_tighter_tolerance(tmp_path):
    known, path = ring(4), tmp_path / "run"
    hig_sym.solve(known.problem, rtol=1e-2, checkpoint=path, max_memory=LITTLE)
    result = hig_sym.solve(known.problem, rtol=3e-3, checkpoint=path, max_memory=LITTLE)
    assert result.success and known.is_enclosed_by(result)
    assert result.upper - result.lower <= 3e-3 * 2


@pytest.mark.parametrize("boxes", [20_000, 50_000, 120_000])
def test_a_dive_that_is_cut_short_loses_nothing(boxes, tmp_path):
    known, path = ring(5), tmp_path / "run"
    result = hig_sym.solve(known.problem, rtol=0.05, max_boxes=boxes, max_memory=LITTLE, checkpoint=path)
    assert result.status == "limit" and known.is_enclosed_by(result)
    assert read_checkpoint(path).covers(known)


def test_a_checkpoint_resumes_in_less_memory_than_it_takes(tmp_path):
    known, path = ring(5), tmp_path / "run"
    first = hig_sym.solve(known.problem, max_boxes=100_000, checkpoint=path)
    assert path.stat().st_size > 2 * LITTLE
    second = hig_sym.solve(known.problem, max_boxes=20_000, checkpoint=path, max_memory=LITTLE)
    assert first.lower <= second.lower and known.is_enclosed_by(second)
    assert path.stat().st_size < LITTLE and read_checkpoint(path).covers(known)


def test_all_optimizers_are_found_in_little_memory():
    known = spins(16)
    result = hig_sym.solve(known.problem, all_optimizers=True, max_memory=1)
    assert result.success and known.is_enclosed_by(result)
    sides = np.array([list(box.bounds.values()) for box in result.optimizers])
    assert len(sides) == len(known.minimizers)
    assert not uncovered(known.minimizers, sides[..., 0], sides[..., 1])


def test_the_frontier_answers_for_every_box_whatever_is_done_to_it(round_seed):
    """No search runs here, so nothing hides a lost box."""
    random = np.random.default_rng(round_seed)
    frontier, added, has_dived = Frontier(2, 1), [], False
    for _ in range(60):
        corners = random.uniform(0, 1, (random.integers(1, 700), 2))
        # Bounds that follow the place keep the hulls small.
        added.append(as_rows(Boxes(corners, corners, corners[:, 0])))
        frontier.add(added[-1].copy())
        frontier.arrange(upper=0.9, target=random.uniform(0.5, 0.9))
        frontier.add(*frontier.take_lowest(random.integers(1, 100), 0.5))
        has_dived |= frontier.is_diving
        assert len(frontier) <= frontier.capacity
        assert frontier.lower == min(as_boxes(rows).lower.min() for rows in added)
    assert has_dived
    lo, hi, bounds = as_boxes(np.concatenate(list(frontier.blocks())))
    for point in as_boxes(np.concatenate(added)).lo[::7]:
        assert point[0] > 0.9 or ((lo <= point) & (point <= hi))[bounds <= point[0]].all(axis=1).any()


@pytest.mark.parametrize("memory", [LITTLE, 4_000_000])
def test_dives_that_are_cut_short_again_and_again_do_not_fill_the_memory(memory, tmp_path):
    """Each stop leaves a dive's stack among the saved boxes."""
    known, options = ring(4), {"rtol": 1e-9, "checkpoint": tmp_path / "run", "max_memory": memory}
    hig_sym.solve(known.problem, max_boxes=250_000, **options)
    widths = []
    for _ in range(12):
        result = hig_sym.solve(known.problem, max_boxes=20_000, **options)
        assert "Ran out of boxes" in result.message
        saved = read_checkpoint(tmp_path / "run")
        widths.append((saved.hi - saved.lo)[saved.bounds < -2.000001].max())
    # Room must not come from merging open boxes, which would then be searched from the start.
    assert max(widths) == widths[0] and saved.covers(known)


def test_a_checkpoint_that_barely_fits_leaves_room_to_search(tmp_path):
    known, path = ring(4), tmp_path / "run"
    hig_sym.solve(known.problem, rtol=1e-9, max_boxes=60_000, checkpoint=path)
    # Boxes may take four fifths of the memory, and 16 n + 24 bytes each.
    memory = (len(read_checkpoint(path).bounds) + 20) * 88 * 5 // 4
    result = hig_sym.solve(known.problem, rtol=1e-9, max_boxes=50_000, checkpoint=path, max_memory=memory)
    assert "Ran out of boxes" in result.message and read_checkpoint(path).covers(known)


def test_a_machine_without_memory_ends_the_search_with_true_bounds(monkeypatch):
    def refuse(*_):
        raise MemoryError

    known = ring(5)
    monkeypatch.setattr("hig_sym.search.frontier.enlarged", refuse)
    result = hig_sym.solve(known.problem)
    assert result.status == "limit" and "Lower max_memory" in result.message
    assert known.is_enclosed_by(result) and np.isfinite([result.lower, result.upper]).all()


@pytest.mark.parametrize("n", [15, 40])
def test_the_list_of_optimizers_stays_within_the_budget_and_still_covers_them(n):
    """Every corner of [-1, 1]^n is a minimizer."""
    problem = hig_sym.Problem(f"sum((x[i]^2 - 1)^2, i, 1, {n})", {f"x[1..{n}]": (-2, 2)})
    hig_sym.solve(problem, all_optimizers=True, max_boxes=20_000)  # loads the code
    tracemalloc.start()
    try:
        result = hig_sym.solve(problem, all_optimizers=True, max_memory=12_000_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.status == "limit" and "max_memory" in result.message
    assert peak < 24_000_000  # the programs and the search of a single box take the other half
    sides = np.array([list(box.bounds.values()) for box in result.optimizers])
    corners = np.random.default_rng(0).choice([-1.0, 1.0], (100, n))
    assert not uncovered(corners, sides[..., 0], sides[..., 1])


def test_very_large_boxes_get_no_more_room_than_the_budget():
    assert Frontier(10_000, 200_000_000).capacity * 16 * 10_000 <= 200_000_000
