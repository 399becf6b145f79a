"""Users' files, however an editor has saved them."""

import json
import subprocess
import sys
import traceback

import pytest

from tests.cli.test_process import without

LINE = "optimize {0}:Beam --method {0}:Jiggle --evaluations 50 --runs 2 --seed 1 --json"


def save(folder, name, encoding):
    text = "# Größe\n" + (folder / "mine.py").read_text()
    (folder / name).write_text(text, encoding=encoding, newline="\r\n")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("saved.py", "utf-8-sig"),
        ("saved.py", "utf-16"),
        ("saved.py", "utf-16-be"),
        ("SAVED.PY", "utf-8"),
        ("größe.Py", "utf-32"),
    ],
)
def test_a_file_gives_the_same_result_however_it_was_saved(cli, folder, name, encoding):
    save(folder, name, encoding)
    assert cli(LINE.format(name)).json == cli(LINE.format("mine.py")).json


@pytest.mark.slow
@pytest.mark.parametrize(("name", "encoding"), [("wide.py", "utf-16"), ("LOUD.PY", "utf-8")])
def test_workers_import_such_a_file_too_and_nothing_is_left_behind(cli, folder, name, encoding):
    save(folder, name, encoding)
    (folder / "temporary").mkdir()
    environment = without(["loky", "cloudpickle"], folder) | {"TMPDIR": str(folder / "temporary")}
    command = [sys.executable, "-m", "swarmops", *LINE.format(name).split(), "--workers", "2"]
    printed = subprocess.check_output(command, env=environment, timeout=120)
    assert json.loads(printed) == cli(LINE.format("mine.py")).json
    assert list((folder / "temporary").iterdir()) == []


def test_a_file_in_utf_16_knows_its_path_and_its_neighbors_and_shows_its_lines(cli, folder):
    (folder / "wide.py").write_text("import mine\nraise KeyError(__file__)", encoding="utf-16")
    with pytest.raises(KeyError) as caught:
        cli("optimize wide.py")
    assert caught.value.args == (str(folder / "wide.py"),)
    assert traceback.extract_tb(caught.tb)[-1].line == "raise KeyError(__file__)"


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.py", "\nx = 'ß'".encode("cp1252"), "a.py is in an unknown encoding: save that file"),
        ("a.py", "x = 1".encode("utf-16")[:-1], "damaged at byte 10: save it as UTF-8"),
        ("a.py", b"\nimport wide", "as UTF-16 does: save that file as UTF-8 (a.py, line 2)"),
        ("json.PY", b"", "another module is called 'json'"),
    ],
)
def test_a_file_that_cannot_be_used_is_told_why(cli, folder, name, data, message):
    save(folder, "wide.py", "utf-16")
    (folder / name).write_bytes(data)
    outcome = cli(f"optimize {name}")
    assert outcome.status == 2
    assert message in outcome.err
