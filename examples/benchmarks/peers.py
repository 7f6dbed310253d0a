"""Other solvers, on a problem that hig_sym has read. Only the solve is timed, never the translation."""

import contextlib
import math
import operator
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from hig_sym.formula.model import Model

GAP = 1e-6

_ARITHMETIC = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "square": lambda x: x**2,
    "power_fixed": operator.pow,
    "abs": abs,
}
_FUNCTIONS = ("sin", "cos", "exp", "log", "sqrt")


class Run(NamedTuple):
    claims_optimum: bool
    lower: float
    upper: float
    seconds: float


def translate(model: Model, variables: list[Any], rules: dict[str, Any]) -> list[Any]:
    """The objective and then the constraints' functions, built by a peer's `rules` on its `variables`."""
    graph, roots = model.graph, [model.objective, *(each.node for each in model.constraints)]
    built = dict(enumerate(variables)) | {node: float(value) for node, value in graph.numbers.items()}
    on_floats = _rules_of(math) | {"pi": lambda: math.pi}
    for node in graph.reachable(roots):
        if node not in built:
            rule = (rules if graph.varies[node] else on_floats)[graph.ops[node]]
            built[node] = rule(*(built[operand] for operand in graph.operands[node]))
    return [built[root] for root in roots]


def _rules_of(module: Any) -> dict[str, Any]:
    return _ARITHMETIC | {name: getattr(module, name) for name in _FUNCTIONS}


def _ranges(model: Model) -> list[tuple[float, float]]:
    return [(lo.above, hi.below) for lo, hi in zip(model.lower, model.upper, strict=True)]


def _text_rules(power: str, logarithm: str) -> dict[str, Any]:
    patterns = {name: name + "({})" for name in (*_FUNCTIONS, "abs")} | {"log": logarithm + "({})"}
    for name, sign in {"add": "+", "sub": "-", "mul": "*", "div": "/"}.items():
        patterns[name] = f"({{}} {sign} {{}})"
    patterns |= {"neg": "(-{})", "square": f"(({{}}){power}2)"}
    rules: dict[str, Any] = {name: pattern.format for name, pattern in patterns.items()}
    return rules | {"power_fixed": lambda x, p: f"({x}{power}({p:.17g}))"}


def ibex(model: Model, time_limit: float) -> Run:
    """The program that the environment variable IBEXOPT names."""
    names = [f"v{i}" for i in range(len(model.lower))]
    objective, *sides = translate(model, names, _text_rules("^", "ln"))
    rules = [
        f"{side} {each.relation.replace('==', '=')} 0"
        for side, each in zip(sides, model.constraints, strict=True)
    ]
    rules += [f"integer({names[i]})" for i in model.integers]
    text = "variables " + "".join(f"v{i} in {list(ends)};\n" for i, ends in enumerate(_ranges(model)))
    text += f"minimize {objective};\n" + ("constraints " + ";\n".join(rules) + ";\nend" if rules else "")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.bch").write_text(text)
        flags = [f"--abs-eps-f={GAP}", f"--rel-eps-f={GAP}", f"--timeout={time_limit}"]
        report = subprocess.check_output([os.environ["IBEXOPT"], *flags, "model.bch"], cwd=folder, text=True)
    ends = re.findall(r"f\* in\s+\[([^,]+),([^\]]+)", report) or [("-inf", "inf")]
    [seconds] = re.findall(r"cpu time used:\s+([\d.e+-]+)", report)
    return Run("successful" in report, float(ends[0][0]), float(ends[0][1]), float(seconds))


