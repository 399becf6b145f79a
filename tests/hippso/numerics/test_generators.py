import statistics
from fractions import Fraction

import gmpy2
import pytest

from swarmops.hippso.errors import RunError
from swarmops.hippso.numerics.generators import GENERATOR


def generator(words):
    return GENERATOR.parse(words)()


def test_the_minimal_standard_generator_reaches_park_and_millers_check_value():
    minimal = generator("linearCongruenceRNG 1 specific 16807 0 2147483647 fast")
    assert minimal.integers(10_000)[-1] == 1043618065


def test_a_fast_draw_keeps_all_63_bits():
    (draw,) = generator("1").uniforms(1)
    assert Fraction(*draw.as_integer_ratio()) * 2**63 == 1571204578482947281 + 12345678901234567


def test_blocks_give_the_draws_of_the_plain_recurrence():
    words = "linearCongruenceRNG -7 mod2p63 18446744073709551557 -3 fast"
    blocks, plain = generator(words), generator(words)
    with gmpy2.context(precision=64):
        for count in (0, 5, 1019, 1, 3000, 2):
            assert list(blocks.uniforms(count) * 2**63) == plain.integers(count)
            assert blocks.state == plain.state
        blocks.state = plain.state = 11
        assert list(blocks.uniforms(3) * 2**63) == plain.integers(3)


def test_the_last_integer_leads_an_intense_draw():
    first, second = (draw >> 31 for draw in generator("5").integers(2))
    with gmpy2.context(precision=128):
        (draw,) = generator("linearCongruenceRNG 5 standard intense 32").uniforms(1)
        assert draw * 2**64 == (second << 32) + first


def test_normal_draws_have_mean_0_and_variance_1():
    source = generator("3")
    draws = [float(source.normal()) for _ in range(4000)]
    assert statistics.mean(draws) == pytest.approx(0, abs=0.06)
    assert statistics.variance(draws) == pytest.approx(1, abs=0.08)


def test_a_stuck_generator_ends_the_run_instead_of_hanging():
    with pytest.raises(RunError, match="cycle is too short"):
        generator("linearCongruenceRNG 0 mod2p63 1 0 fast").normal()
