"""Random problems of several kinds, and exact values at their best sampled points."""

import itertools
import math
from random import Random

import numpy as np
from flint import arb

from hig_sym import Kernels, Problem
from hig_sym.reading.modelling import build_model
from hig_sym.testing import samples
from hig_sym.testing.oracle import Oracle

ENDS = [-10, -3, -2, -1, -0.5, -0.1, 0, 0, 0.1, 0.5, 1, 1, 2, 3.7, 10]
FAR_ENDS = [-math.inf, -1e300, -1e6, 1e6, 1e300, math.inf]
WAVES = [
    "{c}*sin({k}*{x} + {c})*{y}",
    "cos({k}*{x}*{y})",
    "({x} - {c}*{y}^2)^2",
    "{x}*sin(sqrt(abs({k}*{y} + {x} + {c})))",
    "{c}*{x}*{y} + {x}^4/{k}",
    "exp(-({x} - {y})^2)*cos({k}*{x})",
    "abs({x} - {c}*{y})",
    "{x}^({k} + 2)/99 + sin(9*{y})",
    "(sin({k}*sqrt({x}^2 + {y}^2))^2 - 0.5)/(1 + ({x}^2 + {y}^2)/{k})",
    "1/(0.5 + ({x} - {y})^2)^2 - {k}/(0.5 + ({x} - {y})^2)",
    "{x}^3 - {k}*{x}*{y} + {c}*{x}^2*{y}^2",
]
MODELS = [
    "x*exp(-y*{t})",
    "x + y*{t} + z*{t}^2",
    "x*{t}/(y + {t})",
    "x*sin(y*{t}) + z",
    "x*(1 - exp(-y*{t})) + z",
]
DENSITIES = [
    "z*exp(-({t} - x)^2) + (1 - z)*exp(-({t} - y)^2/2)",
    "exp(-({t} - x)^2/(2*y^2 + 0.1))/(y^2 + 0.5) + z/9",
    "(z/(1 + ({t} - x)^2) + (1 - z)/(1 + ({t} + x)^2*y^2))/(1 + y^2)",
    "z*exp(-abs({t} - x)) + (1 - z)*exp(-y*{t}^2)*sqrt(y)",
    "(z - 0.5)*sin(x*{t}) + 1 + y*{t}/99",
]
SCALED = [
    "log(y) + ({t} - x)^2/(2*y^2)",
    "log(2*pi*y^2)/2 + (({t} - x)/y)^2",
    "log(2*y) + abs({t} - x)/y + sin(x*{t})",
    "(1 + x^2)*log(y) + {t}^2*y^-1.5 - y",
]


def bounds_for(random, names, far=0.0):
    def end():
        return random.choice(FAR_ENDS if random.random() < far else ENDS)

    pairs = {name: tuple(sorted([end(), end()])) for name in names}
    return {name: pair if pair[0] < pair[1] or pair[0] == 1 else (-2, 3) for name, pair in pairs.items()}


def wave(random, x, y, shape=None):
    constants = {"c": f"({random.randint(-20, 20) / 10})", "k": random.randint(1, 7)}
    return (shape or random.choice(WAVES)).format(x=x, y=y, **constants)


def waves(random, names, count):
    return " + ".join(wave(random, *random.choices(names, k=2)) for _ in range(count))


def wild(random):
    """Anything that the language allows."""
    names = list("xyz"[: random.randint(1, 3)])
    return Problem(samples.formula(random, names, random.randint(2, 12)), bounds_for(random, names, far=0.06))


def entangled(random):
    """Many local minima and no structure, so that the search lasts until its accelerators start."""
    names = list("xyzw"[: random.randint(2, 4)])
    text = f"({waves(random, names, 3)})*({waves(random, names, 2)})"
    if random.random() < 0.4:
        text += " + " + samples.formula(random, names, 4)
    return Problem(text, bounds_for(random, names))


