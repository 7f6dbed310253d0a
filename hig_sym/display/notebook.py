"""A result in a notebook: its typeset formula and a small table."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from hig_sym.display.text import enclosure_text, loosening_lines, optimizer_lines, point_text
from hig_sym.errors import InputError
from hig_sym.kernels.kernels import Kernels
from hig_sym.reading.modelling import variable_order
from hig_sym.reading.reader import as_list, read_formula

if TYPE_CHECKING:
    from hig_sym.solver.result import Result

_MOST_NODES = 150
_MOST_CHARACTERS = 300


def result_html(result: Result, quantity: str) -> str:
    problem, stats = result.problem, result.stats
    rows = {
        "subject to": "\n".join(map(_shortened, as_list(problem.subject_to, "subject_to")[:10])),
        "tolerance": "".join(loosening_lines(result)),
        quantity: f"in {enclosure_text(result.lower, result.upper)}",
        "best point": point_text(result.point or {}),
        "its worst case": point_text(getattr(result, "worst_case", None) or {}),
        "optimizers": "\n".join(optimizer_lines(result)),
        "status": f"{result.status}: {result.message}",
        "work": f"{stats.boxes:,} boxes in {stats.seconds:.2g} s",
    }
    cell = 'style="text-align: left; white-space: pre-line"'
    body = "".join(
        f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(text)}</td></tr>"
        for name, text in rows.items()
        if text
    )
    return f"<div><p>{_formula(result)}</p><table>{body}</table></div>"


def _formula(result: Result) -> str:
    """Typeset if it is short, and otherwise as it was typed."""
    import sympy

    from hig_sym.formula.to_sympy import to_sympy

    problem, objective = result.problem, result.problem.objective
    try:
        if isinstance(objective, Kernels):
            graph, root = objective.graph, objective.typed
        else:
            graph, root = read_formula(objective, variable_order(problem), problem.parameters or ())
        if len(graph.reachable([root])) <= _MOST_NODES and all(
            map(_is_plain, graph.variables + (*graph.parameters,))
        ):
            latex = sympy.latex(to_sympy(graph, root), order="none")
            return rf"$\displaystyle \{problem.sense[:3]} \; {escape(latex)}$"
    except InputError:
        pass  # A fit's model is no single formula.
    return f"<code>{escape(_shortened(objective))}</code>"


def _is_plain(name: str) -> bool:
    """SymPy would pass any other name on as TeX commands."""
    return name.partition("[")[0].isidentifier()


def _shortened(formula: object) -> str:
    text = " ".join(str(formula).split())
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}…"
