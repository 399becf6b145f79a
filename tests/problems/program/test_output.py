"""The last line of a program's output, however it is spelt."""

import math

import pytest
from hypothesis import given, strategies as st

from swarmops.problems.program.output import last_numbers

SPELLINGS = [
    repr,
    "{:+.17e}".format,
    "{:.17E}".format,
    lambda value: f"{value:.17e}".replace("e", "D"),
    lambda value: f"{value:.17e}".replace("e", "q"),
    lambda value: f"{value:.17e}".replace(
        "e", "" if len(f"{value:.17e}".partition("e")[2]) > 3 else "d"
    ),
]


@given(
    st.lists(st.floats(allow_nan=False), min_size=1, max_size=4),
    st.sampled_from(SPELLINGS),
    st.sampled_from([" ", "\t", "   ", ", ", ";", " , "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.lists(st.text(), max_size=3),
    st.lists(st.sampled_from(["", " ", "\t"]), max_size=3),
    st.sampled_from(["utf-8", "utf-8-sig"]),
)
def test_spelling_line_ends_and_blank_lines_do_not_matter(
    values, spell, gap, end, log, blanks, encoding
):
    lines = [*log, "  " + gap.join(map(spell, values)), *blanks]
    assert last_numbers(end.join(lines).encode(encoding)) == values


@pytest.mark.parametrize(
    ("data", "numbers"),
    [
        (b"0.1234567-105\n", [0.1234567e-105]),
        (b".5D+01 -2.\n", [5, -2]),
        (b"1.5,2.5", [1.5, 2.5]),
        (b"+Infinity -inf", [math.inf, -math.inf]),
        (b"caf\xe9\n\x1b[32m3\x1b[0m\r\n\x1a", [3]),
        ("log\r\n-4.5 1\r\n".encode("utf-16"), [-4.5, 1]),
        ("−2".encode(), [-2]),
    ],
)
def test_what_compilers_and_consoles_write(data, numbers):
    assert last_numbers(data) == numbers


def test_nan_in_each_spelling():
    assert all(map(math.isnan, last_numbers(b"NaN -nan -nan(ind)")))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n\n", "printed nothing"),
        (b"1.5\ndone\n", "must hold the fitness.*'done'"),
        (b"cost = 1.5", "must hold the fitness"),
        (b"*******", "must hold the fitness"),
        (b"1_000", "must hold the fitness"),
        (b"1.5,,2.5", "must hold the fitness"),
        (b"3-100", "must hold the fitness"),
        (b"1,5", "one number or two"),
        (b"1,234.5", "one number or two"),
    ],
)
def test_anything_else_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        last_numbers(data)
