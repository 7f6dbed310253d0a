"""Random formulas that the rewrites change, and the means to compare their forms with Arb."""

import numpy as np

from hig_sym import Problem
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.reading.modelling import build_model
from hig_sym.testing import samples
from tests.soundness.random_problems import bounds_for

NAMES = ["x", "y", "z"]
COEFFICIENTS = ["1", "1", "2", "(-1)", "(-3)", "0.1", "0", "pi", "(1/3)"]
# Many of these are undefined somewhere, and look as if they might cancel.
FACTORS = ["x", "x", "y", "z", "sqrt(x)", "log(y)", "(x - y)", "(1/x)", "(-y)", "sin(z)", "sqrt(x - y)"]
EXPONENTS = ["1", "1", "1", "2", "2", "3", "4", "(-1)", "(-2)", "0.5", "1.5", "(-0.5)", "0", "(1/3)"]
BASES = ["x", "(x^2 + y^2)", "(x - y)", "(x*y + z)", "hypot(x, y - 1)", "(1/x)", "log(x*y)"]
CURVES = [
    "sin(sqrt(u) - 0.5)^2/(0.001*u + 1)^2",
    "1/u^6 - 2/u^3",
    "u*sin(5*u)",
    "u*log(u)",
    "u - floor(u)",
    "tan(u) - u",
    "sqrt(sin(3*u))*u",
    "where(u < 1, u, 3 - u^2)",
    "abs(u - 1) + abs(u + 0.5)*cos(u)",
]


def polynomial(random):
    def product():
        factors = random.choices(FACTORS, k=random.randint(1, 3))
        powers = [f"{random.choice('***/')}{factor}^{random.choice(EXPONENTS)}" for factor in factors]
        return random.choice(COEFFICIENTS) + "".join(powers)

    return " + ".join(product() for _ in range(random.randint(2, 5)))


def well(random):
    """a t^2 + b t, with t^2 spelled in several ways."""
    base, power = random.choice(FACTORS + BASES), random.choice([1, 1, 2, 3, -1, -3, 0.5, 1.5, -0.5])
    square = random.choice([f"{base}^({2 * power})", f"({base}^({power}))^2", f"1/{base}^({-2 * power})"])
    a, b = random.choices(COEFFICIENTS, k=2)
    return f"{a}*{square} + {b}*{base}^({power}) + {random.choice(['0', 'z', 'y*z'])}"


def quadratic(random):
    squares = [f"{random.randint(0, 9)}*({name} - {random.choice(COEFFICIENTS)})^2" for name in NAMES]
    mixed = ["x*y", "y*(z - 1)", "(x + y)*(z - x)/3", "x*z*0.1", "x*(y + 0*log(z))", "x*sqrt(y)^2", "x*y*z/z"]
    return f"{random.choice('+-')}({' + '.join(squares)} - {' + '.join(random.sample(mixed, 2))})"


def curve(random):
    shape = random.choice(CURVES) if random.random() < 0.5 else samples.formula(random, ["u"], 6)
    return " + ".join(f"({shape.replace('u', base)})" for base in random.sample(BASES, 2))


def entropy(random):
    """Products with a logarithm whose argument shares a factor with the rest, or only seems to."""

    def term():
        u, v, w = random.choices(FACTORS, k=3)
        argument = random.choice([u, f"{u}/{v}", f"-2*{u}", f"{u}^2", f"{u}*{w}", f"{v}/{u}", f"{u} + {v}"])
        logarithm = f"{random.choice(['log', 'log2', 'log10'])}({argument})"
        other = random.choice([logarithm, f"({w} - 3*{logarithm})"])
        return f"{random.choice(COEFFICIENTS)}*{u}^{random.choice(EXPONENTS)}*{other}"

    return f"{term()} + {term()}"


def wild(random):
    return samples.formula(random, NAMES[:2], random.randint(4, 16))


KINDS = {kind.__name__: kind for kind in (polynomial, well, quadratic, curve, entropy, wild)}


def model_of(text, bounds, **more):
    return build_model(Problem(text, bounds, **more))


def random_model(random, kind):
    text, bounds = KINDS[kind](random), bounds_for(random, NAMES, far=0.05)
    print(text, bounds)
    return model_of(text, bounds)


def random_boxes(random, model, count):
    """Lower and upper corners, shaped (count, variables)."""
    ranges = [(lo.below, hi.above) for lo, hi in zip(model.lower, model.upper, strict=True)]
    return np.array([[samples.side(random, *ends) for ends in ranges] for _ in range(count)]).transpose(
        2, 0, 1
    )


def random_point(random, lo, hi):
    return [samples.number(random, *ends) for ends in zip(lo.tolist(), hi.tolist(), strict=True)]


def enclosures(model, nodes, lo, hi):
    assembler = Evaluators(model).assembler
    return assembler.program(assembler.routine("test", "interval", nodes)).enclose(lo, hi, 0, len(nodes))
