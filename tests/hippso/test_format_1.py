"""Backups written by release 0.1.0 must go on for good. Never rewrite one to make a test pass.

Each folder in `format_1` holds what `swarmops hippso run.conf` wrote, with a backup from step 15
and the one from the end.
"""

import shutil
from pathlib import Path

import pytest

from swarmops.cli import main
from tests.hippso.support import statistics

RUNS = sorted(path.parent for path in Path(__file__).parent.glob("format_1/*/run.conf"))


def rows_after(step, folder):
    return {
        name: [row for row in text.splitlines() if int(row.split()[0]) > step]
        for name, text in statistics(folder).items()
    }


@pytest.mark.parametrize("stored", RUNS, ids=lambda folder: folder.name)
def test_a_backup_from_half_way_gives_the_rows_of_the_unbroken_run(stored):
    assert (
        main(["hippso", "restart", str(stored / "run.conf"), str(stored / "run.S15.backup")]) == 0
    )
    assert rows_after(0, Path()) == rows_after(15, stored) != {}


@pytest.mark.parametrize("stored", RUNS, ids=lambda folder: folder.name)
def test_a_finished_backup_goes_on_for_more_steps(stored):
    longer = (stored / "run.conf").read_text().replace("steps 30", "steps 40")
    Path("unbroken").mkdir()
    Path("unbroken.conf").write_text(longer.replace("filePrefix run", "filePrefix unbroken/run"))
    assert main(["hippso", "unbroken.conf"]) == 0
    shutil.copytree(stored, ".", dirs_exist_ok=True)
    Path("run.conf").write_text(longer)
    assert main(["hippso", "restart", "run.conf", "run.backup"]) == 0
    assert statistics(Path()) == statistics(Path("unbroken")) != statistics(stored)
