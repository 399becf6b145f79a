import datetime

import pytest

from swarmops.hippso.run.run_check import may_run


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("", True),
        ("f 09 30 10 00", False),
        ("f 08 00 09 30", False),
        ("f 09 31 10 00", True),
        ("a 09 00 10 00", True),
        ("a 10 00 11 00", False),
        ("a 10 00 11 00\r\na\t09 00 09 45\r\n", True),
        ("a 09 00 10 00\nf 09 15 09 45", False),
        ("f 23 00 10 00", True),  # no wrap over midnight
        ("f 9 00 10 00", True),
        ("f 09 00 10 00 # note", True),
        ("f 09 00 10", True),
    ],
)
def test_windows_at_half_past_nine(tmp_path, text, allowed):
    (tmp_path / "check").write_text(text)
    assert may_run(tmp_path / "check", datetime.datetime(2020, 1, 1, 9, 30, 59)) is allowed


def test_a_missing_file_allows_everything(tmp_path):
    assert may_run(tmp_path / "missing", datetime.datetime(2020, 1, 1))
