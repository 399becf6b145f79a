"""HiPPSO's standard functions, each of a list of MPFR numbers.

A rule's traits are `bounds`, if they are not [−100, 100]; `distances`, the closed form of the
distance to the optimum along each axis, if there is one; and `matrix`, if it needs D × D numbers.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import gmpy2
from gmpy2 import fsum, square

from swarmops.hippso import limits
from swarmops.hippso.errors import RunError
from swarmops.hippso.grammar import Grammar, IntegerReader, Keyword, Reader, RealReader, Term
from swarmops.hippso.numerics.arithmetic import (
    INFINITY,
    ZERO,
    Number,
    Vector,
    circular,
    divide,
    exact,
    maximum,
    power,
    working_bits,
)
from swarmops.hippso.numerics.generators import GENERATOR

T = TypeVar("T")

_ONE, _TEN, _HUNDRED = exact(1), exact(10), exact(100)
_DEFAULT_SCALE = 1e6
_sin, _cos = circular(gmpy2.sin), circular(gmpy2.cos)


def _per_precision(compute: Callable[..., T]) -> Callable[..., T]:
    """Cache a function's results, separately for each working precision."""
    cached = functools.lru_cache(maxsize=16)(lambda bits, *arguments: compute(*arguments))
    return lambda *arguments: cached(working_bits(), *arguments)


def _dot(a: Iterable[Number], b: Iterable[Number]) -> Number:
    return fsum(map(operator.mul, a, b))


def sphere(x: Vector) -> Number:
    return fsum(map(square, x))


def power_norm(x: Vector, k: int) -> Number:
    return fsum([value ** (2**k) for value in x])


def fractional_norm(x: Vector, k: int) -> Number:
    exponent = 1 + exact(2) ** -k
    return fsum([abs(value) ** exponent for value in x])


def sphere_plus(x: Vector) -> Number:
    return INFINITY if any(value < 0 for value in x) else sphere(x)


@_per_precision
def _scales(n: int, scale: float) -> Vector:
    return [power(exact(scale), exact(i) / max(1, n - 1)) for i in range(n)]


def scaled_sphere(x: Vector, scale: float = _DEFAULT_SCALE) -> Number:
    return _dot(_scales(len(x), scale), map(square, x))


@_per_precision
def _random_scales(n: int, generator: Term) -> Vector:
    return [exact(max(1, draw)) for draw in generator().integers(n)]


def randomly_scaled_sphere(x: Vector, generator: Term) -> Number:
    return _dot(_random_scales(len(x), generator), map(square, x))


# Σ_k w_k·⟨row_k, x⟩², given as the weights and the rows.
Squares = tuple[Vector, list[Vector]]


@_per_precision
def _hadamard(n: int, scale: float = _DEFAULT_SCALE) -> Squares:
    signs = _ONE, exact(-1)
    return _scales(n, scale), [[signs[(i & k).bit_count() % 2] for i in range(n)] for k in range(n)]


@_per_precision
def _random_matrix(n: int, generator: Term) -> Squares:
    draws = generator().integers(2 * n * n)
    pairs = zip(draws[::2], draws[1::2], strict=True)
    entries = [exact(-size if sign % 2 else size) for sign, size in pairs]
    return [_ONE] * n, [entries[k::n] for k in range(n)]


def _sum_of_squares(tag: str, squares: Callable[..., Squares], *arguments: Reader) -> Keyword:
    def value(x: Vector, *parameters: Any) -> Number:
        weights, rows = squares(len(x), *parameters)
        return _dot(weights, [square(_dot(row, x)) for row in rows])

    def distances(x: Vector, *parameters: Any) -> Vector:
        weights, rows = squares(len(x), *parameters)
        slopes = [weight * _dot(row, x) for weight, row in zip(weights, rows, strict=True)]
        return [
            abs(divide(_dot(slopes, column), _dot(weights, map(square, column))))
            for column in zip(*rows, strict=True)
        ]

    return Keyword(tag, value, arguments, {"distances": distances, "matrix": True})


def diagonal(x: Vector, scale: float) -> Number:
    return sphere(x) + scale * square(fsum(x))


def _diagonal_distances(x: Vector, scale: float) -> Vector:
    total, curvature = fsum(x), scale + 1  # HiPPSO rounds this sum to a double
    return [abs(value + divide(scale * (total - value), curvature)) for value in x]


def schwefel(x: Vector) -> Number:
    return sphere(list(itertools.accumulate(x)))


def _schwefel_distances(x: Vector) -> Vector:
    tails = itertools.accumulate(reversed(list(itertools.accumulate(x))))
    return [abs(tail) / count for count, tail in enumerate(tails, 1)][::-1]


def schwefel2(x: Vector) -> Number:
    return -fsum([value * _sin(gmpy2.sqrt(abs(value))) for value in x])


def rosenbrock(x: Vector) -> Number:
    total = ZERO
    for value, following in itertools.pairwise(x):
        total += _HUNDRED * square(following - square(value)) + square(_ONE - value)
    return total


def rastrigin(x: Vector) -> Number:
    two_pi = 2 * gmpy2.const_pi()
    return fsum([square(value) - _TEN * _cos(two_pi * value) + _TEN for value in x])


