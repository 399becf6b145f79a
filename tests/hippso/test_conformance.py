"""Our rows against those that HiPPSO wrote; see cases/README.md."""

import pytest

from tests.hippso.support import CASES, SHORT_CASES, agree, run

LONG_CASES = sorted(CASES.glob("long/*.conf"))


@pytest.mark.slow
def test_two_particles_freeze_at_a_fixed_64_bits_as_they_do_in_hippso():
    text = (CASES / "long/rosenbrock-2-particles-self-adjusting.conf").read_text()
    written = run(text + "initialPrecision 64\ncheckPrecision never\nsteps 6000")
    assert round(float(written["BestValue"].split()[-1]), 1) == 6452.0
    assert list(map(float, written["Potential"].split()[-4:])) == [0, 0, 0, 0]


def test_no_case_has_gone_missing():
    assert (len(SHORT_CASES), len(LONG_CASES)) == (46, 2)


@pytest.mark.parametrize(
    "case",
    SHORT_CASES + [pytest.param(case, marks=pytest.mark.slow) for case in LONG_CASES],
    ids=lambda case: case.stem,
)
def test_rows_agree_with_hippso(case):
    expected = {}
    for name, *row in map(str.split, case.with_suffix(".txt").read_text().splitlines()):
        expected.setdefault(name, []).append(row)
    written = run(case.read_text())
    if case in LONG_CASES:
        del written["Bits"]
    assert written.keys() == expected.keys()
    for name, text in written.items():
        for row, wanted in zip(map(str.split, text.splitlines()), expected[name], strict=True):
            assert (row[0], len(row)) == (wanted[0], len(wanted))
            assert all(map(agree, row, wanted)), (name, row, wanted)
