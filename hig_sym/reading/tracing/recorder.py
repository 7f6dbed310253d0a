"""One Python function to formulas that are checked against it."""

import functools
import inspect
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hig_sym.errors import InputError
from hig_sym.formula.graph import Graph, Node
from hig_sym.jit.environment import reset_mode
from hig_sym.reading.tracing.arguments import Call
from hig_sym.reading.tracing.box import Box
from hig_sym.reading.tracing.choices import undefined
from hig_sym.reading.tracing.paths import Outputs, flattened, follow_paths
from hig_sym.reading.tracing.refusal import RAISED, Refusal, describe_line
from hig_sym.reading.tracing.samples import Evaluator, disagreement, scattered_points, special_points
from hig_sym.reading.tracing.state import Place, blur_changes, changed_integer_arrays
from hig_sym.reading.tracing.trace import CURRENT, MOST_PATHS, TooManyPaths, Trace, Unmergeable
from hig_sym.reading.tracing.twins import World

_FEW_PATHS = 4  # With more, it pays to read the function's source and merge its branches.
_FLAT_PIECES = {"floor", "ceil", "sign", "abs", "min", "max", "where"}
_SAMPLES, _SAMPLES_WITH_BRANCHES = 2, 24
_MOST_REPEATS = 6  # of a recording, while each changes state that the last did not


class Recorder:
    """Records functions of the variables and parameters of a box's graph, within that box."""

    def __init__(self, box: Box, whole: frozenset[Node] = frozenset()) -> None:
        self.box, self.graph, self.limits, self.whole = box, box.graph, box.limits, whole
        self.written: set[Place] = set()  # the state that the functions so far have changed
        self._counters: set[int] = set()  # the ids of the arrays of integers among that state

    def record(self, call: Call, harmless_infinity: int = 0) -> Outputs:
        """The function's values. Where it returns the infinity of that sign, they are undefined."""
        try:
            with np.errstate(all="ignore"):
                trace, outputs = self._with_fewest_paths(call)
                while found := changed_integer_arrays(trace.world.stores) - self._counters:
                    self._counters |= found
                    trace, outputs = self._with_fewest_paths(call)
                outputs = _without_stand_ins(trace, outputs, harmless_infinity)
                self._compare(trace, call, outputs)
        except Refusal as refusal:
            raise refused(call.function, refusal) from refusal.__cause__
        finally:
            reset_mode()
        return outputs

    def _with_fewest_paths(self, call: Call) -> tuple[Trace, Outputs]:
        try:
            return self._traced(call, self._trace(_FEW_PATHS), World(self._counters))
        except TooManyPaths:
            pass
        from hig_sym.reading.tracing.merging import Merger
        from hig_sym.reading.tracing.rewriting import MERGER

        unmergeable: set[str] = set()
        while True:
            trace = self._trace(MOST_PATHS)
            merger = Merger(trace, unmergeable)
            world = World(self._counters, merger.rewrite)
            world.builtins = world.builtins | {MERGER: merger}
            try:
                return self._traced(call, trace, world)
            except Unmergeable as refusal:
                unmergeable.add(refusal.reason)
            except Refusal as refusal:
                if isinstance(refusal, TooManyPaths) or not merger.has_split:
                    raise
                # A merged value is unknown where each path alone would have had a plain number.
                return self._traced(call, self._trace(MOST_PATHS), World(self._counters))

    def _trace(self, most_paths: int) -> Trace:
        trace = Trace(self.graph, self.box, self.whole)
        trace.most_paths = most_paths
        return trace

    def _traced(self, call: Call, trace: Trace, world: World) -> tuple[Trace, Outputs]:
        trace.world = world
        tokens = CURRENT.set(trace), RAISED.set([])
        try:
            run = functools.partial(call.on_unknowns, trace)
            outputs = follow_paths(trace, run)
            for repeat in range(_MOST_REPEATS):
                if not blur_changes(trace, self.written) and (repeat or world.is_closed):
                    break
                trace.most_paths = 8 * MOST_PATHS if trace.most_paths == MOST_PATHS else trace.most_paths
                if (again := follow_paths(trace, run)) != outputs:
                    _without_stand_ins(trace, again, None)
                    raise Refusal("has another formula at each call, so it is random or has a changing state")
            return trace, outputs
        finally:
            CURRENT.reset(tokens[0])
            RAISED.reset(tokens[1])

    def _points(self, trace: Trace) -> Iterator[tuple[dict[Node, float], bool]]:
        # A pole is a thin set of points, unless an integer or a flat piece leads to it.
        is_smooth = not (trace.has_branches or self.whole) and _FLAT_PIECES.isdisjoint(self.graph.ops)
        is_plain = is_smooth and trace.world.is_closed and not trace.has_formatted
        for point in scattered_points(
            self.limits, self.whole, _SAMPLES if is_plain else _SAMPLES_WITH_BRANCHES
        ):
            yield point, True
        if not is_plain:
            for point in special_points(self.limits):
                yield point, trace.tests_for_nan or bool(self.whole)

    def _compare(self, trace: Trace, call: Call, outputs: Outputs) -> None:
        evaluator = Evaluator(self.graph, outputs.nodes)
        for point, is_strict in self._points(trace):
            try:
                true, remark = real_values(call.on_numbers(point)), ""
            except OverflowError:
                continue
            except Exception as error:
                true, remark = [], f"raises {type(error).__name__} ({str(error)[:100]})"
            if len(true) != len(outputs.nodes):
                true, remark = [math.nan] * len(outputs.nodes), remark or f"gives {len(true)} values"
            if pair := disagreement(self.graph, outputs.nodes, evaluator, point, true, is_strict):
                raise mismatch(self.graph, point, remark or f"gives {pair[0]!r}", pair[1])


