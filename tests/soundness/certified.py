"""Certify an answer within a budget of steps, which unlike time gives the same proof on each run."""

import itertools
import json
import math

import numpy as np

from hig_sym import deadline
from hig_sym.certificates import documents
from hig_sym.certificates.statement import Typed, statement_of
from hig_sym.certificates.text import NoText
from hig_sym.checker.errors import Malformed
from hig_sym.checker.intervals import working_precision
from hig_sym.checker.verification import verify_document
from hig_sym.reading.modelling import build_model


def certificate_of(problem, lower, upper, point, steps=40):
    """The file's data and whether it reaches those bounds of a minimum. None if it cannot be stated."""

    def budget(share):
        turns = itertools.count()
        return deadline.enforced(lambda: next(turns) > steps)

    found = documents.Found(lower, upper, None if point is None else list(map(float, point)), 1e-9, 1e-6)
    try:
        with working_precision(), np.errstate(all="ignore"):
            statement = statement_of(build_model(problem), Typed(problem.objective, problem.subject_to))
            document, is_complete = documents.optimum(statement, found, budget)
    except (NoText, Malformed):
        return None
    document = json.loads(json.dumps(document))
    assert (answer := verify_document(document)), answer
    return document, is_complete


def is_certified(problem, false_lower, point, steps=40):
    """Whether the second pass reaches the bound, or its best proof passes when the bound is written in."""
    if (found := certificate_of(problem, false_lower, math.inf, point, steps)) is None:
        return False
    return bool(verify_document(found[0] | {"lower": repr(float(false_lower)), "upper": "inf"}))