def maingo(model: Model, time_limit: float) -> Run:
    import maingopy

    def on_doubles(rule: Any) -> Any:
        # MAiNGO's operators would round a Python float to single precision.
        return lambda *operands: rule(*(maingopy.FFVar(x) if isinstance(x, float) else x for x in operands))

    rules = {name: on_doubles(rule) for name, rule in _rules_of(maingopy).items()}
    rules |= {"abs": maingopy.fabs, "square": maingopy.sqr}
    rules["power_fixed"] = lambda x, p: maingopy.pow(x, int(p) if p.is_integer() else p)

    class Translated(maingopy.MAiNGOmodel):
        def get_variables(self) -> list[Any]:
            kinds = maingopy.VT_CONTINUOUS, maingopy.VT_INTEGER
            return [
                maingopy.OptimizationVariable(maingopy.Bounds(*ends), kinds[i in model.integers])
                for i, ends in enumerate(_ranges(model))
            ]

        def evaluate(self, variables: list[Any]) -> Any:
            functions = maingopy.EvaluationContainer()
            functions.objective, *sides = translate(model, list(variables), rules)
            for side, each in zip(sides, model.constraints, strict=True):
                (functions.eq if each.relation == "==" else functions.ineq).push_back(side)
            return functions

    translated = Translated()
    solver = maingopy.MAiNGO(translated)
    for option in ("epsilonA", "epsilonR"):
        solver.set_option(option, GAP)
    solver.set_option("maxTime", time_limit)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for option in ("loggingDestination", "writeResultFile"):
            solver.set_option(option, 0)
        started = time.perf_counter()
        is_closed = solver.solve() == maingopy.GLOBALLY_OPTIMAL
        seconds = time.perf_counter() - started
    return Run(
        is_closed, solver.get_final_LBD(), solver.get_objective_value() if is_closed else math.inf, seconds
    )


def scip(model: Model, time_limit: float) -> Run:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.setParams({"limits/time": time_limit, "limits/absgap": GAP, "limits/gap": GAP})
    variables = [
        solver.addVar(vtype="CI"[i in model.integers], lb=lo, ub=hi)
        for i, (lo, hi) in enumerate(_ranges(model))
    ]
    # On plain variables PySCIPOpt expands every power, which is another formula.
    general = [pyscipopt.scip.buildGenExprObj(variable) for variable in variables]
    objective, *sides = translate(model, general, _rules_of(pyscipopt))
    ceiling = solver.addVar(lb=None, obj=1.0)
    solver.addCons(objective - ceiling <= 0)
    for side, each in zip(sides, model.constraints, strict=True):
        solver.addCons(side == 0 if each.relation == "==" else side <= 0)
    started = time.perf_counter()
    solver.optimize()
    seconds = time.perf_counter() - started
    is_closed = solver.getStatus() in {"optimal", "gaplimit"}
    return Run(is_closed, solver.getDualbound(), solver.getPrimalbound(), seconds)


def scipy(model: Model, time_limit: float) -> Run:
    """Differential evolution, with its defaults. It proves nothing, so its point stands for both bounds."""
    import sympy
    from scipy.optimize import NonlinearConstraint, differential_evolution

    from hig_sym.formula.to_sympy import to_sympy

    def function(node: int) -> Any:
        expression = to_sympy(model.graph, node)
        by_name = {str(symbol): symbol for symbol in expression.free_symbols}
        plain = sympy.lambdify(
            [by_name.get(name, sympy.Dummy()) for name in model.graph.variables], expression, "math"
        )
        return lambda x: plain(*x.tolist())

    objective = function(model.objective)
    constraints = [
        NonlinearConstraint(function(each.node), 0 if each.relation == "==" else -math.inf, 0)
        for each in model.constraints
    ]
    started = time.perf_counter()
    found = differential_evolution(
        objective,
        _ranges(model),
        constraints=constraints,
        integrality=[i in model.integers for i in range(len(model.lower))],
        callback=lambda intermediate_result: time.perf_counter() - started > time_limit,
        rng=0,
    )
    return Run(found.success, found.fun, found.fun, time.perf_counter() - started)


PEERS = {"IBEX": ibex, "MAiNGO": maingo, "SCIP": scip, "SciPy": scipy}