def two_cups(x: Vector) -> Number:
    return fsum([(value + 1) ** 2 if value <= 0 else (value - 1) ** 4 for value in x])


def unsorted_pairs(x: Vector) -> Number:
    if len(x) > 1 and any(map(gmpy2.is_nan, x)):
        raise RunError("sortFunction cannot compare a NaN")
    return exact(sum(itertools.starmap(operator.ge, itertools.combinations(x, 2))))


@_per_precision
def _random_direction(n: int, generator: Term) -> Vector:
    source = generator()
    return [source.normal() for _ in range(n)]


def single_different_direction(x: Vector, a: float, b: float, direction: Term) -> Number:
    u = direction(len(x))
    share = _dot(x, u) / sphere(u)
    along = [share * component for component in u]
    return power(sphere(along), a) + power(sphere(list(map(operator.sub, x, along))), b)


def _centred(
    tag: str | Callable[..., str], value: Callable[..., Number], *readers: Reader
) -> Keyword:
    """The rule of a function whose optimum along every axis is at 0."""
    return Keyword(tag, value, readers, {"distances": lambda x, *_: list(map(abs, x))})


def _solved(
    tag: str, value: Callable[..., Number], distances: Callable[..., Vector], *readers: Reader
) -> Keyword:
    return Keyword(tag, value, readers, {"distances": distances})


def _bounded(tag: str, value: Callable[..., Number], low: float, high: float) -> Keyword:
    return Keyword(tag, value, traits={"bounds": (low, high)})


_SCALE = RealReader("the scale")
_DIRECTION = Grammar(
    "a direction",
    {
        "firstDimension": Keyword("0", lambda n: [_ONE] + [ZERO] * (n - 1)),
        "diagonalDirection": Keyword("1", lambda n: [_ONE] * n),
        "randomDirection": Keyword("2", _random_direction, (GENERATOR,)),
    },
)

STANDARD = Grammar(
    "a standard function",
    {
        "sphere": _centred("2N", sphere),
        "norm2": _centred("2N", sphere),
        "norm4": _centred("4N", lambda x: power_norm(x, 2)),
        "norm8": _centred("8N", lambda x: power_norm(x, 3)),
        "norm2pk": _centred(
            lambda k: f"{2**k}N" if k <= 3 else f"2p{k}N",
            power_norm,
            IntegerReader("k", 1, limits.NORM_ORDER),
        ),
        "norm1": _centred("1N", lambda x: fsum(map(abs, x))),
        "normoo": _centred("ooN", lambda x: maximum(list(map(abs, x)))),
        "norm1pl2pmk": _centred("1+2p-{0}N", fractional_norm, IntegerReader("k", 1, limits.BITS)),
        "spherePlus": _centred("spherePlus", sphere_plus),
        "monoSphere": _solved(
            "MS", lambda x: square(x[0]), lambda x: [abs(x[0])] + [ZERO] * (len(x) - 1)
        ),
        "scaledSphere": _centred("Sc2NV1e+06", scaled_sphere),
        "scaledSphere2": _centred("Sc2NV{0}", scaled_sphere, _SCALE),
        "scaledSphereRand": _centred("Sc2NRand", randomly_scaled_sphere, GENERATOR),
        # "Shpere" is HiPPSO's spelling.
        "scaledAndHadamardRotatedShpere": _sum_of_squares("ScHadRot2NV1e+06", _hadamard),
        "scaledAndHadamardRotatedShpere2": _sum_of_squares("ScHadRot2NV{0}", _hadamard, _SCALE),
        "randomPosDef": _sum_of_squares("RandPosDef", _random_matrix, GENERATOR),
        "diagonal": _solved("DiagV{0}", diagonal, _diagonal_distances, _SCALE),
        "schwefel": _solved("Schwefel", schwefel, _schwefel_distances),
        "schwefel2": _bounded("Schw2", schwefel2, -500.0, 500.0),
        "rosenbrock": _bounded("Rosenbrock", rosenbrock, -30.0, 30.0),
        "movedRosenbrock": _bounded(
            "MovedRosenbrock", lambda x: rosenbrock([value + 1 for value in x]), -31.0, 29.0
        ),
        "rastrigin": _bounded("Rastrigin", rastrigin, -5.12, 5.12),
        "inclinedPlane": _solved(
            "inclinedPlane", lambda x: -fsum(x), lambda x: [INFINITY] * len(x)
        ),
        "inclinedPlaneAsym": _solved(
            "inclinedPlaneAsym",
            lambda x: -_dot(x, itertools.count(1)),
            lambda x: [INFINITY] * len(x),
        ),
        "twoCupsFunction": _solved("twoCups", two_cups, lambda x: [abs(abs(v) - 1) for v in x]),
        "sortFunction": _solved("Sort", unsorted_pairs, lambda x: [ZERO] * len(x)),
        "singleDifferentDirection": Keyword(
            "SinDiffDir{0}_{1}_{2}",
            single_different_direction,
            (RealReader("the first exponent"), RealReader("the second exponent"), _DIRECTION),
        ),
    },
    left_out={"testing": "choose another function, such as 'standard sphere'"},
)
