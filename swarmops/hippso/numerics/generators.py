"""HiPPSO's linear congruential generators."""

import itertools
from collections.abc import Callable

import attrs
import gmpy2
import numpy as np

from swarmops.hippso.errors import RunError
from swarmops.hippso.grammar import Grammar, InitialPrecision, IntegerReader, Keyword, Term
from swarmops.hippso.numerics.arithmetic import ZERO, Number, Numbers, array, exact

_MULTIPLIER = 1571204578482947281
_INCREMENT = 12345678901234567
_MODULUS = 2**63
_ATTEMPTS = 10_000
_BLOCK = 1024


@attrs.define
class Generator:
    """The sequence s ← (a·s + c) mod m, with uniform draws s/m."""

    state: int
    multiplier: int = _MULTIPLIER
    increment: int = _INCREMENT
    modulus: int = _MODULUS

    def integers(self, count: int) -> list[int]:
        state, a, c, m = self.state, self.multiplier, self.increment, self.modulus
        draws = [state := (a * state + c) % m for _ in range(count)]
        self.state = state
        return draws

    def uniforms(self, count: int) -> Numbers:
        draws: Numbers = array(self.integers(count)) / exact(self.modulus)
        return draws

    def normal(self) -> Number:
        """Box and Muller's transform, with the angle taken from a point in the unit disc."""
        (u,) = self._draw_until(1, lambda u: u != 0)
        p, q = self._draw_until(2, lambda p, q: 0 < (2 * p - 1) ** 2 + (2 * q - 1) ** 2 <= 1)
        p, q = 2 * p - 1, 2 * q - 1
        return gmpy2.sqrt(-gmpy2.log(u)) * (p + q) / gmpy2.sqrt(p * p + q * q)

    def _draw_until(self, count: int, usable: Callable[..., bool]) -> Numbers:
        for _ in range(_ATTEMPTS):
            draws = self.uniforms(count)
            if usable(*draws):
                return draws
        raise RunError("the generator's cycle is too short for a normal draw; change its constants")


@attrs.define
class BlockGenerator(Generator):
    """The same draws for m = 2^63, made a block at a time in NumPy's wrapping 64-bit integers."""

    _states: list[int] = attrs.field(factory=list, init=False)  # before each draw, and at the end
    _draws: Numbers = attrs.field(init=False)
    _used: int = attrs.field(default=0, init=False)

    def uniforms(self, count: int) -> Numbers:
        if self._used + count >= len(self._states) or self._states[self._used] != self.state:
            self._refill(max(count, _BLOCK))
        first = self._used
        self._used = last = first + count
        self.state = self._states[last]
        return self._draws[first:last]

    def _refill(self, count: int) -> None:
        # After k draws the state is a^k·s + (1 + a + ... + a^(k−1))·c.
        a, c, s = (
            np.uint64(value % _MODULUS) for value in (self.multiplier, self.increment, self.state)
        )
        powers = np.cumprod(np.full(count, a))
        sums = np.cumsum(powers) - powers + np.uint64(1)
        states = ((powers * s + sums * c) & np.uint64(_MODULUS - 1)).tolist()
        # Sixty-four bits hold these draws exactly, and short factors multiply faster.
        scaled = map(gmpy2.context(precision=64).mul, states, itertools.repeat(exact(1 / _MODULUS)))
        self._draws = np.fromiter(scaled, object, count)
        self._states, self._used = [self.state, *states], 0


@attrs.define
class IntenseGenerator(Generator):
    """Builds each uniform draw from several integers, the last of which gives the leading digits.

    `precision` is how many bits to fill. `bits` is how many leading bits of each integer are used;
    None uses it whole.
    """

    precision: int = 64
    bits: int | None = None

    def uniforms(self, count: int) -> Numbers:
        if self.bits is None:
            parts = self.precision // max(1, self.modulus.bit_length() - 1) + 1
            shift, base = 0, self.modulus
        else:
            parts = -(-self.precision // self.bits)
            shift, base = 63 - self.bits, 2**self.bits
        return array([self._join(parts, shift, exact(base)) for _ in range(count)])

    def _join(self, parts: int, shift: int, base: Number) -> Number:
        value = ZERO
        for draw in self.integers(parts):
            value = (value + (draw >> shift)) / base
        return value


def _unsigned(name: str) -> IntegerReader:
    return IntegerReader(name, -(2**63), 2**64 - 1)


def _specific(seed: int, a: int, c: int, modulus: int, mode: Term) -> Generator:
    # HiPPSO reads these into unsigned 64-bit words, so a negative one wraps round.
    generator: Generator = mode(seed % 2**64, a % 2**64, c % 2**64, min(modulus, _MODULUS))
    return generator


def _fast(seed: int, a: int, c: int, modulus: int) -> Generator:
    return (BlockGenerator if modulus == _MODULUS else Generator)(seed, a, c, modulus)


def _intense(seed: int, a: int, c: int, modulus: int, precision: int, bits: int) -> Generator:
    return IntenseGenerator(seed, a, c, modulus, precision, min(max(bits, 1), 63))


_PRECISION = InitialPrecision()  # draws must not change as the precision grows
_SEED, _CONSTANTS = _unsigned("the seed"), (_unsigned("the multiplier"), _unsigned("the increment"))
_FAST = Keyword("F", _fast)
_MODE = Grammar(
    "a mode",
    {"fast": _FAST, "intense": Keyword("I", _intense, (_PRECISION, IntegerReader("the bits")))},
)
_SPECIFIC_MODE = Grammar(
    "a mode", {"fast": _FAST, "intense": Keyword("I", IntenseGenerator, (_PRECISION,))}
)
_FAMILY = Grammar(
    "a kind of generator",
    {
        "standard": Keyword(
            "{0}LCRNG_2P63",
            lambda seed, mode: mode(seed, _MULTIPLIER, _INCREMENT, _MODULUS),
            (_MODE,),
        ),
        "mod2p63": Keyword(
            "{2}LCRNG_2P63",
            lambda seed, a, c, mode: mode(seed, a, c, _MODULUS),
            (*_CONSTANTS, _MODE),
        ),
        "specific": Keyword(
            "{3}LCRNG",
            _specific,
            (*_CONSTANTS, IntegerReader("the modulus", 1, 2**64 - 1), _SPECIFIC_MODE),
        ),
    },
)

# Calling a term of this grammar gives a freshly seeded generator.
GENERATOR = Grammar(
    "a seed or a generator",
    {
        "": Keyword(lambda seed: f"FLCRNG_2P63_Seed{seed % 2**64:04d}", BlockGenerator, (_SEED,)),
        "linearCongruenceRNG": Keyword(
            lambda seed, family: f"{family.tag}_Seed{seed % 2**64:04d}",
            lambda seed, family: family(seed),
            (_SEED, _FAMILY),
        ),
    },
)
