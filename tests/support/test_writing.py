import errno
import os
from pathlib import Path

import pytest

from swarmops import DE, Table
from swarmops.cli import main, paste, pictures
from swarmops.support.writing import write_text


def draw(path):
    with pictures.drawing(path):
        pass


def write_form(path):
    if main(["hippso", "form", path]):
        raise OSError


WRITERS = {
    "table.csv": Table(["a"], [[1]]).save,
    "table.json": Table(["a"], [[1]]).save,
    "tuned.py": lambda path: paste.save_module(DE(), path),
    "picture.svg": draw,
    "form.html": write_form,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_fails_leaves_the_file_that_was_there(name, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    WRITERS[name](str(path := tmp_path / name))
    path.write_bytes(earlier := path.read_bytes() + b" ")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises((OSError, ValueError)):
        WRITERS[name](str(path))
    assert (path.read_bytes(), os.listdir(tmp_path)) == (earlier, [name])


@pytest.mark.skipif(os.name != "posix", reason="needs links and named pipes")
def test_a_link_is_followed_and_a_pipe_stays_one(tmp_path):
    Path(link := tmp_path / "link").symlink_to("file")
    write_text(link, "text")
    assert link.is_symlink() and (tmp_path / "file").read_text() == "text"
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "text")
        assert reader.read() == "text"
