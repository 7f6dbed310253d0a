"""`certificate=`: after a job has its answer, look for a proof of it, check that, and write it."""

import gzip
import json
import math
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hig_sym.certificates import documents
from hig_sym.certificates.documents import Budget, Document, Found
from hig_sym.certificates.statement import Typed, statement_of
from hig_sym.certificates.text import NoText
from hig_sym.checker.errors import Malformed, Refused
from hig_sym.checker.file import MOST_BYTES
from hig_sym.checker.intervals import working_precision
from hig_sym.checker.verification import verify_document
from hig_sym.formula.loosening import loosened
from hig_sym.formula.model import Constraint, Model
from hig_sym.reading.functions import with_formulas
from hig_sym.reading.modelling import build_model
from hig_sym.reading.options import Options
from hig_sym.reading.problem import Problem
from hig_sym.reading.reader import as_list
from hig_sym.solver.clock import Clock
from hig_sym.solver.result import Result, Status

_LEAST_SECONDS = 1.0  # so that a search that was stopped at once still gets its point and a first bound
_SMALLEST_MARGIN = 1e-12

# A document, with what to say of it, or None with the reason.
Outcome = tuple[Document | None, str]


def certified(result: Result, model: Model, options: Options, is_as_typed: bool = True) -> Result:
    """The result, whose message says what its certificate proves. `model` is not yet loosened."""

    def build(budget: Budget) -> Outcome:
        typed = _typed(result.problem, options) if is_as_typed else None
        statement = statement_of(loosened(model, options.constraint_tol), typed)
        document, is_complete = documents.optimum(statement, _found(result, model, options), budget)
        if is_complete and result.status is Status.infeasible:
            return document, "proves it"
        return document, _interval(document, is_complete)

    return replace(result, message=f"{result.message} {_write(options, build, [result])}")


def certify_range(least: Result, most: Result, options: Options) -> str:
    def build(budget: Budget) -> Outcome:
        model = build_model(with_formulas(least.problem))
        statement = statement_of(loosened(model, options.constraint_tol), _typed(least.problem, options))
        ends = _found(least, model, options), _found(most, model, options)
        document, is_complete = documents.value_range(statement, *ends, budget)
        return document, _interval(document, is_complete)

    return _write(options, build, [least, most])


def certify_claim(
    problem: Problem,
    model: Model,
    claim: Sequence[Constraint],
    options: Options,
    failure: dict[str, float] | None,
) -> str:
    """The claim is the problem's last constraint. `model` has the others, loosened."""

    def build(budget: Budget) -> Outcome:
        *given, relation = problem.subject_to
        typed = None if options.constraint_tol and given else Typed("0", given, relation)
        statement = statement_of(model, typed, claim)
        if failure is not None:
            x = [failure[name] for name in model.graph.variables]
            document = documents.relation_fails(statement, x, budget)
            return document, "proves it" if document else "the checker's rules do not confirm the point"
        found = documents.relation_holds(statement, lambda share: budget(0.7 * share))
        if isinstance(found, dict):
            return found, "proves that it holds"
        if math.isfinite(found):
            margin = float(f"{2 * max(found, _SMALLEST_MARGIN / 2):.1g}")
            wider = loosened(replace(model, constraints=list(claim)), margin).constraints
            found = documents.relation_holds(statement_of(model, None, wider), budget)
            if isinstance(found, dict):
                return found, f"proves only that it fails by {margin:g} at most. {_SHORT_OF_IT}"
        return None, "the checker's rules did not reach the claim"

    return _write(options, build)


def _typed(problem: Problem, options: Options) -> Typed | None:
    constraints = as_list(problem.subject_to, "subject_to")
    return None if options.constraint_tol and constraints else Typed(problem.objective, constraints)


def _found(result: Result, model: Model, options: Options) -> Found:
    ends = (
        (result.lower, result.upper) if result.problem.sense == "minimize" else (-result.upper, -result.lower)
    )
    point = None if result.point is None else [result.point[name] for name in model.graph.variables]
    return Found(*ends, point, options.atol, options.rtol)


_SHORT_OF_IT = "The checker's rules reached no more"


def _interval(document: Document, is_complete: bool) -> str:
    ends = f"[{document['lower']}, {document['upper']}]"
    return f"proves {ends}" if is_complete else f"proves only {ends}. {_SHORT_OF_IT}"


def _write(options: Options, build: Callable[[Budget], Outcome], results: Sequence[Result] = ()) -> str:
    """Gives a sentence for the answer's message."""
    assert options.certificate is not None
    path = os.fsdecode(options.certificate)
    if any(result.status is Status.interrupted for result in results):
        return "No certificate was written."
    if options.progress:
        print("Looking for a certificate.", file=sys.stderr)
    clock = Clock(
        options.time_limit if options.time_limit is None else max(options.time_limit, _LEAST_SECONDS)
    )
    try:
        with working_precision(), np.errstate(all="ignore"):
            document, words = build(clock.enforced_after)
        if document is not None:
            advice = " in the time. Raise time_limit" * (words.endswith(_SHORT_OF_IT) and clock.left == 0)
            _check_and_save(document, path, options)
            return f"The certificate {path} {words}{advice}."
    except KeyboardInterrupt:
        return "Interrupted before the certificate was written."
    except NoText as error:
        words = str(error)
    except (Malformed, Refused) as error:
        words = f"the checker cannot take it, since {error}"
    except OSError as error:
        words = f"{path} cannot be written: {error.strerror}"
    warnings.warn(sentence := f"No certificate was written: {words}.", RuntimeWarning, stacklevel=2)
    return sentence


def _check_and_save(document: Document, path: str, options: Options) -> None:
    """What is checked is the very text that is saved. The file appears whole, or not at all."""
    from hig_sym.search.threads import usable_cores

    data = _as_json(document).encode()
    if len(data) > MOST_BYTES:
        raise Malformed(f"it has more than {MOST_BYTES:,} bytes")
    workers = usable_cores() if options.workers == -1 else min(options.workers, usable_cores())
    if not (verdict := verify_document(json.loads(data), workers, options.progress)):
        raise Malformed(f"it answers: {verdict.message.removesuffix('.')}")
    target = Path(path).resolve()
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".certificate") as folder:
        draft = Path(folder, "draft")
        draft.write_bytes(gzip.compress(data, 6, mtime=0) if path.endswith(".gz") else data)
        draft.replace(target)


def _as_json(document: Document) -> str:
    """The statement is laid out for a person. The proof is one line."""
    head: dict[str, Any] = {key: value for key, value in document.items() if key != "proof"}
    text = json.dumps(head, indent=1, ensure_ascii=False).removesuffix("\n}")
    return f'{text},\n "proof": {json.dumps(document["proof"], separators=(",", ":"))}\n}}\n'
