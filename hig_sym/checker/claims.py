"""What a certificate claims, what must be shown for that, and how to say it in words.

Goals come from the problem and the claim alone. The proof supplies only steps, points and cutoffs.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import Any

from flint import arb

from . import intervals as iv
from .errors import Malformed, Refused, as_double, as_list, as_table, expect, shown
from .graph import number
from .intervals import INF, ZERO, Ball
from .parser import Comparison, decimal, opposites
from .point import feasible_point
from .problem import Constraint, Problem
from .regions import Goal, Region
from .tree import Tree

VERSION = 1
_KEYS = {
    "optimum": ("lower", "upper"),
    "range": ("lower", "upper"),
    "holds": ("relation",),
    "fails": ("relation",),
}
_MOST_CASES = 1_000
_LONGEST_LINE, _MOST_LINES = 2_000, 200  # of the printed statement


class Claim:
    """A certificate without its proof."""

    def __init__(self, document: Any) -> None:
        version = expect(document, dict, "the file").get("version")
        if type(version) is not int or version != VERSION:
            raise Malformed(f"its version is {shown(version)}, and this checker reads version {VERSION}")
        self.kind = expect(document.get("claim"), str, "the claim")
        if self.kind not in _KEYS:
            raise Malformed(f"the claim must be one of {', '.join(_KEYS)}")
        keys = _KEYS[self.kind]
        self.document = as_table(document, "the file", ("version", "problem", "claim", *keys, "proof"))
        for key in keys:
            expect(document[key], str, key)
        self.problem = Problem(document["problem"], document.get("relation"))
        if "relation" in keys and document["problem"].get("minimize") != "0":
            raise Malformed("the problem of a relation must minimize 0")
        if self.kind == "range" and self.problem.is_maximum:
            raise Malformed("the problem of a range must minimize")

    def goals(self) -> list[Goal]:
        """The lower bounds that the claim needs, each of which takes a tree."""
        problem, graph = self.problem, self.problem.graph
        if self.kind == "fails":
            return []
        if self.kind == "holds":
            return [self._refutation(case) for case in self.failures()]
        ends = [(problem.objective, self._end("upper", -1) if problem.is_maximum else self._end("lower", 1))]
        if self.kind == "range":
            ends.append((graph.node(graph.value(problem.objective).times(-1)), self._end("upper", -1)))
        return [Goal(problem.calculus, node, problem.constraints, bound) for node, bound in ends]

    def failures(self) -> list[tuple[Comparison, ...]]:
        """The relation fails at a point if all the comparisons of one of these cases hold there."""

        def cases() -> Iterator[tuple[Comparison, ...]]:
            for clause in self.problem.claim:
                yield from product(*map(opposites, clause))

        found = list(islice(cases(), _MOST_CASES + 1))
        if len(found) > _MOST_CASES:
            raise Malformed(f"the relation has more than {_MOST_CASES} cases")
        return found

    def _refutation(self, case: tuple[Comparison, ...]) -> Goal:
        """Where the others hold, the last comparison must not: g < 0 fails if g >= 0, and g <= 0 if g > 0."""
        problem = self.problem
        *others, last = (Constraint(problem.graph.node(x), relation) for x, relation in case)
        constraints = [*problem.constraints, *others]
        return Goal(problem.calculus, last.node, constraints, ZERO, is_strict=last.relation == "<=")

    def _end(self, key: str, sign: int) -> Ball:
        """An end of the claim times a sign, rounded up, so that the goal is no weaker than the claim."""
        text = self.document[key]
        if text in ("inf", "-inf"):
            return INF if (text == "inf") == (sign > 0) else -INF
        return iv.up(arb(sign * decimal(text)))

    def trees(self) -> list[tuple[Tree, Region | None]]:
        """Each goal's tree, with the region at its root."""
        goals = self.goals()
        proof = as_table(self.document["proof"], "the proof", ("trees",), ("point",))
        if len(as_list(proof["trees"], "the trees")) != len(goals):
            raise Refused(f"the claim needs {len(goals)} trees, and the proof has {len(proof['trees'])}")
        found = []
        for goal, table in zip(goals, proof["trees"], strict=True):
            if "cutoff" in as_table(table, "a tree", ("steps",), ("cutoff",)):
                goal.cutoff = max(goal.bound, arb(as_double(table["cutoff"])))
            found.append((Tree(table["steps"]), goal.region(self.problem.box)))
        return found

    def check_point(self) -> None:
        """The half of the claim that says that some point exists."""
        problem, proof = self.problem, self.document["proof"]
        key, sign = ("lower", -1) if problem.is_maximum else ("upper", 1)
        if self.kind in ("range", "holds") or self.kind == "optimum" and self._end(key, sign) == INF:
            return
        if "point" not in proof or self.kind == "optimum" and self._end(key, sign) == -INF:
            raise Refused("the claim needs a point, and the proof has none that could show it")
        point = feasible_point(problem, proof["point"])
        if self.kind == "fails":
            if not any(all(map(point.meets, case)) for case in self.failures()):
                raise Refused("at the point, the relation may hold or be undefined")
            return
        excess = problem.graph.value(problem.objective).minus(number(sign * decimal(self.document[key])))
        if not point.meets(Comparison(excess, "<=")):
            raise Refused(f"at the point, the objective may be undefined or beyond {self.document[key]}")

    def in_words(self) -> str:
        """Every text in it has been read as a formula, a name or a number, so it is safe to print."""
        document, table = self.document, self.document["problem"]
        formula = table["maximize" if self.problem.is_maximum else "minimize"]
        lower, upper = document.get("lower"), document.get("upper")
        if self.kind == "holds":
            lines = ["This holds wherever its sides are defined:", f"  {document['relation']}"]
        elif self.kind == "fails":
            lines = ["This FAILS at some point:", f"  {document['relation']}"]
        elif self.kind == "range":
            lines = [f"Every value lies in [{lower}, {upper}], of", f"  {formula}"]
        elif lower == upper == ("-inf" if self.problem.is_maximum else "inf"):
            lines = ["The problem is infeasible: no point gives a value to", f"  {formula}"]
        else:
            optimum = "maximum" if self.problem.is_maximum else "minimum"
            lines = [f"The global {optimum} lies in [{lower}, {upper}], of", f"  {formula}"]
        integers = set(table.get("integers", ()))
        bounds = table["bounds"].items()
        sections = {
            "over": [f"{_spelled(x)} in [{a}, {b}]" + ", whole" * (x in integers) for x, (a, b) in bounds],
            "subject to": table.get("subject_to", []),
            "with": [f"{_spelled(name)} = {value}" for name, value in table.get("parameters", {}).items()],
        }
        for title, entries in sections.items():
            lines += [title] * bool(entries) + [f"  {entry}" for entry in entries[:_MOST_LINES]]
            if len(entries) > _MOST_LINES:
                lines.append(f"  ... and {len(entries) - _MOST_LINES} more, which the file has")
        return "\n".join(map(_one_line, lines))


def _spelled(name: str) -> str:
    """A letter outside ASCII may look like another, or like a digit, or be invisible."""
    return name if name.isascii() else f"{name} ({name.encode('ascii', 'backslashreplace').decode()})"


def _one_line(text: str) -> str:
    line = "  " * text.startswith("  ") + " ".join(text.split())
    if len(line) <= _LONGEST_LINE:
        return line
    return f"{line[:_LONGEST_LINE]} ... and {len(line) - _LONGEST_LINE} more characters, which the file has"
