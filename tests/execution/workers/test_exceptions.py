"""Exceptions that pickle cannot carry keep their type and all that can be sent."""

import builtins
import errno
import pickle
import sys
import threading

import attrs
import pytest

from swarmops.execution.workers.exceptions import PackedException


def sent(error):
    return pickle.loads(pickle.dumps(PackedException.of(error, pickle.dumps))).exception()


class Stalled(Exception):
    def __init__(self, steps):
        self.steps, self.lock = steps, threading.Lock()

    def __str__(self):
        return f"stalled after {self.steps} steps"


class NoMesh(OSError):
    def __init__(self, path):
        super().__init__(errno.ENOENT, "no mesh", path)
        self.lock = threading.Lock()


@attrs.frozen
class Diverged(Exception):
    step: int
    lock: object = attrs.Factory(threading.Lock)


def test_an_attribute_that_cannot_be_sent_costs_no_other():
    error = sent(Stalled(3))
    assert (type(error), str(error)) == (Stalled, "stalled after 3 steps")
    assert "lock object" in error.lock


def test_an_os_error_keeps_its_number_and_file():
    error = sent(NoMesh("wing.msh"))
    assert (type(error), error.errno, error.filename) == (NoMesh, errno.ENOENT, "wing.msh")
    assert str(error) == str(NoMesh("wing.msh"))


def test_a_frozen_exception_keeps_its_slots():
    error = sent(Diverged(7))
    assert (type(error), error.step) == (Diverged, 7)


def test_a_class_that_cannot_be_sent_comes_as_its_base():
    class Local(ZeroDivisionError):
        pass

    error = sent(Local("no stiffness"))
    assert (type(error), error.args) == (ZeroDivisionError, ("no stiffness",))
    assert "Local: no stiffness" in str(error.__cause__)


@pytest.mark.skipif(sys.version_info < (3, 11), reason="there are no exception groups")
def test_a_group_keeps_its_members():
    error = sent(builtins.ExceptionGroup("two meshes", [Stalled(1), KeyError("k")]))
    assert error.message == "two meshes"
    assert [type(member) for member in error.exceptions] == [Stalled, KeyError]
