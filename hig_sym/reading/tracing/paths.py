"""Run a function once for each way through its branches, and join the results with `where`."""

import dis
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hig_sym.formula.graph import Node
from hig_sym.reading.tracing.arrays import objects
from hig_sym.reading.tracing.choices import choose, choose_truth, undefined
from hig_sym.reading.tracing.refusal import RAISED, Refusal, is_library, users_line
from hig_sym.reading.tracing.trace import Trace, needed_by
from hig_sym.reading.tracing.unknown import INT, kind_of, node_of, truth_of


class Outputs(NamedTuple):
    """A function's values, as one flat list."""

    nodes: list[Node]
    are_conditions: list[bool]
    has_penalty: bool = False  # whether an infinite value was left out


def follow_paths(trace: Trace, call: Callable[[], Any]) -> Outputs:
    while True:
        before = len(trace.kept_open)
        outputs = _all_paths(trace, call)
        if len(trace.kept_open) == before:
            return outputs


def _all_paths(trace: Trace, call: Callable[[], Any]) -> Outputs:
    trace.spare_paths = trace.most_paths
    script: list[tuple[Node, bool]] = []
    taken: dict[int, Outputs | None] = {}  # by depth, the outputs of a branch's first way
    failures: list[Refusal] = []
    while True:
        outputs = _run(trace, call, script, failures)
        script = list(trace.decisions.items())
        while script and not script[-1][1]:
            condition, _ = script.pop()
            outputs = _joined(trace, condition, taken.pop(len(script)), outputs)
        if not script:
            if outputs is None:
                raise failures[0]
            return outputs
        taken[len(script) - 1] = outputs
        script[-1] = script[-1][0], False


def _run(
    trace: Trace, call: Callable[[], Any], script: list[tuple[Node, bool]], failures: list[Refusal]
) -> Outputs | None:
    """The outputs on one path, or None if the function has no value there."""
    trace.restart(script)
    try:
        outputs = _outputs(trace, call())
        if outputs is None:
            failures.append(Refusal("returns None. Does it lack a return?"))
    except Exception as error:
        trace.must_be_unguarded()
        frames = reversed(list(traceback.walk_tb(error.__traceback__)))
        failures.append(
            Refusal(f"raises {type(error).__name__}: {str(error)[:200]}".rstrip(" :."), users_line(frames))
        )
        if not RAISED.get() and error is not trace.error and not _is_meant(error):
            raise failures[-1] from error
        outputs = None
    finally:
        for store in trace.world.stores:
            store.rewind()
    trace.must_be_unguarded()
    if RAISED.get():
        raise RAISED.get()[0]
    if len(trace.decisions) < len(script):
        raise Refusal("branches differently from call to call, so it is random or has a changing state")
    return outputs and _with_requirements(trace, outputs)


def _is_meant(error: Exception) -> bool:
    """Whether a real call would raise it too. Any other error may be the fault of the stand-ins."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if last is None or is_library(last.tb_frame.f_globals.get("__name__")):
        return False
    is_deliberate = last.tb_frame.f_code.co_code[last.tb_lasti] == dis.opmap["RAISE_VARARGS"]
    if is_deliberate:
        return not isinstance(error.__context__, TypeError | AttributeError)
    return isinstance(error, UnboundLocalError | ZeroDivisionError)


def flattened(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [number for item in value for number in flattened(item)]
    if kind_of(value) is None and (isinstance(value, np.ndarray) or hasattr(value, "__array__")):
        return list(objects(value).flat)
    return [value]


def _outputs(trace: Trace, value: Any) -> Outputs | None:
    if value is None:
        return None
    outputs = Outputs([], [])
    for number in flattened(value):
        if (kind := kind_of(number)) is None:
            raise Refusal(f"returns a {number.__class__.__name__}, which is no real number")
        outputs.nodes.append(
            node_of(trace, number) if kind & INT else _returned(trace, truth_of(trace, number))
        )
        outputs.are_conditions.append(not kind & INT)
    return outputs


def _returned(trace: Trace, condition: Node) -> Node:
    """Where A is false, `A and B` returns A itself. Once `constraint_tol` lets A hold, B must still count."""
    if (truth := trace.decided(condition)) is not None:
        return trace.graph.number(int(truth))
    if condition in trace.ruled_out:
        trace.kept_open.add(condition)
    return condition


def _with_requirements(trace: Trace, outputs: Outputs) -> Outputs:
    """Where Python raises, the function has no value, even if it would not have used that result."""
    graph = trace.graph
    needed: dict[tuple[Node, ...], set[Node]] = {}
    for node, violated, guards in dict.fromkeys(trace.requirements):
        if guards not in needed:
            needed[guards] = needed_by(graph, outputs.nodes, guards)
        if node not in needed[guards]:
            for guard in reversed(guards):
                violated = choose_truth(graph, guard, violated, graph.zero)
            outputs.nodes[:] = [choose(graph, violated, undefined(graph), each) for each in outputs.nodes]
    return outputs


def _joined(trace: Trace, condition: Node, yes: Outputs | None, no: Outputs | None) -> Outputs | None:
    graph, either = trace.graph, yes or no
    if either is None:
        return None
    nowhere = Outputs([undefined(graph)] * len(either.nodes), either.are_conditions)
    yes, no = yes or nowhere, no or nowhere
    if len(yes.nodes) != len(no.nodes):
        raise Refusal("returns more values on some paths than on others")
    joined = Outputs([], [])
    for *nodes, first, second in zip(yes.nodes, no.nodes, yes.are_conditions, no.are_conditions, strict=True):
        if first != second:
            nodes[second] = graph.apply("where", nodes[second], graph.one, graph.zero)
        joined.nodes.append((choose_truth if first and second else choose)(graph, condition, *nodes))
        joined.are_conditions.append(first and second)
    return joined
