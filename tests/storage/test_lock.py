import copy
import errno
import os
import pickle
import stat
import subprocess
import sys

import pytest

from swarmops import LUS, MESH, InputError, Result, minimize, tune
from swarmops.problems import Sphere

SPHERE = Sphere(2, max_evaluations=20)
CALLS = [
    lambda path: LUS(SPHERE).optimize(checkpoint=path),
    lambda path: LUS(SPHERE).ask_tell(checkpoint=path),
    lambda path: LUS(SPHERE).ask_tell().save(path),
    lambda path: MESH(SPHERE).landscape(checkpoint=path),
]
WRITER = """
import sys
from swarmops import LUS
from swarmops.problems import Sphere

LUS(Sphere(2)).optimize(seed=1, checkpoint=sys.argv[1], callback=lambda _: input("waiting\\n"))
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


@pytest.mark.slow
def test_a_second_process_is_refused_until_the_first_is_killed(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER, path], **pipes) as writer:
        try:
            writer.stdout.readline()
            saved = path.read_bytes()
            for call in CALLS:
                with pytest.raises(InputError, match="run is in use by another process"):
                    call(path)
            assert path.read_bytes() == saved
        finally:
            writer.kill()
    assert LUS(Sphere(2)).optimize(max_evaluations=9, checkpoint=path).seed == 1
    assert os.listdir(path.parent) == ["run"]


@pytest.mark.parametrize("call", CALLS)
def test_a_second_call_in_one_process_is_refused(call, path):
    with pytest.raises(InputError, match="in use by another call"):
        LUS(SPHERE).optimize(checkpoint=path, callback=lambda _: call(path))
    assert LUS(SPHERE).optimize(checkpoint=path).evaluations == 20


def test_a_second_tuning_is_refused(path):
    def nested(number):
        if path.exists():
            tune(LUS(), SPHERE, budget=2000, checkpoint=path)
        return SPHERE

    with pytest.raises(InputError, match="in use by another call"):
        tune(LUS(), instances=nested, budget=2000, checkpoint=path)


def test_a_search_gives_its_file_up_to_a_later_one(path):
    old, new = (LUS(SPHERE).ask_tell(seed=1, checkpoint=path) for _ in range(2))
    for _ in range(3):
        new.tell(abs(new.ask()[:, 0]))  # a value below 0 would be acceptable, and end the search
    new.save(path)
    with pytest.warns(UserWarning, match="has taken .* over") as caught:
        old.tell(old.ask()[:, 0])
    assert (len(caught), Result.load(path).evaluations) == (1, 3)
    while not new.done:
        new.tell(new.ask()[:, 0])
    assert os.listdir(path.parent) == ["run"]


@pytest.mark.parametrize(
    "call", [CALLS[0], CALLS[3], lambda path: LUS(SPHERE).ask_tell(seed=2, checkpoint=path)]
)
def test_a_call_that_is_refused_leaves_a_search_its_file(call, path):
    search = LUS(SPHERE).ask_tell(seed=1, checkpoint=path)
    with pytest.raises(InputError, match=r"another seed|of the kind"):
        call(path)
    search.tell(search.ask()[:, 0])
    assert Result.load(path).evaluations == 1
    assert sorted(os.listdir(path.parent)) == [".run.lock", "run"]


def test_a_finished_search_cannot_save_over_a_call_that_has_its_file(path):
    search = LUS(SPHERE).ask_tell(max_evaluations=1, checkpoint=path)
    search.tell(search.ask()[:, 0])
    path.unlink()
    with pytest.raises(InputError, match="in use by another call"):
        LUS(SPHERE).optimize(checkpoint=path, callback=lambda _: search.save(path))


@pytest.mark.parametrize("duplicate", [pickle.dumps, copy.copy])
def test_a_search_that_is_copied_names_the_way_to_keep_it(duplicate):
    with pytest.raises(TypeError, match=r"search.save\(path\)"):
        duplicate(LUS(SPHERE).ask_tell())


def test_a_file_system_without_locks_still_takes_checkpoints(path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "lockf", refuse)
    assert CALLS[0](path) == Result.load(path)


def test_a_blocked_rename_is_tried_again_and_then_the_folder_is_synced(path, monkeypatch):
    events, replace = [], os.replace

    def rename(*names):
        events.append("rename")
        if events.count("rename") < 3:
            raise PermissionError(errno.EACCES, "in use")
        replace(*names)

    monkeypatch.setattr(os, "replace", rename)
    monkeypatch.setattr(os, "fsync", lambda file: events.append(stat.S_IFMT(os.fstat(file)[0])))
    LUS(SPHERE).optimize().save(path)
    folder = [stat.S_IFDIR] * (os.name == "posix")
    assert events == [stat.S_IFREG, *["rename"] * 3, *folder]


@pytest.mark.slow
def test_a_checkpoint_can_be_read_before_its_first_value(path):
    assert minimize(lambda x: Result.load(path).evaluations, [(0, 1)], checkpoint=path).fitness == 0