def real_values(value: Any) -> list[float]:
    if isinstance(value, float):
        return [float(value)]
    return [math.nan if x is None or isinstance(x, complex) else float(x) for x in flattened(value)]


def mismatch(graph: Graph, point: dict[Node, float], theirs: str, ours: float) -> Refusal:
    names = dict(enumerate(graph.variables)) | {node: name for name, node in graph.parameters.items()}
    place = ", ".join(f"{names[node]} = {value!r}" for node, value in list(point.items())[:6])
    found = "is undefined" if math.isnan(ours) else f"gives {ours!r}"
    hint = (
        "Keep the bounds away from a pole, or test for it with `if` or np.where"
        if math.isnan(ours)
        else "It may be random, have a changing state, or compute in less than double precision"
    )
    return Refusal(
        f"{theirs} at {place}{', ...' * (len(point) > 6)}, where its recorded formula {found}. {hint}"
    )


def _without_stand_ins(trace: Trace, outputs: Outputs, harmless_infinity: int | None) -> Outputs:
    """Refuse a formula that holds a changing value, or an infinity other than a mere penalty."""
    graph = trace.graph
    if not trace.origins:
        return outputs
    nodes = graph.reachable(outputs.nodes)
    for leaf in sorted(trace.origins.keys() & set(nodes), key=lambda leaf: abs(trace.infinity_at(leaf))):
        sign = trace.infinity_at(leaf)
        if sign and harmless_infinity is None:
            continue
        if not sign or sign != harmless_infinity or not _only_passes_on(graph, nodes, leaf):
            raise Refusal(*trace.origins[leaf])
        outputs = outputs._replace(
            nodes=graph.substitute(outputs.nodes, {leaf: undefined(graph)}), has_penalty=True
        )
    return outputs


def _only_passes_on(graph: Graph, nodes: list[Node], infinity: Node) -> bool:
    """Whether the value is that infinity wherever the formula reaches it."""
    holders = {infinity}
    for node in nodes:
        op, operands = graph.ops[node], graph.operands[node]
        if not holders.isdisjoint(operands):
            if not (
                op == "add"
                or (op == "sub" and operands[1] not in holders)
                or (op == "where" and operands[0] not in holders)
            ):
                return False
            holders.add(node)
    return True


def name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def refused(function: Any, refusal: Refusal) -> InputError:
    """The message for the user. It has the function's first line if no other is to blame."""
    inner = inspect.unwrap(getattr(function, "func", function))
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    place = refusal.place or (describe_line(code, code.co_firstlineno) if code else "")
    reason = refusal.reason if refusal.reason.endswith("?") else f"{refusal.reason}."
    if "required positional argument" in reason and not refusal.place:
        reason += " With a list of bounds it gets one array, and then `args`. Or give the bounds by name."
    return InputError(
        f"Nothing can be proven of {name_of(function)}: it {reason}" + f"\n  {place}" * bool(place)
    )
