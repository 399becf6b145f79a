from pathlib import Path

import pytest

from swarmops.cli import main
from tests.hippso.support import HEADER, statistics


def test_a_prefix_may_begin_in_the_home_folder(monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(Path("home").resolve()))
    Path("run.conf").write_text(HEADER + "filePrefix ~/runs/first")
    assert main(["hippso", "run.conf"]) == 0
    assert Path("home/runs/first.backup").exists() and not Path("~").exists()


@pytest.mark.parametrize(("check", "bits"), [("all", 768), ("never", 256)])
def test_a_run_that_shows_more_bits_than_were_asked_for_says_why(check, bits, capsys):
    shown = "showStatistics 0 0 1\nshowNamedStatistic Bits precision"
    Path("run.conf").write_text(f"{HEADER}initialPrecision 256\ncheckPrecision {check}\n{shown}")
    assert main(["hippso", "run.conf"]) == 0
    assert float(statistics(Path())["Bits"].split()[1]) == bits
    assert ("starts with 768 bits, since" in capsys.readouterr().err) == (bits == 768)
