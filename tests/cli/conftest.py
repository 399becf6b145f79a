import json
import shlex
import shutil
import sys
from pathlib import Path

import attrs
import pytest

from swarmops.cli import main


def refuse(word):
    raise ValueError(f"{word} is not JSON")


@attrs.frozen
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in a folder with a user's file, and forget what was imported from it."""
    shutil.copy(Path(__file__).with_name("sample.py"), tmp_path / "mine.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if module and str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def cli(folder, capsys):
    """Run a command line in this process."""

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as leaving:
            status = leaving.code
        return Outcome(status, *capsys.readouterr())

    return run
