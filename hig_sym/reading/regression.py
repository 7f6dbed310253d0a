"""A model of data, such as "y ~ a*exp(-b*t)"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hig_sym.errors import InputError, shown
from hig_sym.formula.folding import Rational
from hig_sym.formula.graph import Node
from hig_sym.formula.model import Model
from hig_sym.reading.meaning import settled
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import Reader, is_sympy
from hig_sym.reading.tracing.recorded import RecordedModel

Columns = Mapping[str, Sequence[Rational]]


def sides_of(model: Any) -> tuple[Any, Any]:
    """What was observed, and the formula that is to predict it."""
    if isinstance(model, RecordedModel):
        return model.observed, model.predicted
    if is_sympy(model) and getattr(model, "is_Equality", False):
        return model.lhs, model.rhs
    if isinstance(model, str):
        sides = [side.strip() for side in re.split("[~∼]", model)]
        if len(sides) == 2 and all(sides):
            return sides[0], sides[1]
    raise InputError(f"A model needs one ~ between two sides, as in 'y ~ a*exp(-b*t)', not {shown(model)}.")


def formulas_of(problem: Problem) -> Sequence[Any]:
    """The two sides of a fit; or the log density of a likelihood, which is maximized."""
    return [problem.objective] if problem.sense == "maximize" else sides_of(problem.objective)


def read_sides(frame: Model, formulas: Sequence[Any], columns: Columns) -> list[Node]:
    """Add the formulas to the frame's graph, with a parameter for each column."""
    for name in columns:
        frame.graph.parameter(name)
    return list(map(Reader(frame.graph, frame.parameters).formula, formulas))


def settled_sides(frame: Model, formulas: Sequence[Any], columns: Columns) -> list[Node]:
    """The same, in a form that can be evaluated on any row."""
    sides = read_sides(frame, formulas, columns)
    return [settled(replace(frame, objective=side, constraints=[])).objective for side in sides]
