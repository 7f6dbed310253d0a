"""Objectives in the styles that people write. Each has bounds, and its minimum as worked out by hand."""

import collections
import dataclasses
import functools
import logging
import math
import operator
import time
from math import exp, sin, sqrt

import numba
import numpy as np
import pandas as pd
import scipy.optimize
import scipy.sparse
import scipy.special
import scipy.stats
from numpy import arange, asarray, prod

from tests.reading.tracing import helpers_elsewhere
from tests.reading.tracing.helpers_elsewhere import ripple

STYLES = {}


def case(minimum, count=2, low=-2, high=2):
    def register(function, name=None):
        STYLES[name or function.__name__] = function, [(low, high)] * count, minimum
        return function

    return register


@case(0, 10, -5, 5)
def ufuncs(x):
    return 10 * len(x) + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


@case(0, 4)
def slices(x):
    return sum(100.0 * (x[1:] - x[:-1] ** 2.0) ** 2.0 + (1 - x[:-1]) ** 2.0)


@case(-1)
def unpacking(x):
    a, b = x
    return (a - 1) ** 2 + (a + b) ** 2 - 1


@case(0)
def math_module(x):
    return -20 * math.exp(-0.2 * math.sqrt(0.5 * (x[0] ** 2 + x[1] ** 2))) + 20 + math.fabs(x[1])


@case(1)
def imported_names(x):
    return exp(sin(x[0]) ** 2) + sqrt(1 + x[1] ** 2) - 1


@case(1)
def local_imports(x):
    import math as m
    from math import cosh

    return cosh(x[0]) + m.atan(x[1]) ** 2


@case(0)
def helpers_in_another_module(x):
    return ripple(x[0]) + helpers_elsewhere.ripple(x[1], depth=2) + x @ x


@case(0, 3)
def imported_from_numpy(x):
    x = asarray(x)
    return sum(x**2) / 4000 - prod(np.cos(x / np.sqrt(arange(1.0, np.size(x) + 1.0)))) + 1


@case(0)
def float_of_a_result(x):
    return float(np.dot(x, x)) + float(x[0]) ** 2


@case(0)
def array_of_floats(x):
    x = np.array(x, dtype=float)
    x -= 1
    return (x * x).sum()


@case(0, 3)
def filling_zeros(x):
    residuals = np.zeros(len(x))
    for i in range(len(x)):
        residuals[i] = x[i] - i / 2
    return residuals.dot(residuals)


@case(1)
def accumulating_in_place(x):
    total = np.ones(2)
    view = total[:1]
    view += x[0] ** 2
    total[1] *= 1 + x[1] ** 2
    return total.prod()


@case(0)
def views_of_known_arrays(x):
    grid = np.zeros((2, 2))
    np.ravel(grid)[3] = x[0]
    np.fill_diagonal(grid[:1], 1)
    return (grid.sum() - x[1]) ** 2


@case(0)
def checking_its_input(x):
    x = np.asarray(x, dtype=np.float64)
    if x.ndim != 1 or x.shape[0] != 2 or x.dtype != float or not isinstance(x, np.ndarray):
        raise ValueError("a vector of two floats, please")
    assert np.all(np.abs(x) <= 2)
    return np.square(x.astype(float)).sum()


@case(0)
def checking_for_nan(x):
    value = np.sum(x**2)
    return 1e10 if np.isnan(value) or not np.isfinite(x).all() else value


@case(-1, 1)
def replacing_nan(x):
    root = np.sqrt(x[0])
    return -1.0 if np.isnan(root) else root


@case(-3, 1)
def catching_a_domain_error(x):
    try:
        return math.sqrt(x[0])
    except ValueError:
        return x[0] - 1


@case(1, 1)
def raising_outside_its_domain(x):
    if x[0] < 1:
        raise ValueError("too small")
    return x[0]


@case(0.25)
def infinite_penalty(x):
    if x[0] < 0.5:
        return np.inf
    return x[0] ** 2 + x[1] ** 2


@case(0)
def batches(x):
    x = np.atleast_2d(x)
    return np.sum((x - 1) ** 2, axis=1)


@case(-0.75)
def quadratic_form(x):
    return x.T @ np.array([[2.0, 1.0], [1.0, 2.0]]) @ x / 2 - np.array([1.5, 1.5]) @ x


CENTRES = np.array([[1.0, 0.0], [-1.0, 0.0]])


@case(2)
def broadcasting(x):
    return np.sum(np.linalg.norm(x[None, :] - CENTRES, axis=1) ** 2)


@case(0)
def norms(x):
    return np.linalg.norm(x - 1, 1) + np.linalg.norm(x - 1, np.inf) + np.linalg.norm(x - 1)


@case(-1, 1)
def polynomial(x):
    return np.polyval([1, -2, 0], x[0])


@case(-1, 1)
def polynomial_objects(x):
    return (np.poly1d([1, -2, 0])(x[0]) + np.polynomial.polynomial.polyval(x[0], [0, -2, 1])) / 2


