"""Imports point towards the core, and importing the package is cheap and silent."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import swarmops

PACKAGE = Path(swarmops.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_in(node):
    """Yield the modules that code imports when it runs, inside functions too."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        for alias in node.names:
            inner = f"{node.module}.{alias.name}"
            yield inner if inner in MODULES else node.module
    for child in ast.iter_child_nodes(node):
        yield from imports_in(child)


def graph(level):
    """Return what each module, or each part of the package, imports of the others."""
    edges = {}
    for module, path in MODULES.items():
        used = set(imports_in(ast.parse(path.read_text("utf-8")))) & MODULES.keys()
        edges.setdefault(level(module), set()).update({level(name) for name in used})
    return {name: used - {name} for name, used in edges.items()}


def test_the_core_imports_no_other_part_and_no_parts_import_each_other():
    parts = graph(lambda module: ".".join(module.split(".")[:2]))
    assert parts["swarmops.core"] == set()
    assert len(list(graphlib.TopologicalSorter(parts).static_order())) == len(parts)


def test_no_modules_import_each_other():
    assert len(list(graphlib.TopologicalSorter(graph(str)).static_order())) == len(MODULES)


def test_importing_every_public_name_is_silent_and_loads_no_extra(tmp_path):
    code = "from swarmops import *; import sys, logging; print(logging.root.handlers, *sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    handlers, *loaded = done.stdout.split()
    assert (handlers, done.stderr, list(tmp_path.iterdir())) == ("[]", "", [])
    extras = {"matplotlib", "tqdm", "loky", "gmpy2", "dask", "distributed", "scipy"}
    assert not extras & set(loaded)
