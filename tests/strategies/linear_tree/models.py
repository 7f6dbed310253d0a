"""Random models with known feasible points, and the exact value of each column at a point."""

import itertools
from fractions import Fraction
from random import Random

import numpy as np
from flint import arb, fmpq

from hig_sym import Problem
from hig_sym.reductions.extended.columns import Constant, Curve, Linear, Opaque, Product, Quotient, Variable
from hig_sym.testing.oracle import Oracle
from tests.soundness.random_problems import Judge

# Each has its own rule in the lifting. p and q are positive.
SHAPES = [
    "{x}*{y}",
    "{x}^2",
    "{x}*{y}*{z}",
    "({x} - 2*{y})*({z} + {y} - 1)",
    "{x}^2*{y}^2 + sin({x}*{y})",
    "{x}^3 - 2*{x}^2 + exp({x})",
    "cos(3*{x} - 1)*{x}*{y}",
    "{x}/({p} + {q})",
    "{x}^2/{p}",
    "{p}*exp({x}/{p})",
    "{p}*log({p}/{q})",
    "{p}*log(3*{p})",
    "1/({p}*{q})",
    "sqrt({p})*{q}^0.3/{p}^2",
    "{p}^{y}",
    "sqrt(2*({x} - {y})^2 + {z}^2 + 0.1)",
    "hypot({x}, {y} - 1)",
    "max({x}, {y}*{z}) - min({x}, 0.3)",
    "abs({x} - {y})",
    "floor({x} + {y})",
    "sqrt({x} + {y} + 2)",
    "atan2({x}, {p})",
    "3*{x}^2 + 2*{y}^2 + 2*{z}^2 - 2*{x}*{y} + {y}*{z}",
    "{x}^2 + {y}^2 - {p}*{q}",
]


def number(random):
    return f"({random.choice([-3, -1.7, -1, -0.3, 0.1, 1, 1, 2, 5])})"


def mixed(random):
    """A model of a few of the shapes, which about a third of its points meet."""

    def formula(count):
        names = [random.sample(["x", "y", "z", "p"], 3) + random.sample(["p", "q"], 2) for _ in range(count)]
        shapes = [random.choice(SHAPES).format(**dict(zip("xyzpq", each, strict=True))) for each in names]
        return " + ".join(f"{number(random)}*({shape})" for shape in shapes)

    bounds = {name: random.choice([(-2, 3), (0, 1), (-1, 1), (0, 4)]) for name in "xyz"}
    bounds |= {name: random.choice([(0.25, 3), (1, 4)]) for name in "pq"}
    integers = random.sample("xyzq", random.randint(0, 2))
    relations = []
    for text in (formula(1), formula(2), f"{number(random)}*x + {number(random)}*y + z"):
        judge = Judge(Problem(text, bounds, integers=integers))
        values = [float(ball) for point in grid(judge, random, 9) if (ball := judge.value(point)) is not None]
        relations.append(f"{text} <= {np.quantile(values or [0], 0.7):.2f}")
    return Problem(formula(3), bounds, subject_to=relations, integers=integers)


def integral(random, n=7):
    """Products of small integers under knapsack rows, as cuts of either kind need them."""
    names = [f"x{i}" for i in range(n)]
    bounds = {name: (0, 1) if i > 1 else (-1, 2) for i, name in enumerate(names)}
    pairs = [pair for pair in itertools.combinations_with_replacement(names, 2) if random.random() < 0.6]
    unit = random.choice([1, 0.3, "pi"])

    def plane(least):
        return " + ".join(f"({random.randint(least, 9)})*{name}" for name in names)

    objective = (
        " + ".join(f"({random.randint(-9, 9)})*{x}*{y}" for x, y in pairs) + f" - {unit}*({plane(-5)})"
    )
    relations = [f"{plane(-2)} <= {random.randint(8, 20)}.5" for _ in range(2)]
    relations += [f"{' + '.join(random.sample(names, 3))} == 1"] * random.randint(0, 1)
    return Problem(objective, bounds, subject_to=relations, integers=names)


def examples(kind, count, seed):
    for k in range(count):
        random = Random(f"{kind.__name__} {k} {seed}")
        print(problem := kind(random))
        yield problem, random


def grid(judge, random, count):
    """Points with short coordinates, many of them on the bounds."""
    steps = [1 if i in judge.model.integers else 8 for i in range(len(judge.lo))]
    ranges = [
        (np.ceil(lo * k), np.floor(hi * k), k) for lo, hi, k in zip(judge.lo, judge.hi, steps, strict=True)
    ]
    return np.array(
        [
            [
                random.choice([lo, hi, *(random.randint(int(lo), int(hi)) for _ in "1234")]) / k
                for lo, hi, k in ranges
            ]
            for _ in range(count)
        ]
    )


def feasible(judge, points):
    """Pairs of a point that is proven feasible, and its value."""
    return [(point, ball) for point in points if (ball := judge.value(point)) is not None]


def ball_of(value):
    return arb(fmpq(*Fraction(value).as_integer_ratio()))


def total(terms, values):
    return sum((ball_of(coefficient) * values[column] for column, coefficient in terms), arb(0))


def column_values(model, formulation, point):
    """Balls, by column. Each definition is taken at its word."""
    columns, values = formulation.columns, {}
    for column in formulation.used:
        match columns.definitions[column]:
            case Variable(position):
                value = arb(point[position])
            case Constant(node) | Opaque(node):
                value = Oracle(model.graph, node).at(point.tolist(), gradient=False).value
            case Linear(terms):
                value = total(terms, values)
            case Product(left, right):
                value = values[left] * values[right]
            case Quotient(numerator, denominator):
                value = values[numerator] / values[denominator]
            case Curve(shape, argument):
                value = Oracle(columns.shapes, shape).at([values[argument]], gradient=False).value
        values[column] = arb("nan") if value is None else value
    return values