@case(0, 3)
def where_and_clip(x):
    return np.sum(np.where(x > 0, np.sqrt(x), -x)) + np.sum(np.clip(x, 0, 1)) + np.maximum(x, 0).mean()


@case(0, 30)
def boolean_masks(x):
    y = np.zeros_like(x)
    y[x > 0] = x[x > 0] ** 2
    y[x < -1] = 5
    y[x < 0] += 1
    return y.sum() + np.sum(x[x > 1])


@case(0, 3)
def comparisons_as_numbers(x):
    return np.sum((x - 1) ** 2 * (x > 1) + (x + 1) ** 2 * (x < -1)) + np.count_nonzero(x > 1.5)


@case(0, 30)
def a_branch_for_each_variable(x):
    total = 0.0
    for value in x:
        if value > 1:
            total += value
        elif -1 <= value <= 1 and value != 0.5:
            total += value**2
        else:
            total -= value - 1
    return total


@case(0, 30)
def conditional_expressions(x):
    return sum(math.sqrt(v) if v > 0 else -v for v in x)


@case(0, 30)
def builtin_max(x):
    return sum(max(0, v) + abs(min(v, 0.0)) for v in x) + max(abs(x))


def penalty(value, edge):
    if value > edge:
        return (value - edge) ** 2
    if value < -edge:
        return (-value - edge) ** 2
    return 0


@case(0, 30)
def early_returns_in_a_helper(x):
    return sum(penalty(v, 1) + v * v for v in x)


@case(0, 30)
def branches_that_store(x):
    parts, y = [], np.empty(len(x))
    for i, v in enumerate(x):
        if v > 0:
            parts.append(v)
        else:
            parts.append(-2 * v)
        if v < 1:
            y[i] = 0
            continue
        y[i] = v - 1
    return sum(parts) + y.sum()


@case(0, 12)
def running_maximum(x):
    worst = -np.inf
    for v in x:
        if v * v > worst:
            worst = v * v
    return worst


@case(0, 3)
def sorting(x):
    return np.sum((np.sort(x) - [-1, 0, 1]) ** 2) + sorted(x)[1] ** 2 + np.median(x) ** 2


@case(0, 3)
def sorting_by_a_key(x):
    return sorted(x, key=abs)[-1] ** 2 + x[np.argmax(x)] ** 2


@case(0, 3)
def statistics(x):
    return x.var() + np.std(x, ddof=1) ** 2 + (x.mean() - 1) ** 2 + np.ptp(x)


@case(0, 3)
def cumulative(x):
    return np.sum(np.cumsum(x) ** 2) + np.sum(np.diff(x) ** 2) + np.sum(np.roll(x, 1) ** 2)


@case(0)
def stacking(x):
    y = np.concatenate([[1.0], x, np.array([x[0] * x[1]])])
    return np.sum(np.diff(np.r_[y, 1]) ** 2) + np.hstack((x - 1, 0)).dot(np.append(x - 1, 3))


@case(0)
def outer_and_einsum(x):
    return np.trace(np.outer(x, x)) + np.einsum("i,i->", x, x) + np.add.reduce(x * x)


@case(1)
def small_matrices(x):
    matrix = np.eye(2) + np.diag(x**2)
    return np.linalg.det(matrix) + np.linalg.solve(matrix, x)[0] ** 2


@case(0)
def special_functions(x):
    return scipy.special.erf(x[0]) ** 2 + (scipy.special.expit(x[1]) - 0.5) ** 2


@case(math.log(2), 1)
def log_sum_exp(x):
    return scipy.special.logsumexp([x[0], -x[0]])


@case(0)
def steps(x):
    return np.sum(np.floor(x + 0.5) ** 2) + round(x[0]) ** 2 + int(x[1]) ** 2 + (x[0] % 1) // 1


@case(1, 1, 0, 2.5)
def lookup_table(x):
    return [3.0, 1.0, 2.0][int(x[0])]


@case(-1, 1)
def interpolation(x):
    return np.interp(x[0], [-1, 0.5, 1], [2, -1, 0])


@case(0)
def piecewise(x):
    return np.piecewise(x, [x < 0], [lambda v: -v, np.square]).sum() + np.select([x > 1], [x], 0).sum()


@case(0)
def functional(x):
    return functools.reduce(operator.add, map(math.sinh, (v**2 for v in x))) + math.fsum(v * v for v in x)


@case(0)
def vectorized(x):
    return np.vectorize(lambda v: math.cosh(v) - 1)(x).sum() + math.hypot(*x)


@case(0)
def one_tuple(individual):
    return (sum(gene * gene for gene in individual),)


@case(0)
def lists_and_dicts(x):
    named = dict(zip("ab", x.tolist(), strict=True))
    return named["a"] ** 2 + np.array([v**2 for v in list(x)]).sum()


SHAPES = {"bowl": lambda v: math.cosh(v) - 1, "vee": abs, "wave": math.sin}


