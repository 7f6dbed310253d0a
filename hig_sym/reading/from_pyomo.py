"""A Pyomo model as a `Problem`. Its expressions are read as they stand, with no arithmetic in floats."""

import math
import numbers
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from pyomo.core import Block, Constraint, Objective, Suffix, Var, expr, maximize, value
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from hig_sym.errors import InputError, shown
from hig_sym.formula.functions import FUNCTIONS
from hig_sym.formula.names import Label
from hig_sym.reading.expressions import Expressions, Formula, Row, Step
from hig_sym.reading.foreign import SOS_SUFFIXES, Variable, as_problem
from hig_sym.reading.problem import Problem


class PyomoModel:
    """The active part of a model. Fixed variables are numbers, and unused ones are left out."""

    def __init__(self, model: Any) -> None:
        _check_components(model)
        self._expressions = Expressions()
        # By id, since Pyomo's == builds a relation. Holding each object keeps its id from being used again.
        self._steps: dict[int, tuple[Step, Any]] = {}
        self._variables: dict[Label, Any] = {}
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives[:5])
            raise InputError(f"The model has several objectives: {names}. Deactivate all but one.")
        objective = self._formula(*(objectives[0].expr, objectives[0].name) if objectives else (0, ""))
        rows = [self._row(constraint) for constraint in model.component_data_objects(Constraint, active=True)]
        places = {id(variable): place for place, variable in enumerate(model.component_data_objects(Var))}
        used = sorted(self._variables.items(), key=lambda item: places.get(id(item[1]), len(places)))
        is_maximized = bool(objectives) and objectives[0].sense == maximize
        variables = [_described(name, variable) for name, variable in used]
        self.problem: Problem = as_problem(objective, is_maximized, variables, rows, model.name)

    def set_variables(self, point: Mapping[str, float]) -> None:
        for name, variable in self._variables.items():
            variable.set_value(
                round(point[name]) if variable.is_integer() else point[name], skip_validation=True
            )

    def _row(self, constraint: Any) -> Row:
        try:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise InputError(f"In {constraint.name}: {error}") from None
        formula = self._formula(body, constraint.name)
        return Row(constraint.name, _end(lower, -math.inf), formula, _end(upper, math.inf))

    def _formula(self, root: Any, name: str) -> Formula:
        steps, waiting = self._steps, [root]
        try:
            while waiting:
                node = waiting[-1]
                operands = node.args if _is_operation(node) and id(node) not in steps else ()
                if missing := [operand for operand in operands if id(operand) not in steps]:
                    waiting += missing
                elif id(waiting.pop()) not in steps:
                    steps[id(node)] = self._step(node, [steps[id(each)][0] for each in operands]), node
        except InputError as error:
            raise InputError(f"In {name}: {error}") from None
        return Formula(self._expressions, self._expressions.as_number(steps[id(root)][0]))

    def _step(self, node: Any, operands: list[Step]) -> Step:
        if not _is_operation(node):
            return self._leaf(node)
        if node.is_named_expression_type():
            return operands[0]
        for kind in type(node).__mro__:
            if kind in _OPERATIONS:
                return _OPERATIONS[kind](self._expressions, node, *operands)
        if isinstance(node, expr.ExternalFunctionExpression):
            raise InputError(
                f"The external function {node.getname()} is not supported: it cannot be bounded."
            )
        raise InputError(f"Pyomo's {type(node).__name__} is not supported.")

    def _leaf(self, node: Any) -> Step:
        if hasattr(node, "is_variable_type") and node.is_variable_type() and not node.fixed:
            name = Label(node.name)
            if self._variables.setdefault(name, node) is not node:
                raise InputError(f"Two variables are called {shown(name)}. Put both into the model.")
            return self._expressions.variable(name)
        number = value(node, exception=False) if node is not None else None
        if not isinstance(number, numbers.Real):
            raise InputError(f"{node} has no real value. Give it one.")
        return self._expressions.number(_plain(number))


def _check_components(model: Any) -> None:
    """Refuse whatever else would restrict the model, since leaving it out would change the optimum."""
    if not model.parent_component().is_constructed():
        raise InputError("This Pyomo model is abstract. Solve model.create_instance(data).")
    for component in model.component_objects(active=True):
        kind = component.ctype
        if kind is Suffix:
            is_refused = component.local_name in SOS_SUFFIXES and len(component) > 0
        elif isinstance(component, ActiveComponent):
            is_refused = kind not in (Block, Constraint, Objective) and any(
                each.active for each in component.values()
            )
        else:
            is_refused = kind.__name__ in ("DerivativeVar", "Integral")  # until they are discretized
        if is_refused:
            raise InputError(
                f"The {kind.__name__} {component.name} is not supported. "
                "Transform it into variables and constraints first."
            )


def _described(name: Label, variable: Any) -> Variable:
    if not hasattr(variable, "bounds"):
        raise InputError(f"The Boolean variable {name} is not supported. Use a binary one.")
    first, _, step = variable.domain.get_interval() or (None, None, None)
    if step != 0 and (step != 1 or (first or 0) % 1):
        raise InputError(f"The domain of {name} must be a range of reals or of integers.")
    lower, upper = variable.bounds
    return Variable(name, _end(lower, -math.inf), _end(upper, math.inf), step == 1, variable.value)


def _is_operation(node: Any) -> bool:
    return hasattr(node, "is_expression_type") and node.is_expression_type()


def _end(number: Any, if_absent: float) -> float:
    return if_absent if number is None else _plain(number)


def _plain(number: Any) -> float:
    return int(number) if isinstance(number, numbers.Integral) else float(number)


def _function(e: Expressions, node: Any, x: Step) -> Step:
    if node.getname() not in FUNCTIONS:
        raise InputError(f"The function {node.getname()} is not supported.")
    return e.apply(node.getname(), x)


def _inequality(e: Expressions, is_strict: bool, left: Step, right: Step) -> Step:
    return e.apply("<" if is_strict else "<=", left, right)


def _ranged(e: Expressions, node: Any, lower: Step, body: Step, upper: Step) -> Step:
    return e.both(_inequality(e, node.strict[0], lower, body), _inequality(e, node.strict[1], body, upper))


def _direct(op: str) -> Callable[..., Step]:
    return lambda e, _, *operands: e.apply(op, *operands)


def _repeated(op: str) -> Callable[..., Step]:
    return lambda e, _, *operands: reduce(lambda x, y: e.apply(op, x, y), operands)


# Each takes the expressions, Pyomo's node and its operands. A class stands for its subclasses too.
_OPERATIONS: dict[type, Callable[..., Step]] = {
    expr.SumExpression: lambda e, _, *terms: e.total(*terms),
    expr.NegationExpression: _direct("neg"),
    expr.ProductExpression: _direct("*"),
    expr.DivisionExpression: _direct("/"),
    expr.PowExpression: _direct("^"),
    expr.UnaryFunctionExpression: _function,
    MinExpression: _repeated("min"),
    MaxExpression: _repeated("max"),
    expr.Expr_ifExpression: _direct("where"),
    expr.EqualityExpression: _direct("=="),
    expr.NotEqualExpression: _direct("!="),
    expr.InequalityExpression: lambda e, node, left, right: _inequality(e, node.strict, left, right),
    expr.RangedExpression: _ranged,
}
