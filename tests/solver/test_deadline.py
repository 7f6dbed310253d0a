"""A solve may run out of time anywhere. The clock here counts how often it is read, and never seconds."""

import contextlib
import contextvars
import itertools
import math
import sys
from unittest import mock

import pytest

import hig_sym
from hig_sym import Problem, deadline
from hig_sym.formula.graph import Graph
from hig_sym.solver.clock import Clock

N = 40
# Each pair's squares add up to at least 1/2, which x = 1/2 reaches.
PAIRS = Problem(
    f"sum(x[i]^2, i, 1, {N})",
    {f"x[1..{N}]": (-2, 3)},
    subject_to=[f"x[{i}] + x[{i + 1}] >= 1" for i in range(1, N)],
)
CHAIN = Problem("3 + sum(100*(x[i + 1] - x[i]^2)^2 + (x[i] - 1)^2, i, 1, 299)", {"x[1..300]": (-2, 3)})


def solve_with_readings(problem, readings, **options):
    """The time is up, by far, once the clock has been read so often."""
    count = itertools.count()
    with mock.patch.object(Clock, "seconds", property(lambda _: 100.0 * (next(count) >= readings))):
        return hig_sym.solve(problem, time_limit=1, **options)


@pytest.mark.parametrize(("problem", "minimum"), [(PAIRS, N / 4), (CHAIN, 3)], ids=["pairs", "chain"])
@pytest.mark.parametrize("options", [{}, {"all_optimizers": True}], ids=["one", "all"])
def test_the_bounds_hold_wherever_time_runs_out(problem, minimum, options):
    results = [solve_with_readings(problem, readings, **options) for readings in range(0, 100, 5)]
    for result in results:
        assert result.lower <= minimum <= result.upper
        assert result.success or (result.status == "limit" and "time_limit" in result.message)
    assert any("setting up" in result.message for result in results)
    assert any(math.isfinite(result.upper - result.lower) for result in results)


def test_reading_counts_as_time():
    result = solve_with_readings(CHAIN, 0)
    assert (result.status, result.lower, result.upper, result.point) == ("limit", -math.inf, math.inf, None)
    assert "reading" in result.message


def test_a_checkpoint_outlasts_runs_that_are_cut_short(tmp_path):
    options = {"checkpoint": tmp_path / "run", "x0": [2] * N}
    for readings in [*range(40, 200, 15), 0, 60]:
        result = solve_with_readings(PAIRS, readings, **options)
        assert result.lower <= N / 4 <= result.upper
    result = hig_sym.solve(PAIRS, **options)
    assert result.success and result.lower <= N / 4 <= result.upper


def test_a_callback_is_not_cut_short():
    seen = []

    def callback(result):
        with mock.patch.object(Clock, "seconds", 100.0):
            deadline.check()
        seen.append(result)

    assert hig_sym.minimize("x^2", {"x": (-1, 1)}, time_limit=1, callback=callback).success and seen


def test_a_graph_that_was_stopped_is_whole():
    graph = Graph(["x"])
    with deadline.enforced(lambda: True), pytest.raises(deadline.OutOfTime):
        for k in range(10_000):
            graph.apply("add", 0, graph.number(k))
    assert len(graph.ops) == len(graph.operands) == len(graph.varies) < 2000
    assert graph.numbers[graph.operands[graph.apply("add", 0, graph.number(k))][1]] == k


def test_a_watched_loop_sees_every_item_or_stops():
    items = range(10_000)
    assert list(deadline.watched(items)) == list(items)
    with deadline.enforced(lambda: True), pytest.raises(deadline.OutOfTime):
        list(deadline.watched(items))


def test_a_deadline_ends_with_its_block_wherever_ctrl_c_lands():
    def interrupt_at(moment):
        events = itertools.count()

        def tracer(frame, event, _):
            if frame.f_code.co_filename != deadline.__file__:
                return None
            if next(events) == moment:
                raise KeyboardInterrupt
            return tracer

        before = sys.gettrace()
        sys.settrace(tracer)
        try:
            with contextlib.suppress(KeyboardInterrupt), deadline.enforced(lambda: True):
                pass
        finally:
            sys.settrace(before)
        return hig_sym.minimize("x", {"x": (0, 1)}).status

    assert {contextvars.copy_context().run(interrupt_at, moment) for moment in range(20)} == {"optimal"}
