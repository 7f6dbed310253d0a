"""Python functions and SciPy's objects as constraints."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np

from hig_sym.errors import InputError, shown
from hig_sym.formula.functions import compare
from hig_sym.formula.graph import Graph, Node
from hig_sym.reading.tracing.arguments import Call
from hig_sym.reading.tracing.choices import negation, undefined
from hig_sym.reading.tracing.recorded import Recorded
from hig_sym.reading.tracing.recorder import Recorder, name_of

Caller = Callable[[Callable[..., Any], tuple[Any, ...]], Call]  # gives a function its arguments


def record_condition(recorder: Recorder, call: Call, is_claim: bool) -> Recorded:
    """A function that returns a comparison, or several, which must all hold."""
    outputs, name = recorder.record(call), name_of(call.function)
    if not all(outputs.are_conditions):
        raise InputError(
            f"{name} returns a number, and not a comparison such as x[0] + x[1] >= 1. "
            "For SciPy's meaning, give {'type': 'ineq', 'fun': ...}."
        )
    conditions = tuple(_in_logic(recorder, node, is_claim) for node in outputs.nodes)
    return Recorded(
        name,
        recorder.graph,
        None,
        conditions or (recorder.graph.one,),
        limits=recorder.limits,
        whole=recorder.whole,
    )


def _in_logic(recorder: Recorder, condition: Node, is_claim: bool) -> Node:
    """A choice between conditions, with `both` and `either`, whose parts the solver can take one by one.

    Those ask the other part where one is undefined, and Python does not. So the first must be defined, or
    else the choice is spelled out as cases. Left as a `where`, it would escape `constraint_tol`.
    """
    graph, found, waiting = recorder.graph, {}, [condition]
    demands: dict[Node, tuple[Node, ...]] = {}  # that a condition is true, and that it is false
    nowhere = undefined(graph)
    while waiting:
        node = waiting[-1]
        operands = graph.operands[node] if graph.ops[node] in ("where", "opposite") else ()
        if missing := [each for each in operands if each not in found]:
            waiting += missing
            continue
        if len(operands) < 3:
            plain = (graph.zero, graph.zero) if node == nowhere else (node, negation(graph, node))
            demands[node] = demands[operands[0]][::-1] if operands else plain
            found[waiting.pop()] = demands[node][0] if operands and not is_claim else node
            continue
        test, yes, no = operands
        demands[node] = tuple(
            _cases(graph, demands[test], ways) for ways in zip(demands[yes], demands[no], strict=True)
        )
        # Where a function has no value, a constraint fails and a claim does not count.
        yes, no = (graph.number(int(is_claim)) if each == nowhere else found[each] for each in (yes, no))
        is_conjunction = graph.zero in (yes, no) and not is_claim and found[test] == test
        if is_conjunction or recorder.box.is_total(test):
            node = _either_way(graph, found[test], yes, no, is_claim)
        elif not is_claim:
            node = demands[node][0]
        found[waiting.pop()] = node
    return found[condition]


def _cases(graph: Graph, tests: tuple[Node, ...], ways: tuple[Node, ...]) -> Node:
    """One of the tests holds, and so does its way. Where the test is undefined, neither holds."""
    cases = [
        way if test == graph.one else test if way == graph.one else graph.apply("both", test, way)
        for test, way in zip(tests, ways, strict=True)
        if graph.zero not in (test, way)
    ]
    return graph.apply("either", *cases) if len(cases) == 2 else cases[0] if cases else graph.zero


def _either_way(graph: Graph, test: Node, yes: Node, no: Node, is_claim: bool) -> Node:
    if yes in graph.numbers:
        test, yes, no = negation(graph, test), no, yes
    if no == graph.zero:
        return graph.apply("both", test, yes)
    first = graph.apply("either", negation(graph, test), yes)
    if no == graph.one:
        return first
    choice = graph.apply("both", first, graph.apply("either", test, no))
    # This follows from the choice, until constraint_tol lets the test and its negation hold together.
    return choice if is_claim else graph.apply("both", choice, graph.apply("either", yes, no))


def record_scipy(recorder: Recorder, constraint: Any, caller: Caller, variables: list[Node]) -> Recorded:
    """A LinearConstraint, a NonlinearConstraint, a Bounds or a dict. Its Jacobian is not needed."""
    graph, args = recorder.graph, ()
    if isinstance(constraint, Mapping):
        kind, function, args = (
            str(constraint.get("type")).lower(),
            constraint.get("fun"),
            constraint.get("args", ()),
        )
        if kind not in ("eq", "ineq") or not callable(function):
            raise InputError(
                f"{shown(constraint)} needs a 'type' of 'eq' or 'ineq', and a function as 'fun'."
            )
        lower, upper = 0, 0 if kind == "eq" else math.inf
    else:
        function, lower, upper = getattr(constraint, "fun", None), constraint.lb, constraint.ub
    if function is not None:
        outputs = recorder.record(caller(function, tuple(args)))
        if any(outputs.are_conditions):
            raise InputError(
                f"{name_of(function)} returns a comparison. Give the function itself as the constraint."
            )
        name, rows = name_of(function), outputs.nodes
    else:
        name, rows = (
            ("A @ x", _linear_rows(graph, constraint.A, variables))
            if hasattr(constraint, "A")
            else ("x", variables)
        )
    try:
        ends = [np.broadcast_to(np.ravel(end), len(rows)).tolist() for end in (lower, upper)]
    except ValueError:
        raise InputError(f"{name} has {len(rows)} values, which does not fit its lb and ub.") from None
    found = tuple(
        each for row, low, high in zip(rows, *ends, strict=True) for each in _between(graph, row, low, high)
    )
    return Recorded(
        f"{shown(lower)} <= {name} <= {shown(upper)}",
        graph,
        None,
        found,
        limits=recorder.limits if function else {},
        whole=recorder.whole if function else frozenset(),
    )


def _linear_rows(graph: Graph, matrix: Any, variables: list[Node]) -> list[Node]:
    if matrix.shape[1] != len(variables):
        raise InputError(f"The matrix has {matrix.shape[1]} columns, for {len(variables)} variables.")
    if hasattr(matrix, "tocoo"):
        entries = matrix.tocoo()
        (rows, columns), values = (entries.row, entries.col), entries.data
    else:
        rows, columns = np.nonzero(matrix)
        values = np.asarray(matrix)[rows, columns]
    terms: list[list[Node]] = [[] for _ in range(matrix.shape[0])]
    for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
        x = variables[column]
        terms[row].append(x if value == 1 else graph.apply("mul", _number(graph, value), x))
    return [reduce(lambda a, b: graph.apply("add", a, b), row) if row else graph.zero for row in terms]


def _between(graph: Graph, row: Node, low: float, high: float) -> Iterator[Node]:
    ends = [("==", low)] if low == high else [(">=", low), ("<=", high)]
    for relation, end in ends:
        if (relation, end) not in ((">=", -math.inf), ("<=", math.inf)):
            yield compare(graph, relation, row, _number(graph, end))


def _number(graph: Graph, value: Any) -> Node:
    exact = graph.exact(value)
    if exact is None or isinstance(exact, float):
        raise InputError(f"{shown(value)} stands where a finite number must.")
    return graph.number(exact)
