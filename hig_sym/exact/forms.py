"""Tighter ranges, from evaluating a formula in an algebra that remembers how its parts are related.

A form describes a node's value at each point where the node is defined. `taylor.py` and `expansions.py`
supply the two algebras. Whatever one cannot express enters it as a constant: the node's span.
"""

from abc import ABC, abstractmethod
from collections.abc import Container
from typing import Generic, TypeVar

from flint import fmpq

from hig_sym import deadline
from hig_sym.exact.coefficients import Function
from hig_sym.exact.higher import has_no_pole
from hig_sym.exact.images import COMPARISONS, EXACT
from hig_sym.exact.ranges import Ranges, Step
from hig_sym.exact.reals import HALF, ONE, ZERO, apply
from hig_sym.exact.spans import ONE_SPAN, WHOLE, Span, meet, point
from hig_sym.exact.symbolic import PI
from hig_sym.formula.graph import Node

Form = TypeVar("Form")

_MOST_WORK = 6_000  # for one pass, after which it goes on with plain spans, so that Ctrl-C is answered
_MOST_STEPS = 30


class Algebra(ABC, Generic[Form]):
    meets_singularities = False

    def __init__(self) -> None:
        self.work = 0

    @abstractmethod
    def constant(self, span: Span) -> Form: ...

    @abstractmethod
    def add(self, x: Form, y: Form) -> Form: ...

    @abstractmethod
    def neg(self, x: Form) -> Form: ...

    @abstractmethod
    def mul(self, x: Form, y: Form) -> Form: ...

    @abstractmethod
    def span(self, x: Form) -> Span: ...

    @abstractmethod
    def compose(self, function: Function, x: Form, span: Span) -> Form | None:
        """The form of function(x), for an x that is known to lie in `span`."""

    def is_useful(self, x: Form, span: Span) -> bool:
        """Whether x says more than the constant `span`."""
        return True

    def refine(
        self, ranges: Ranges, steps: list[Step], forms: dict[Node, Form], wanted: Container[Node]
    ) -> None:
        """Tighten `ranges` in place, and add to `forms`, which starts with those of the inputs.

        The forms' own spans are worked out for the `wanted` nodes only.
        """
        changed = set(forms)
        for step in steps:
            node = step.node
            if node in changed or changed.isdisjoint(step.operands):
                continue
            deadline.check()
            changed.add(node)
            self.work += 2
            span, defined = ranges.deduce(step)
            span = meet(span, ranges.spans[node])
            if span and not span.is_point and self.work < _MOST_WORK:
                form = self._form(step, ranges, forms)
                if form is not None and self.is_useful(form, span):
                    forms[node] = form
                    if node in wanted or step.op in COMPARISONS:
                        span = meet(span, self.span(form))
            ranges.spans[node] = span
            if defined:
                ranges.doubtful.discard(node)

    def sub(self, x: Form, y: Form) -> Form:
        return self.add(x, self.neg(y))

    def _form(self, step: Step, ranges: Ranges, forms: dict[Node, Form]) -> Form | None:
        _, op, operands = step
        if op == "where":
            branches = [branch for branch in ranges.branches(operands) if ranges.spans[branch]]
            return forms.get(branches[0]) if len(branches) == 1 else None
        if not any(operand in forms for operand in operands):
            return None
        spans = [ranges.spans[operand] or WHOLE for operand in operands]
        inputs = [
            forms[operand] if operand in forms else self.constant(span)
            for operand, span in zip(operands, spans, strict=True)
        ]
        if len(operands) == 1:
            return self._unary(op, inputs[0], spans[0])
        return self._binary(op, inputs[0], inputs[1], spans[0], spans[1])

    def _unary(self, op: str, x: Form, span: Span) -> Form | None:
        one = self.constant(ONE_SPAN)
        if op in ("atanh", "acosh", "asinh", "acos", "asin") and self.meets_singularities:
            return self._arc(op, x, span)
        if (
            op in ("gamma", "lgamma", "digamma")
            and self.meets_singularities
            and not has_no_pole(span.closed())
        ):
            return self._beside_pole(op, x, span)
        if EXACT[op].series:
            return self.compose(op, x, span)
        if op == "neg":
            return self.neg(x)
        if op == "square":
            return self.mul(x, x)
        if op == "sqrt":
            return self.compose(HALF, x, span)
        if op == "abs":
            return x if span.lo >= ZERO else self.neg(x) if span.hi <= ZERO else None
        if op == "cbrt" and span.lo >= ZERO:
            return self.compose(fmpq(1, 3), x, span)
        if op == "cbrt" and span.hi <= ZERO:
            return self._times(self.compose(fmpq(1, 3), self.neg(x), -span), -ONE_SPAN)
        if op in ("floor", "ceil"):
            fraction = Span(ZERO, ONE, hi_open=True)
            return self.add(x, self.constant(fraction if op == "ceil" else -fraction))
        if op == "log1p":
            return self.compose("log", self.add(x, one), span + ONE_SPAN)
        if op in ("log2", "log10"):
            return self._times(self.compose("log", x, span), point(ONE / apply("log", fmpq(int(op[3:])))))
        if op == "expm1":
            grown = self.compose("exp", x, span)
            return None if grown is None else self.sub(grown, one)
        if op in ("tan", "tanh"):
            sine, cosine = (self.compose(name + op[3:], x, span) for name in ("sin", "cos"))
            return None if sine is None or cosine is None else self.divide(sine, cosine, WHOLE)
        return None

    def _binary(self, op: str, x: Form, y: Form, x_span: Span, y_span: Span) -> Form | None:
        if op in ("add", "sub", "mul"):
            return getattr(self, op)(x, y)
        if op == "div":
            return self._times(x, point(ONE / y_span.lo)) if _is_unit(y_span) else self.divide(x, y, y_span)
        if op == "hypot":
            return self.compose(HALF, self.add(self.mul(x, x), self.mul(y, y)), WHOLE)
        if op in COMPARISONS:
            return self.constant(COMPARISONS[op](self.span(self.sub(x, y))))
        if op in ("min", "max"):
            gap = meet(x_span - y_span, self.span(self.sub(x, y))) or WHOLE
            smaller, larger = (x, y) if gap.hi <= ZERO else (y, x) if gap.lo >= ZERO else (None, None)
            return smaller if op == "min" else larger
        if EXACT[op].series:
            return self.compose((op, y_span.lo), x, x_span) if y_span.is_point else None
        if op == "logaddexp":
            excess = self.compose("softplus", self.sub(y, x), y_span - x_span)
            return None if excess is None else self.add(x, excess)
        if op == "beta":
            first, second = self._unary("gamma", x, x_span), self._unary("gamma", y, y_span)
            below = self._unary("gamma", self.add(x, y), x_span + y_span)
            if first is None or second is None or below is None:
                return None
            return self.divide(self.mul(first, second), below, WHOLE)
        if op == "atan2":
            return self._angle(x, y, x_span, y_span)
        if op == "power_fixed" and y_span.is_point and isinstance(y_span.lo, fmpq):
            return self.compose(y_span.lo, x, x_span)
        if op in ("power", "power_fixed") and x_span.is_positive:
            logarithm = self.compose("log", x, x_span)
            return None if logarithm is None else self.compose("exp", self.mul(y, logarithm), WHOLE)
        return None

    def _arc(self, op: str, x: Form, span: Span) -> Form | None:
        """Near its singular points, an inverse function is written with the logarithms and roots it hides."""
        one, half = self.constant(ONE_SPAN), point(HALF)
        if op == "atanh":
            up = self.compose("log", self.add(one, x), ONE_SPAN + span)
            down = self.compose("log", self.sub(one, x), ONE_SPAN - span)
            return None if up is None or down is None else self._times(self.sub(up, down), half)
        if not (span.lo > HALF or span.hi < -HALF):
            return self.compose(op, x, span)
        sign = ONE_SPAN if span.is_positive else -ONE_SPAN
        size = self.mul(x, self.constant(sign))
        if op in ("asinh", "acosh"):
            root = self.compose(
                HALF, self.add(self.mul(x, x), one if op == "asinh" else self.neg(one)), WHOLE
            )
            return (
                None if root is None else self._times(self.compose("log", self.add(size, root), WHOLE), sign)
            )
        # asin|x| = pi/2 - 2*asin(sqrt((1 - |x|)/2))
        root = self.compose(HALF, self.mul(self.sub(one, size), self.constant(half)), WHOLE)
        angle = None if root is None else self.compose("asin", root, WHOLE)
        if angle is None:
            return None
        upright = self.constant(point(PI / 2))
        arcsine = self.mul(self.sub(upright, self.add(angle, angle)), self.constant(sign))
        return arcsine if op == "asin" else self.sub(upright, arcsine)

    def _beside_pole(self, op: str, x: Form, span: Span) -> Form | None:
        """gamma(x) = gamma(x + 1)/x, which moves past a pole after a few steps."""
        if not span.lo > -_MOST_STEPS:
            return None
        shifted = self._unary(op, self.add(x, self.constant(ONE_SPAN)), span + ONE_SPAN)
        if op == "lgamma":
            size = self._unary("abs", x, span)
            step = None if size is None else self.compose("log", size, abs(span))
        else:
            step = self.compose(-ONE, x, span)
        if shifted is None or step is None:
            return None
        return self.mul(shifted, step) if op == "gamma" else self.sub(shifted, step)

    def _angle(self, y: Form, x: Form, y_span: Span, x_span: Span) -> Form | None:
        if x_span.is_positive:
            slope = self.divide(y, x, x_span)
            return None if slope is None else self.compose("atan", slope, WHOLE)
        slope = self.divide(x, y, y_span) if y_span.is_nonzero else None
        slant = None if slope is None else self.compose("atan", slope, WHOLE)
        upright = self.constant(point(PI / (2 if y_span.is_positive else -2)))
        return None if slant is None else self.sub(upright, slant)

    def divide(self, x: Form, y: Form, y_span: Span) -> Form | None:
        inverse = self.compose(-ONE, y, y_span)
        return None if inverse is None else self.mul(x, inverse)

    def _times(self, x: Form | None, factor: Span) -> Form | None:
        return None if x is None else self.mul(x, self.constant(factor))


def _is_unit(span: Span) -> bool:
    return span.is_point and span.is_nonzero
