"""The stand-in for one number, which records what is done to it."""

import dis
import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from hig_sym.formula.functions import UNARY
from hig_sym.formula.graph import Graph, Node
from hig_sym.reading.tracing.choices import choose, choose_truth, negation
from hig_sym.reading.tracing.functions import PREDICATES, SAME_MEANING, rule_for
from hig_sym.reading.tracing.refusal import refusal
from hig_sym.reading.tracing.trace import MOST_NODES, Trace

# The type that a value has in a real call. It matters: True + True is 2 in Python and True in NumPy,
# and 1/0 raises in Python only. A kind is a rank, plus NUMPY for NumPy's types.
BOOL, INT, FLOAT, NUMPY = 0, 1, 3, 4  # so that `|` gives the kind of a result
TYPES: dict[int, Any] = {BOOL: bool, INT: int, FLOAT: float}
TYPES |= {NUMPY | BOOL: np.bool_, NUMPY | INT: np.int64, NUMPY | FLOAT: np.float64}
KINDS: dict[type, int] = {Fraction: FLOAT} | {each: kind for kind, each in TYPES.items()}
KINDS |= {np.dtype(code).type: NUMPY | INT for code in np.typecodes["AllInteger"]}
KINDS |= {np.float16: NUMPY | FLOAT, np.float32: NUMPY | FLOAT}

_ARITHMETIC = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "div"}
_LOGIC = {
    **{f"{family}_and": "both" for family in ("logical", "bitwise")},
    **{f"{family}_or": "either" for family in ("logical", "bitwise")},
    **{f"{family}_xor": "differ" for family in ("logical", "bitwise")},
    **dict.fromkeys(("logical_not", "invert"), "opposite"),
}
_ON_NUMPY_BOOLS = {"add": "either", "maximum": "either", "multiply": "both", "minimum": "both"}
_ON_NUMPY_BOOLS |= {"subtract": "differ"}  # as in np.diff
_KEEP_WHOLE = {"add", "subtract", "multiply", "negative", "positive", "absolute", "square", "sign", "power"}
_KEEP_WHOLE |= {"floor_divide", "remainder", "minimum", "maximum", "min", "max"}
_UNARY = {theirs: ours for theirs, ours in SAME_MEANING.items() if ours in UNARY or ours == "log"}
_rule_for = cache(rule_for)


