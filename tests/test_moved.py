"""Imports, pickles and stored files from before the modules moved."""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import swarmops
from swarmops._moved import MODULES
from swarmops.storage import classes

_, *LINES = Path(__file__).with_name("former_names.txt").read_text("utf-8").splitlines()
FORMER = {module: names for module, *names in map(str.split, LINES)}


@pytest.mark.parametrize("module", FORMER)
def test_a_former_name_imports_and_unpickles_as_the_present_object(module):
    for name in FORMER[module]:
        thing = getattr(importlib.import_module(module), name)
        assert thing is getattr(sys.modules[thing.__module__], thing.__name__)
        assert pickle.loads(f"c{module}\n{name}\n.".encode()) is thing
        if name in swarmops.__all__ and not module.startswith(("swarmops.cli", "swarmops.hippso")):
            assert thing is getattr(swarmops, name)


def test_a_pickle_may_be_the_first_to_import_the_package():
    code = r"import pickle; print(pickle.loads(b'cswarmops.core.results\nResult\n.').__module__)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == f"{swarmops.Result.__module__}\n"


def test_no_present_module_hides_a_former_one():
    package = Path(swarmops.__file__).parent
    paths = [package.joinpath(*module.split(".")) for module in MODULES]
    assert not [p for p in paths if (p / "__init__.py").exists() or p.with_suffix(".py").exists()]


def test_what_never_existed_is_still_an_import_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("swarmops.core.nothing")
    with pytest.raises(ImportError):
        from swarmops.core.results import Nothing  # noqa: F401


def test_a_users_class_is_not_taken_for_one_of_ours_with_its_former_name():
    ours = importlib.import_module("swarmops.pso.box").Box
    fields = set(attrs.fields_dict(ours))
    theirs = attrs.make_class("Box", sorted(fields))
    assert classes.find("Box", "swarmops.pso.box", fields) is ours
    assert classes.find("Box", "their_module", fields) is theirs