@case(0)
def table_of_functions(x):
    return SHAPES["bowl"](x[0]) + SHAPES["vee"](SHAPES["wave"](x[1]))


def shifted(centre):
    return lambda x: math.log1p((x[0] - centre) ** 2) + x[1] ** 2


def weighted(x, weight, offset=0.0):
    return weight * math.exp(x @ x) + offset


case(0)(shifted(0.5), "closure")
case(3)(functools.partial(weighted, weight=2, offset=1), "partial")
case(0, 3)(scipy.optimize.rosen)


def counted(function):
    @functools.wraps(function)
    def wrapper(*arguments, **options):
        wrapper.calls += 1
        return function(*arguments, **options)

    wrapper.calls = 0
    return wrapper


@case(1)
@counted
def decorated(x):
    return math.exp(x[0] ** 2 + x[1] ** 2)


@functools.lru_cache
def cached_bowl(value):
    return math.cosh(value)


@case(2)
def cached(x):
    return cached_bowl(x[0]) + cached_bowl(x[1])


@numba.njit
def jitted(x):
    total = 0.0
    for i in numba.prange(x.shape[0]):
        total += math.cosh(x[i])
    return total


case(2)(jitted)

CALLS, HISTORY, BEST = 0, [], math.inf
LOGGER = logging.getLogger(__name__)


@case(0)
def logging_and_counting(x):
    global CALLS, BEST
    started = time.perf_counter()
    value = np.sum(x**2)
    CALLS += 1
    HISTORY.append((x.copy(), value, time.perf_counter() - started))
    if value < BEST:
        BEST = value
        LOGGER.info("best %f", value)
    if CALLS % 100 == 0:
        print(f"{CALLS}: {value:.3f} at {x}", "%.3f" % value, len(HISTORY))  # noqa: UP031
    return value


class Benchmark:
    SCALE = 2.0

    def __init__(self, dimensions):
        self._dimensions, self.nfev = dimensions, 0
        self.buffer, self.weights = np.zeros(dimensions), None

    @property
    def size(self):
        return self._dimensions

    @staticmethod
    def bowl(value):
        return math.cosh(value)

    def fun(self, x, *args):
        self.nfev += 1
        return sum(self.bowl(x[i]) for i in range(self.size)) * Benchmark.SCALE

    def with_a_buffer(self, x):
        if self.weights is None:
            self.weights = np.linspace(1, 2, self.size)
        self.buffer[:] = x - 1
        return self.weights @ self.buffer**2


class Shifted(Benchmark):
    def __call__(self, x):
        return super().fun(x - 1) + 1


case(4)(Benchmark(2).fun, "method")
case(0)(Benchmark(2).with_a_buffer, "buffer")
case(5)(Shifted(2), "callable_object")


@dataclasses.dataclass(frozen=True, slots=True)
class Vector:
    x: float
    y: float

    def __sub__(self, other):
        return Vector(self.x - other.x, self.y - other.y)

    def length(self):
        return math.sqrt(self.x**2 + self.y**2)


TARGET = Vector(1.0, 0.5)
Spring = collections.namedtuple("Spring", "stiffness rest")
SPRING = Spring(2.0, 0.0)


@case(0)
def own_classes(x):
    return SPRING.stiffness * ((Vector(*x) - TARGET).length() - SPRING.rest) ** 2


@case(0)
def seeded_constants(x):
    return np.sum((x - np.random.default_rng(1).random(2)) ** 2)


@case(0.5**4, 1, 0, 0.5)
def simulation(x):
    state = 1.0
    for _ in range(4):
        state -= x[0] * state
    return state


@case(0, 1, 0, 5)
def loop_until(x):
    value = x[0]
    while value > 1:
        value -= 1
    return value


@case(0)
def with_errstate(x):
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nansum(np.sqrt(x))


FRAME = pd.DataFrame({"t": [0.0, 1.0, 2.0], "y": [0.0, 2.0, 1.0]})
SPARSE = scipy.sparse.csr_array([[2.0, 0.0], [0.0, 1.0]])


@case(1.5)
def data_frame(x):
    return ((FRAME.y - x[0] * FRAME["t"] - x[1]) ** 2).sum()


@case(0)
def sparse_matrix(x):
    return x @ (SPARSE @ x)


@case(math.log(math.tau) + 1, 2, 0.5, 3)
def normal_likelihood(x):
    return -np.sum(scipy.stats.norm.logpdf([1, 3], loc=x[0], scale=x[1]))


@case(1)
def evaluated_text(x):
    return eval("np.cosh(x[0]) + x[1] ** 2")


class Archive:
    def __init__(self):
        self.points, self.count, self.best = np.zeros((8, 2)), 0, math.inf

    def __call__(self, x):
        self.points[self.count % 8] = x
        self.count += 1
        self.best = min(self.best, x @ x)
        return x @ x


case(0)(Archive(), "archive")
