"""The problems whose checkpoints and pickles a release wrote. Those files are never written anew."""

import hig_sym
from hig_sym import Problem

_RING = "cos(x - y) + cos(y - z) + cos(z - x)"  # least, at -3/2, wherever the three angles are evenly spread
_TURN = dict.fromkeys("xyz", (0, 7))

# Each with its exact optimum. Their minimizers form curves, so the saved searches were far from done.
CHECKPOINTED = {
    "plain": (Problem(_RING, _TURN), -1.5),
    "maximum": (Problem(f"1 - ({_RING})", _TURN, "maximize"), 2.5),
    "constrained": (Problem(_RING, _TURN, subject_to=["x + y <= 10", "x*z >= 1/2"]), -1.5),
    "equality": (Problem(f"{_RING} + (w - 1)^2", _TURN | {"w": (0, 9)}, subject_to="w^2 + w == 6"), -0.5),
    "parameters": (
        Problem(
            f"a*({_RING}) + (k - c[1])^2 + c[2]",
            _TURN | {"k": (-3, 3)},
            integers=["k"],
            parameters={"a": "1/2", "c[1..2]": [0.5, 2]},
        ),
        1.5,
    ),
}


def checkpointed_fit(rows, **options):
    """Its least sum of squares is `rows`, since each t has the residuals 1 and -1 at a = 3 and b = 2."""
    t = [row // 2 % 9 for row in range(rows)]
    y = [3 * 2**step + (-1) ** row for row, step in enumerate(t)]
    return hig_sym.fit("y ~ a*b^t", {"t": t, "y": y}, {"a": (0, 10), "b": (1, 5)}, **options)


def answers():
    """One public object of each kind, by name."""
    kernels = hig_sym.compile("(x - a)^2 + x^(1/a) + y", ["x", "y"], ["a"])
    box = {"x": (-2, 2), "y": (0, 1)}
    data = {"t": [0, 1, 2, 3], "y": [1, 3, 5, 7.5]}
    return {
        "problem": Problem(
            "x*y", box, "maximize", ["x + y <= c"], ["y"], {"c": 2.5}, {"rtol": 1e-3}, "A", "B"
        ),
        "kernels": kernels,
        "result": hig_sym.minimize("(x^2 - 1)^2 + y", box, all_optimizers=True),
        "result of kernels": hig_sym.maximize(kernels, {"x": (0, 2), "y": (0, 1)}, parameters={"a": 1}),
        "infeasible": hig_sym.minimize("x", box, subject_to="x + y >= 4"),
        "status": hig_sym.Status.limit,
        "error": hig_sym.InputError("No bounds for x."),
        "range": hig_sym.enclose("x^2 - y", box),
        "fit": hig_sym.fit("y ~ a + b*t", data, {"a": (-9, 9), "b": (-9, 9)}),
        "proved": hig_sym.prove("x^2 + y >= 0", box),
        "refuted": hig_sym.prove("x + y >= 0", box),
        "sweep": hig_sym.sweep("(x - a)^2 + a*y", box, {"a": [1, 3]}),
    }
