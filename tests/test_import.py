"""Importing the package is cheap and silent, and editors see the names that programs do."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import swarmops


def test_the_names_for_type_checkers_are_the_lazy_ones():
    tree = ast.parse(Path(swarmops.__file__).read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    homes = {alias.asname: node.module for node in imports for alias in node.names if alias.asname}
    assert sorted(homes) == swarmops.__all__
    for name, module in homes.items():
        assert getattr(swarmops, name) is getattr(sys.modules[module], name)


@pytest.mark.slow
def test_importing_every_public_name_is_silent_and_loads_no_extra(tmp_path):
    code = "from swarmops import *; import sys, logging; print(logging.root.handlers, *sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    handlers, *loaded = done.stdout.split()
    assert (handlers, done.stderr, list(tmp_path.iterdir())) == ("[]", "", [])
    extras = {"matplotlib", "tqdm", "loky", "gmpy2", "dask", "distributed", "scipy"}
    assert not extras & set(loaded)