def structured(random):
    """A sum along a chain, a ring or a tree, or of independent parts."""
    names = [f"x{i}" for i in range(random.randint(3, 8))]
    partner = random.choice(
        [
            lambda i: i - 1,
            lambda i: max(i - 1, 0),
            lambda i: random.randint(0, i),
            lambda i: i,
            lambda i: i & ~1,
        ]
    )
    shape = random.choice([None, random.choice(WAVES)])
    pairs = [(name, names[partner(i)]) for i, name in enumerate(names)]
    terms = [
        samples.formula(random, pair, 4) if random.random() < 0.1 else wave(random, *pair, shape)
        for pair in pairs
    ]
    return Problem(" + ".join(terms), bounds_for(random, names))


def least_squares(random):
    model = random.choice(MODELS)
    rows = [
        f"({model.format(t=(t + 1) / 2)} - {random.randint(0, 30) / 10})^2"
        for t in range(random.randint(3, 7))
    ]
    return Problem(" + ".join(rows), bounds_for(random, [name for name in "xyz" if name in model]))


def scaled(random):
    """A likelihood whose scale reaches zero."""
    term = random.choice(SCALED)
    rows = [term.format(t=f"({t / 10})") for t in random.sample(range(1, 30), 4)]
    return Problem(" + ".join(rows), bounds_for(random, "x") | {"y": (random.choice([0, 0, -1]), 5)})


def mixture(random):
    """A likelihood. Some have kinks, negative components, holes, a constraint or an integer."""
    [density] = random.choices(DENSITIES, [3, 3, 3, 1, 1])
    rows = [
        f"- {random.randint(1, 5)}*log({density.format(t=f'({t / 10})')})"
        for t in random.sample(range(-30, 30), random.randint(5, 8))
    ]
    bounds = bounds_for(random, "xy", far=0.05) | {"z": (0, 1)}
    extras = random.choice([{}, {}, {}, {"subject_to": ["x + z <= y + 1"]}, {"integers": ["x"]}])
    return Problem(" ".join(rows) + random.choice(["", " + y^2"]), bounds, **extras)


def constrained(random):
    names = list("xyz"[: random.randint(2, 3)])

    def formula():
        return waves(random, names, 2) if random.random() < 0.6 else samples.formula(random, names, 4)

    relations = [f"{formula()} {random.choice(['<=', '>=', '<'])} {random.choice(ENDS)}" for _ in names[1:]]
    integers = names[-1:] if random.random() < 0.3 else []
    return Problem(formula(), bounds_for(random, names), subject_to=relations, integers=integers)


def fenced(random):
    """Continuous formulas in real variables, with constraints."""
    names = list("xyz"[: random.randint(2, 3)])
    relations = [f"{waves(random, names, 2)} <= {random.randint(0, 5)}" for _ in names[1:]]
    return Problem(waves(random, names, 3), bounds_for(random, names), subject_to=relations)


def separable(random):
    names = [f"x{i}" for i in range(random.randint(2, 6))]
    return Problem(" + ".join(waves(random, [name], 2) for name in names), bounds_for(random, names))


def chained(random):
    names = [f"x{i}" for i in range(random.randint(3, 5))]
    terms = [f"{wave(random, x, y)} + {x}*{y}" for x, y in itertools.pairwise(names)]
    return Problem(" + ".join(terms), bounds_for(random, names))


def plane(random, names):
    return " + ".join(
        [*(f"({random.randint(-9, 9)})*{name}" for name in names), f"({random.randint(-9, 9)})"]
    )


def kinked(random):
    names = list("xyz"[: random.randint(2, 3)])
    shapes = ["abs({})", "2*max({}, {})", "(-min({}, {}))", "abs({} + x*y)"]
    terms = [random.choice(shapes).format(plane(random, names), plane(random, names)) for _ in range(4)]
    return Problem(" + ".join(terms), bounds_for(random, names))