class Unknown:
    """If its kind is a bool's, `node` is a condition."""

    __slots__ = ("kind", "node", "trace")
    __array_priority__ = 100
    __pandas_priority__ = 5000

    def __init__(self, trace: Trace, node: Node, kind: int) -> None:
        self.trace, self.node, self.kind = trace, node, kind

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` answers as in a real call. So the recorder's own tests use `type`."""
        return TYPES[self.kind]

    def __bool__(self) -> bool:
        return self.trace.decide(truth_of(self.trace, self))

    def __index__(self) -> int:
        """Each whole value is a path of its own, which bisection finds."""
        trace, graph = self.trace, self.trace.graph
        if self.kind & FLOAT == FLOAT:
            return self.__int__()
        node = node_of(trace, self)
        low, high = trace.box.range_of(node)
        if not math.isfinite(high - low):
            from hig_sym.reading.tracing.state import usual_value

            return usual_value(trace, node)
        first, last = math.ceil(low), math.floor(high)
        while first < last:
            middle = (first + last) // 2
            is_low = trace.decide(graph.apply("less", node, graph.number(middle + Fraction(1, 2))))
            first, last = (first, middle) if is_low else (middle + 1, last)
        return first

    def __float__(self) -> float:
        return self._for_text(math.nan)

    def __int__(self) -> int:
        return self._for_text(0)

    def _for_text(self, placeholder: Any) -> Any:
        """Of Python's operators, only the % that formats text asks for a plain number."""
        caller = sys._getframe(2)
        if (instruction := caller.f_code.co_code[caller.f_lasti : caller.f_lasti + 2]) == _MODULO:
            self.trace.has_formatted = True
            return placeholder
        stores = instruction[0] == dis.opmap["STORE_SUBSCR"]
        raise refusal(
            "stores a value that depends on its variables in an array that cannot hold a formula. "
            "Make the array with np.zeros or np.empty"
            if stores
            else "hands a value that depends on its variables to code that needs a plain number"
        )

    def __hash__(self) -> int:
        if self.kind & FLOAT == FLOAT:
            raise refusal("uses a value that depends on its variables as a key, in a dict, a set or a cache")
        return hash(self.__index__())

    def __format__(self, specification: str = "") -> str:
        self.trace.has_formatted = True
        return "<unknown>"

    __repr__ = __format__

    def __round__(self, digits: int | None = None) -> "Unknown":
        if digits is None:
            return converted(apply("rint", self), INT)
        scale = Fraction(10) ** digits
        return converted(apply("divide", apply("rint", apply("multiply", self, scale)), scale), self.kind)

    def __trunc__(self) -> "Unknown":
        return converted(self, INT)

    def __floor__(self) -> "Unknown":
        return converted(apply("floor", self), INT)

    def __ceil__(self) -> "Unknown":
        return converted(apply("ceil", self), INT)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return apply("floor_divide", self, other), apply("remainder", self, other)

    def __copy__(self, memo: object = None) -> "Unknown":
        return self

    __deepcopy__ = __copy__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from hig_sym.reading.tracing.ufuncs import call_ufunc

        return call_ufunc(ufunc, method, *inputs, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if not hasattr(TYPES[self.kind], name):
            # NumPy's loops over an array of objects look for a method with the ufunc's name.
            if isinstance(getattr(np, name, None), np.ufunc):
                return partial(apply, name, self, kind=NUMPY)
            raise AttributeError(f"{TYPES[self.kind].__name__!r} object has no attribute {name!r}")
        from hig_sym.reading.tracing.arrays import scalar_attribute

        return scalar_attribute(self, name)


_MODULO = next(
    bytes([each.opcode, each.arg or 0])
    for each in dis.get_instructions(lambda a, b: a % b)
    if each.opname == "BINARY_OP"
)


def kind_of(value: Any) -> int | None:
    """None for what is not one real number."""
    return value.kind if type(value) is Unknown else KINDS.get(type(value))


def node_of(trace: Trace, value: Any) -> Node:
    """A value as a number."""
    if type(value) is not Unknown:
        if type(value) not in KINDS:
            raise refusal(f"computes with a {type(value).__name__}, which is no real number")
        return trace.constant(value if KINDS[type(value)] & INT else int(value))
    if value.trace is not trace:
        raise refusal("uses a value from an earlier call, so it has a changing state")
    graph = trace.graph
    return value.node if value.kind & INT else graph.apply("where", value.node, graph.one, graph.zero)


def truth_of(trace: Trace, value: Any) -> Node:
    """A value as a condition."""
    if type(value) is not Unknown:
        return trace.graph.number(int(bool(value)))
    node = node_of(trace, value)
    return PREDICATES["not_equal"](trace, node, trace.graph.zero) if value.kind & INT else value.node


def converted(value: Any, kind: int) -> Any:
    """As float(), int() or bool() would make it, or NumPy's types of these names."""
    if type(value) is not Unknown:
        return TYPES[kind](value)
    if value.kind == kind:
        return value
    if not kind & INT:
        return Unknown(value.trace, truth_of(value.trace, value), kind)
    node, graph = node_of(value.trace, value), value.trace.graph
    is_whole = node in value.trace.whole or graph.ops[node] in ("floor", "ceil")
    if kind & FLOAT == INT and value.kind & FLOAT == FLOAT and not is_whole:
        node = apply("floor" if value.trace.box.range_of(node)[0] >= 0 else "trunc", value).node
    return Unknown(value.trace, node, kind)


def select(trace: Trace, condition: Node, yes: Any, no: Any, kind: int = 0) -> Unknown:
    """`yes` where the condition holds, and `no` elsewhere."""
    trace.has_branches = True
    kind |= (kind_of(yes) or 0) | (kind_of(no) or 0)
    pick, read = (choose, node_of) if kind & INT else (choose_truth, truth_of)
    return Unknown(trace, pick(trace.graph, condition, read(trace, yes), read(trace, no)), kind)


def apply(name: str, *values: Any, kind: int = 0) -> Unknown:
    """The ufunc of this name, on numbers of which at least one is unknown."""
    for value in values:
        if type(value) is Unknown:
            trace = value.trace
            kind |= value.kind
        else:
            kind |= KINDS.get(type(value), FLOAT)
    graph = trace.graph
    if name in _LOGIC or (kind == NUMPY | BOOL and name in _ON_NUMPY_BOOLS):
        return _logic(trace, name, values, kind)
    nodes = [node_of(trace, value) for value in values]
    if name in _ARITHMETIC:
        if name == "add" and graph.zero in nodes:
            node = nodes[nodes[0] == graph.zero]
        else:
            node = graph.apply(_ARITHMETIC[name], *nodes)
    elif rule := _rule_for(name):
        if name == "absolute":
            must_be_real(values[0])
        node = rule(trace, *nodes)
    elif name in PREDICATES:
        trace.has_branches = True
        return Unknown(trace, PREDICATES[name](trace, *nodes), kind & NUMPY)
    else:
        raise refusal(f"calls {name}, which has no formula")
    if node > MOST_NODES:
        raise refusal(f"does more than {MOST_NODES:,} operations")
    if not kind & NUMPY:
        _raise_as_python_does(trace, name, nodes, node)
    if kind & FLOAT != FLOAT:
        is_inverse = name == "reciprocal" or (name == "power" and trace.box.range_of(nodes[1])[0] < 0)
        if is_inverse and kind & NUMPY:
            raise refusal("inverts NumPy's integers, which truncates or raises. Use floats")
        kind |= INT if name in _KEEP_WHOLE and not is_inverse else FLOAT
    return Unknown(trace, node, kind)


def must_be_real(value: Any) -> Any:
    """For `abs`, `.real` and `.imag`, which would make a real number of a complex one."""
    powers = value.trace.maybe_complex if type(value) is Unknown else None
    if powers and not powers.isdisjoint(value.trace.graph.reachable([value.node])):
        raise refusal("takes the size or a part of a power that is complex where its base is negative")
    return value


def _raise_as_python_does(trace: Trace, name: str, operands: list[Node], node: Node) -> None:
    if name in ("divide", "floor_divide", "remainder") and not trace.graph.numbers.get(operands[1]):
        trace.require(trace.graph.apply("div", *operands), lambda: ZeroDivisionError("division by zero"))
    elif name == "power" and node != operands[0] and trace.graph.ops[node] != "square":
        exponent = trace.graph.numbers.get(operands[1])
        if type(exponent) is not int:
            if trace.require(node, None):
                trace.maybe_complex.add(node)
        elif exponent < 0:
            trace.require(node, lambda: ZeroDivisionError("zero to a negative power"))


def _logic(trace: Trace, name: str, values: tuple[Any, ...], kind: int) -> Unknown:
    if not name.startswith("logical") and (kind & INT or (name == "invert" and not kind & NUMPY)):
        raise refusal("works on the bits of a value that depends on its variables")
    graph, op = trace.graph, _LOGIC.get(name) or _ON_NUMPY_BOOLS[name]
    first, *others = (truth_of(trace, value) for value in values)
    if op == "opposite":
        node = negation(graph, first)
    elif op == "differ":
        node = choose_truth(graph, first, negation(graph, others[0]), others[0])
    elif op == "both":
        node = choose_truth(graph, first, others[0], graph.zero)
    else:
        node = choose_truth(graph, first, graph.one, others[0])
    return Unknown(trace, node, kind & NUMPY)


def direct_rule(graph: Graph, name: str) -> Callable[..., Node] | None:
    """How to record the most common ufuncs on floats, which need none of the cases in `apply`."""
    if name == "power":
        return graph.power
    op = _ARITHMETIC.get(name) or _UNARY.get(name)
    return partial(graph.apply, op) if op else None


def _operator(name: str, is_reflected: bool = False) -> Callable[[Unknown, Any], Any]:
    op = _ARITHMETIC.get(name) if name != "divide" else None

    def method(self: Unknown, other: Any) -> Any:
        kind, trace = type(other), self.trace
        if op and self.kind & FLOAT == FLOAT and len(trace.graph.ops) < MOST_NODES:  # most of all operations
            if kind is Unknown and other.kind & INT and other.trace is trace and not is_reflected:
                return Unknown(trace, trace.graph.apply(op, self.node, other.node), self.kind | other.kind)
            if (kind is float or kind is int) and other:
                nodes = (
                    (trace.constant(other), self.node) if is_reflected else (self.node, trace.constant(other))
                )
                return Unknown(trace, trace.graph.apply(op, *nodes), self.kind)
        values = (other, self) if is_reflected else (self, other)
        if kind is Unknown or kind in KINDS:
            return apply(name, *values)
        # A class of the user's, such as a vector, may know how to take a number.
        if other is None or kind is str or (hasattr(kind, "_twin_of") and not is_reflected):
            return NotImplemented
        if hasattr(other, "__array__") or (self.kind & NUMPY and isinstance(other, list | tuple)):
            return self.__array_ufunc__(getattr(np, name), "__call__", *values)
        raise refusal(f"computes with a {other.__class__.__name__}, which is no real number")

    return method


_OPERATORS = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_OPERATORS |= {"floordiv": "floor_divide", "mod": "remainder"}
_OPERATORS |= {op: f"bitwise_{op}" for op in ("and", "or", "xor")}
_COMPARISONS = {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
_COMPARISONS |= {"eq": "equal", "ne": "not_equal"}
_SIGNS = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}
for _method, _name in (_OPERATORS | _COMPARISONS).items():
    setattr(Unknown, f"__{_method}__", _operator(_name))
for _method, _name in _OPERATORS.items():
    setattr(Unknown, f"__r{_method}__", _operator(_name, is_reflected=True))
for _method, _name in _SIGNS.items():
    setattr(Unknown, f"__{_method}__", lambda self, name=_name: apply(name, self))
