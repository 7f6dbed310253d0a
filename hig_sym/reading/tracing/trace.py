"""What is noted while a function runs: its graph, the branches that it takes, and where it would raise."""

import dis
import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

from hig_sym.formula.graph import Graph, Node
from hig_sym.reading.tracing.box import Box
from hig_sym.reading.tracing.choices import choose_truth, negation, undefined
from hig_sym.reading.tracing.refusal import Refusal, current_line, refusal, running_frames

MOST_PATHS = 1_024
MOST_NODES = 2_000_000
MOST_TESTS = 100_000  # of unknowns on one path, also those that the bounds settle

CURRENT: ContextVar["Trace"] = ContextVar("trace")
INFINITY, MINUS_INFINITY = "<inf>", "<-inf>"  # parameters, which may not stay in a formula


class TooManyPaths(Refusal):
    pass


class Unmergeable(Refusal):
    """The innermost branch that is run both ways at once does something that cannot be undone."""


class Requirement(NamedTuple):
    """Python raises where all of `guards` hold and then `violated` does. There `node` is undefined."""

    node: Node
    violated: Node
    guards: tuple[Node, ...]


class Trace:
    def __init__(self, graph: Graph, box: Box, whole: frozenset[Node]) -> None:
        self.graph, self.box = graph, box
        self.whole = whole  # the variables that take whole values
        self.constants: dict[Any, Node] = {}
        self.origins: dict[Node, tuple[str, str]] = {}  # of the values that change between calls
        self.usual: dict[Node, float] = {}  # one value that each of those had
        self.most_paths = self.spare_paths = MOST_PATHS
        self.has_branches = self.tests_for_nan = self.has_formatted = self.has_pandas = False
        self.world: Any = None
        self.ruled_out: set[Node] = set()  # the tests that the bounds showed to be false
        self.kept_open: set[Node] = set()  # those of them that are to be followed both ways even so
        self.restart([])

    def restart(self, script: list[tuple[Node, bool]]) -> None:
        """Begin a run that first makes the decisions of `script`."""
        self.script = script
        self.decisions: dict[Node, bool] = {}
        self.requirements: list[Requirement] = []
        self.guards: list[tuple[str, Node]] = []  # the merged branches that are open, with their conditions
        self.splits: dict[object, Any] = {}
        self.maybe_complex: set[Node] = set()
        self.error: Exception | None = None
        self._nan: dict[Node, Node] = {}
        self._readings = self._tests = 0

    def constant(self, value: Any) -> Node:
        """The node of a Python int or float."""
        # Equal numbers may mean different things: 1e23 and int(1e23), or 0.1 and Fraction(0.1).
        key = type(value), value
        node = self.constants.get(key)
        if node is None:
            exact = self.graph.exact(value)
            assert exact is not None
            if not isinstance(exact, float):
                node = self.constants[key] = self.graph.number(exact)
            elif math.isnan(exact):
                node = undefined(self.graph)
            else:
                node = self.graph.parameter(INFINITY if exact > 0 else MINUS_INFINITY)
                self.origins.setdefault(node, ("computes with infinity", current_line()))
        return node

    def infinity_at(self, node: Node) -> int:
        """1 or -1 if the node is that infinity, and otherwise 0."""
        parameters = self.graph.parameters
        return (node == parameters.get(INFINITY)) - (node == parameters.get(MINUS_INFINITY))

    def changing(self, reason: str, place: str, usual: float, name: str = "") -> Node:
        """A value that differs from call to call. The function may log it, but its value may not use it."""
        self._readings += not name
        node = self.graph.parameter(f"<{name or self._readings}>")
        self.origins[node], self.usual[node] = (reason, place), usual
        return node

    def known(self, condition: Node) -> bool | None:
        """The condition's truth, if the bounds or this path's decisions settle it."""
        if (truth := self.decided(condition)) is not None or condition in self.kept_open:
            return truth
        value = self.graph.numbers.get(self.box.settled(condition))
        if value == 0 and condition != self.graph.zero:
            self.ruled_out.add(condition)
        return None if value is None else bool(value)

    def decided(self, condition: Node) -> bool | None:
        if condition in self.decisions:
            return self.decisions[condition]
        opposite = self.decisions.get(negation(self.graph, condition))
        return None if opposite is None else not opposite

    def decide(self, condition: Node) -> bool:
        """Take one way at a branch. `paths.py` comes back for the other."""
        self._tests += 1
        if self._tests > MOST_TESTS:
            raise refusal(f"tests its variables more than {MOST_TESTS:,} times. Does its loop end?")
        if (truth := self.known(condition)) is not None:
            return truth
        self.must_be_unguarded()
        self.has_branches, truth = True, True
        if len(self.decisions) < len(self.script):
            expected, truth = self.script[len(self.decisions)]
            if condition != expected:
                raise refusal(
                    "branches differently from call to call, so it is random or has a changing state"
                )
        else:
            self.spare_paths -= 1
            if self.spare_paths <= 0 or len(self.graph) > MOST_NODES:
                raise refusal(
                    f"has more than {MOST_PATHS:,} paths through branches on its variables. "
                    "Use np.where, np.maximum or np.minimum, and loops of a fixed length",
                    TooManyPaths,
                )
        self.decisions[condition] = truth
        return truth

    def must_be_unguarded(self) -> None:
        if self.guards:
            raise refusal(self.guards[-1][0], Unmergeable)

    def guard(self) -> Node:
        """The condition under which the running code is really reached."""
        condition = self.graph.one
        for _, each in reversed(self.guards):
            condition = choose_truth(self.graph, each, condition, self.graph.zero)
        return condition

    def is_nan(self, node: Node) -> Node:
        """Where NumPy's value of the node is NaN, because an operand was outside a domain."""
        return self.box.spread(node, self.box.gives_nan, self._nan)

    def require(self, node: Node, error: Callable[[], Exception] | None) -> bool:
        """Python raises `error` where the node's own operation fails. Says whether that can happen."""
        graph = self.graph
        violated = self.box.fails(node)
        if violated == graph.zero:
            return False
        inherited = graph.zero
        for operand in graph.operands[node]:
            inherited = choose_truth(graph, self.is_nan(operand), graph.one, inherited)
        if not self.guards:  # Outside a merged branch, NumPy may still make NaN of the same node.
            self._nan[node] = inherited
        violated = choose_truth(graph, inherited, graph.zero, violated)
        if error and _may_be_caught():
            if self.decide(violated):
                self.error = error()
                raise self.error
        else:
            self.requirements.append(Requirement(node, violated, tuple(each for _, each in self.guards)))
        return True


def _may_be_caught() -> bool:
    """Whether any function on the way here handles exceptions, apart from the exits of `with`."""
    for frame in running_frames():
        if not frame.f_globals.get("__name__", "").startswith("hig_sym."):
            opcodes = frame.f_code.co_code[::2]
            handlers = opcodes.count(dis.opmap["PUSH_EXC_INFO"]) - opcodes.count(
                dis.opmap["WITH_EXCEPT_START"]
            )
            if handlers > 0 or "suppress" in frame.f_code.co_names:
                return True
    return False


def needed_by(graph: Graph, roots: list[Node], holding: tuple[Node, ...]) -> set[Node]:
    """The nodes that must be defined for all of `roots` to be, where the conditions `holding` hold."""
    ways = dict.fromkeys(holding, 1) | {negation(graph, condition): 2 for condition in holding}
    seen, waiting = set(), list(roots)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            operands = graph.operands[node]
            waiting += (
                (operands[0], operands[ways.get(operands[0], 0)]) if graph.ops[node] == "where" else operands
            )
    return seen
