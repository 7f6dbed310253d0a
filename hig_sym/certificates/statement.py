"""The `problem` of a certificate: the user's own texts if the checker reads them, and else the model's."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from hig_sym.certificates.text import TOO_LONG, NoText, Writer
from hig_sym.checker.errors import Malformed
from hig_sym.checker.parser import is_name
from hig_sym.checker.problem import Problem as CheckedProblem
from hig_sym.formula.functions import function_named
from hig_sym.formula.graph import Node
from hig_sym.formula.limits import MOST_TOKENS
from hig_sym.formula.model import Constraint, Model
from hig_sym.reading.rows import nodes_written_out, written_out


class Statement(NamedTuple):
    table: dict[str, Any]
    relation: str | None = None


class Typed(NamedTuple):
    """The formulas as they were given, which need not be texts."""

    objective: Any
    constraints: Sequence[Any]
    relation: Any = None


def statement_of(model: Model, typed: Typed | None, claim: Sequence[Constraint] = ()) -> Statement:
    """Its first variables are the model's, in order.

    Raises:
        NoText: If no text that the checker reads can state the problem.
    """
    if model.rows:
        if nodes_written_out(model.graph, model.rows) > MOST_TOKENS // 2:
            raise NoText(TOO_LONG)
        model = written_out(model, model.rows)
    # A widened power has a domain that the checker would not see in the user's text.
    if typed and not model.before_widening:
        with suppress(Malformed):
            found = _as_typed(model, typed)
            CheckedProblem(*found)
            return found
    return _written(model, claim)


def _as_typed(model: Model, typed: Typed) -> Statement:
    """Then the checker's reading of the problem owes nothing to the solver's."""
    graph, texts = model.graph, [typed.objective, *typed.constraints]
    if not all(type(text) is str for text in texts) or not isinstance(typed.relation, str | None):
        raise Malformed
    names = list(map(str, graph.variables))
    writer = Writer(graph, names, model.parameters)
    objective, *constraints = (" ".join(text.split()) for text in texts)
    table = _table(model, names, writer, objective, constraints)
    # The search has added parameters of its own to the graph.
    if given := {name: node for name, node in graph.parameters.items() if node in model.parameters}:
        table["parameters"] = {str(name): writer.formula(node) for name, node in given.items()}
    return Statement(table, typed.relation)


def _written(model: Model, claim: Sequence[Constraint]) -> Statement:
    graph = model.graph
    objective = model.objective
    if model.negated:
        is_plain = graph.ops[objective] == "neg"
        objective = graph.operands[objective][0] if is_plain else graph.apply("neg", objective)
    claimed = [graph.alternatives.get(each, each.node) for each in claim]
    roots: list[Node] = [objective, *model.functions[1:], *claimed]
    names = _plain_names(graph.variables, {*graph.ops, "logsumexp"} - {"variable", "number", "parameter"})
    writer = Writer(graph, names, model.parameters)
    shared = writer.share(roots)
    constraints = [*shared.values(), *map(writer.constraint, model.constraints)]
    table = _table(model, names, writer, writer.formula(objective), constraints)
    table["bounds"] |= {name: ["-inf", "inf"] for name in shared}
    relations = (
        writer.condition(node) if each in graph.alternatives else writer.constraint(each)
        for each, node in zip(claim, claimed, strict=True)
    )
    return Statement(table, " and ".join(relations) or None)


def _table(model: Model, names: list[str], writer: Writer, objective: str, constraints: list[str]) -> Any:
    def end(node: Node | None, infinite: str) -> str:
        return infinite if node is None else writer.formula(node)

    ends = zip(names, model.lower, model.upper, strict=True)
    table = {
        "maximize" if model.negated else "minimize": objective,
        "subject_to": constraints,
        "integers": [names[i] for i in sorted(model.integers)],
        "bounds": {name: [end(low.node, "-inf"), end(high.node, "inf")] for name, low, high in ends},
    }
    return {key: value for key, value in table.items() if value or key == "bounds"}


def _plain_names(names: Sequence[str], words: set[str]) -> list[str]:
    """A name stays if it can be typed, and is none of the words. So flow[Oslo,1.5] becomes flow_Oslo_1_5."""

    def is_fit(name: str) -> bool:
        return is_name(name) and name.partition("[")[0] not in words and function_named(name) is None

    taken = {name.partition("[")[0] for name in names if is_fit(name)}
    plain = []
    for name in map(str, names):
        if not is_fit(name):
            stem = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")
            stem = name = stem if stem[:1].isalpha() else f"v{stem}"
            copies = 1
            while name in taken or not is_fit(name) or name in ("e", "pi"):
                copies += 1
                name = f"{stem}_{copies}"
            taken.add(name)
        plain.append(name)
    return plain
