"""How HiPPSO's count of bits relates to MPFR's."""

from swarmops.hippso.arithmetic import working_bits

_WORD_BITS = 64


def whole_words(bits: int) -> int:
    """The precision that HiPPSO states when it is asked for `bits`."""
    return max(1, -(-bits // _WORD_BITS)) * _WORD_BITS


def bits_to_work_with(requested: int) -> int:
    """GMP keeps one word more than it states, so we carry that word too."""
    return whole_words(requested) + _WORD_BITS


def nominal_bits() -> int:
    """The present precision, as HiPPSO would state it."""
    return whole_words(working_bits() - _WORD_BITS)
