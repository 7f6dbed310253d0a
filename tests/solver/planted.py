"""Random problems whose global optimizers are known exactly, because they were built around them."""

import itertools
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from hig_sym import Problem

Point = tuple[Decimal, ...]

# Each is zero where d is, and positive elsewhere.
SMOOTH_WELLS = ["({d})^2", "3*({d})^2 + ({d})^4", "(cosh({d}) - 1)", "log1p(({d})^2)", "(exp({d}) - 1)^2"]
ROUGH_WELLS = ["abs({d})", "sqrt(abs({d}))", "({d})^4", "max({d}, -2*({d}))", "where({d} < 0, 1, {d})"]


class Planted(NamedTuple):
    """The problem's least value is zero, and `points` are all the places where it is reached."""

    problem: Problem
    points: list[Point]


def tenths(random, first=-20, last=20):
    return Decimal(random.randint(first, last)) / 10


def ripple(random, names):
    """A positive factor, which adds local minima."""
    x, y = random.choices(names, k=2)
    return random.choice(["1", f"(1.2 + sin({random.randint(1, 9)}*{x} + {y}))", f"exp({x}*{y}/4)"])


def box_around(random, names, points):
    """Often a point lies on a face."""
    margins = [0, Decimal("0.3"), 1, 4]
    return {
        name: (min(values) - random.choice(margins), max(values) + random.choice(margins))
        for name, values in zip(names, zip(*points, strict=True), strict=True)
    }


def scattered(random, whole=0):
    """A few wells, smooth or not, of which two may be almost in one place."""
    names = list("xyz"[: random.randint(1 + whole, 3)])
    points = {
        tuple(Decimal(random.randint(-3, 3)) if i < whole else tenths(random) for i in range(len(names)))
        for _ in range(random.randint(1, 4))
    }
    if random.random() < 0.4:
        *same, last = min(points)
        points.add((*same, last + Decimal(10) ** -random.randint(3, 12)))
    shapes = SMOOTH_WELLS + ROUGH_WELLS * (random.random() < 0.4)
    wells = [
        " + ".join(random.choice(shapes).format(d=f"{x} - ({p})") for x, p in zip(names, point, strict=True))
        for point in sorted(points)
    ]
    joined = random.choice([f"({')*('.join(wells)})", f"min({', '.join(wells)}, 9)"])
    bounds = box_around(random, names, points)
    return Planted(Problem(f"{joined}*{ripple(random, names)}", bounds, integers=names[:whole]), [*points])


def mixed(random):
    return scattered(random, whole=random.randint(1, 2))


def cut(random):
    """Half-spaces that pass through one well, and leave out others."""
    problem, points = scattered(random, whole=random.randint(0, 1))
    relations, kept = [], random.choice(sorted(points))
    for _ in range(random.randint(1, 2)):
        weights = [tenths(random) for _ in problem.bounds]
        levels = {point: sum(w * p for w, p in zip(weights, point, strict=True)) for point in points}
        limit = levels[kept] + random.choice([0, 0, Decimal("1e-9"), 1])
        left = " + ".join(f"({w})*{x}" for w, x in zip(weights, problem.bounds, strict=True))
        relations.append(f"{left} <= {limit}")
        points = [point for point in points if levels[point] <= limit]
    return Planted(replace(problem, subject_to=relations), points)


def pressed(random):
    """The objective pushes against a curved constraint, which it touches at several points."""
    roots, lift = {tenths(random) for _ in range(random.randint(1, 3))}, tenths(random)
    curve = "*".join(f"(x - ({root}))^2" for root in sorted(roots))
    relation = f"y {random.choice(['>=', '=='])} {curve} + ({lift})*x"
    points = [(root, lift * root) for root in roots]
    bounds = {"x": (-3, 3), "y": (-9, 9)}
    return Planted(Problem(f"y - ({lift})*x", bounds, subject_to=[relation]), points)


def chained(random):
    """A sum along a chain, a ring or a tree, or of independent parts. Some links tie two signs together."""
    n = random.randint(4, 7)
    names = [f"x{i}" for i in range(n)]
    sizes = [tenths(random, 5, 20) for _ in names]
    terms = [f"({x}^2 - {size}^2)^2*{ripple(random, [x])}" for x, size in zip(names, sizes, strict=True)]
    points = list(itertools.product(*((-size, size) for size in sizes)))
    partner = random.choice([lambda i: (i - 1) % n, lambda i: random.randint(0, i), lambda i: i])
    for i, j in ((i, partner(i)) for i in range(n)):
        x, y, product = names[i], names[j], sizes[i] * sizes[j]
        if random.random() < 0.6:
            terms.append(f"({x}*{y} - {product})^2*{ripple(random, [x, y])}")
            points = [point for point in points if point[i] * point[j] > 0]
        else:
            terms.append(f"sin(3*({x}^2*{y}^2 - {product}^2))^2")
    return Planted(Problem(" + ".join(terms), box_around(random, names, points)), points)


def squares(random):
    """Residuals of a cubic in t, whose coefficients do not tell x from y, nor z from -z."""
    x, y, z = tenths(random), tenths(random), tenths(random, 1, 20)
    rows = [
        f"((x + y)*{t} + x*y*{t}^2 + z^2 - ({(x + y) * t + x * y * t**2 + z**2}))^2"
        for t in (Decimal(k) / 4 for k in range(random.randint(3, 30)))
    ]
    points = [*{(*pair, sign * z) for pair in ((x, y), (y, x)) for sign in (1, -1)}]
    return Planted(Problem(" + ".join(rows), box_around(random, "xyz", points)), points)


def disguised(random, planted):
    """The same optimizers, with another optimum and perhaps as maximizers."""
    problem, offset = planted.problem, random.choice([0, 0, 1, -7.3, 1000])
    sense, sign = random.choice([("minimize", "+"), ("maximize", "-")])
    problem = replace(problem, objective=f"{offset} {sign} ({problem.objective})", sense=sense)
    return problem, Decimal(str(offset))


KINDS = {kind.__name__: kind for kind in (scattered, mixed, cut, pressed, chained, squares)}