def convex(random):
    """A few have a concave term too, of which a tangent plane says little."""
    names = [f"x{i}" for i in range(random.randint(2, 6))]
    shapes = ["({})^2", "exp(({})/99)", "({})^4/999"]
    terms = [random.choice(shapes).format(plane(random, names)) for _ in range(len(names) + 2)]
    return Problem(" + ".join(terms) + random.choice([""] * 5 + [" - 300*x0^2"]), bounds_for(random, names))


def bilinear(random):
    """Products under linear and bilinear constraints, which the point 0 meets."""
    names = list("xyzw"[: random.randint(3, 4)])

    def quadratic():
        products = (f"({random.randint(-5, 5)})*{'*'.join(random.sample(names, 2))}" for _ in range(2))
        return " + ".join([*products, *(f"({random.randint(-5, 5)})*{name}" for name in names)])

    relations = [f"{quadratic()} <= {random.randint(1, 9)}" for _ in range(3)]
    return Problem(quadratic(), dict.fromkeys(names, (-2, 3)), subject_to=relations)


def integral(random):
    """The same with integers, and an equality that 0 meets."""
    problem = bilinear(random)
    names = list(problem.bounds)
    balance = " + ".join(f"({random.randint(-3, 3)})*{name}" for name in names) + " == 0"
    return Problem(
        problem.objective, problem.bounds, subject_to=[*problem.subject_to, balance], integers=names[1:]
    )


def binary(random):
    """Products of planes in variables that are 0 or 1."""
    names = [f"x{i}" for i in range(random.randint(3, 9))]
    terms = ["*".join(f"({plane(random, random.sample(names, 2))})" for _ in "123") for _ in names]
    return Problem(" + ".join(terms), dict.fromkeys(names, (0, 1)), integers=names)


def reducible(random):
    """Short rows, most of which a planted point meets, some with room and some without."""
    planted = {name: random.randint(0, 1) for name in "xyzw"}
    curved = ["x*y", "z*z", "abs(x - w)", "1/(2*y - 1)", "x*w"]

    def row(count):
        terms = random.sample([*planted, *random.sample(curved, random.randint(0, 1))], count)
        return " + ".join(f"({random.choice([-7, -2, -1, -1, 1, 1, 3])})*({term})" for term in terms)

    rows, relations = [row(random.randint(1, 3)) for _ in range(3)], []
    for text in random.choices([*rows, f"-2*({rows[0]})"], k=random.randint(1, 4)):
        relation = random.choice(["<=", "<=", "<=", "<", "=="])
        room = random.choice([0] * 5 + [1] if relation == "==" else [0, 0, 0.5, 1, 2, -1])
        relations.append(f"{text} {relation} {eval(text, dict(planted)) + room}")
    ends = [(0, 1), (0, 1), (-1, 2), (0, 2), (-0.5, 9), (0, math.inf), (-math.inf, math.inf)]
    bounds = {name: random.choice(ends[:5] if name != "w" else ends) for name in planted}
    integers = random.sample(list(planted), random.randint(0, 4))
    return Problem(row(random.randint(1, 4)), bounds, subject_to=relations, integers=integers)


def lifted(random):
    """The objective is a variable, which a constraint defines."""
    problem = bilinear(random)
    definition = f"{problem.objective} {random.choice(['<=', '=='])} 3*v"
    bounds = problem.bounds | {"v": (-math.inf, math.inf)}
    return Problem("v", bounds, subject_to=[*problem.subject_to, definition])


def defined(random):
    """An equality defines z, within bounds that may cut some points off."""
    formula = random.choice(["x*y", "x^2 - y", "sin(3*x) + y", "sqrt(x + 0.5)*y", "x/(2 + y)"])
    bounds = {"x": (-1, 1), "y": (-1, 1), "z": (random.choice([-9, -0.3, 0.1]), random.choice([0.4, 9]))}
    objective = f"{waves(random, ['x', 'z'], 1)} + {plane(random, list(bounds))}"
    return Problem(objective, bounds, subject_to=[f"{random.choice([1, -2, 0.7])}*z == {formula}"])


def singular(random):
    """A pole at x = 0, on a circle. In some, an inequality keeps the points away from it."""
    objective = random.choice(["-y/x", "y*log(x)", "-1/sqrt(x) + y", "-(1 + y)/x^2"])
    fence = ["x*y >= 1e-20"] * (random.random() < 0.15)
    circle = f"x^2 + y^2 == {random.uniform(1, 3):.3f}"
    return Problem(objective, {"x": (0, 1), "y": (0.1, 2)}, subject_to=[circle, *fence])


def linear(random):
    """Planes, with few bounds. Some have no point, and some no least value."""
    names = list("xyz"[: random.randint(2, 3)])
    relations = [f"{plane(random, names)} {random.choice(['<=', '<=', '<'])} 0" for _ in range(5)]
    bounds = {name: random.choice([(-math.inf, math.inf), (-2, math.inf)]) for name in names}
    return Problem(plane(random, names), bounds, subject_to=relations)


def determined(random):
    """As many equalities as variables, or one fewer. A planted point meets them."""
    planted = {name: random.randint(-4, 4) / 2 for name in "xyz"}
    sides = [f"{plane(random, planted)} + {'*'.join(random.choices(list(planted), k=3))}" for _ in planted]
    relations = [f"{side} == {eval(side, dict(planted))}" for side in sides[random.random() < 0.1 :]]
    return Problem(waves(random, list(planted), 2), dict.fromkeys(planted, (-3, 3)), subject_to=relations)


def small(random):
    """Holes, poles and cancellation in one variable, as high precision meets them."""
    text = samples.formula(random, ["x"], random.randint(2, 6))
    return Problem(f"{text} + {wave(random, 'x', 'x')}", bounds_for(random, "x", far=0.06))


KINDS = {kind.__name__: kind for kind in (wild, entangled, structured, least_squares, constrained)}


class Judge:
    """Knows a problem's exact values. It finds good points with floats, and believes only Arb."""

    def __init__(self, problem):
        self.model = model = build_model(problem)
        self.objective = Oracle(model.graph, model.objective)
        self.constraints = [(Oracle(model.graph, each.node), each.relation) for each in model.constraints]
        self.lo = np.array([end.above for end in model.lower])
        self.hi = np.array([end.below for end in model.upper])

    def value(self, point):
        """The objective as a ball, or None unless the point is proven to be feasible."""
        if not (np.isfinite(point) & (self.lo <= point) & (point <= self.hi)).all():
            return None
        for oracle, relation in self.constraints:
            ball = oracle.at(point.tolist(), gradient=False).value
            if ball is None or not {"<": ball < 0, "<=": ball <= 0, "==": ball == 0}[relation]:
                return None
        is_whole = all(point[i].is_integer() for i in self.model.integers)
        return self.objective.at(point.tolist(), gradient=False).value if is_whole else None

    def good_points(self, seed, count=4):
        random, model = Random(seed), self.model
        ranges = list(zip(self.lo.tolist(), self.hi.tolist(), strict=True))
        values = np.array([[samples.number(random, *ends) for ends in ranges] for _ in range(60)])
        points = np.random.default_rng(seed).permuted(np.tile(values, (30, 1)), axis=0)
        points[:, list(model.integers)] = points[:, list(model.integers)].round()
        nodes = [model.objective, *(each.node for each in model.constraints)]
        heights, *slacks = (Kernels(model.graph, node, generated=False).point(points) for node in nodes)
        for slack in slacks:
            heights[~(slack <= 0)] = math.nan
        return points[np.argsort(heights)[:count]]

    def refutes(self, lower, point):
        """Whether the point is feasible, and its value is below `lower`."""
        ball = self.value(point)
        return ball is not None and bool(ball < arb(lower))
