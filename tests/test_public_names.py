"""The public names and their signatures, so that a break shows.

After adding a name or an argument, rewrite the list with `python -m tests.test_public_names`.
A released line may gain arguments that have defaults, and must not change otherwise.
"""

import ast
import collections
import inspect
from pathlib import Path

import attrs
import pytest

import swarmops

LIST = Path(__file__).with_name("public_names.txt")
MODULES = [
    swarmops,
    swarmops.maths,
    swarmops.problems,
    swarmops.pso,
    swarmops.report,
    swarmops.stages,
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}
# Users receive these and never make one. Of a batch, only the documented members are promised.
RECEIVED = (swarmops.AskTell, swarmops.Batch, swarmops.Fit, swarmops.Fits, swarmops.Run)


class Shown(str):
    __repr__ = str.__str__


def signature(function):
    """Return the arguments and their defaults; annotations differ between versions of Python."""

    def plain(argument):
        default = argument.default
        if not isinstance(default, bool | int | float | str | tuple | type(None) | type):
            default = Shown(type(default).__name__)
        return argument.replace(annotation=argument.empty, default=default)

    return inspect.Signature(map(plain, inspect.signature(function).parameters.values()))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield f"{name}{signature(thing)}"
        return
    bases = [base.__name__ for base in thing.__mro__[1:] if base in PUBLIC.values()]
    is_made = inspect.isfunction(thing.__init__) and thing not in RECEIVED
    arguments = signature(thing.__init__) if is_made else ""
    yield f"{name}{arguments}" + (f" is a {bases[0]}" if bases else "")
    inherited = [base for base in thing.__mro__[1:] if base in PUBLIC.values()]
    fields = attrs.fields_dict(thing) if attrs.has(thing) else {}
    for member in sorted(dir(thing)):
        foreign = any(hasattr(base, member) for base in [*inherited, BaseException, tuple])
        internal = thing is swarmops.Batch and f"``{member}``" not in thing.__doc__
        if not (member.startswith("_") or foreign or internal or member in fields):
            value = getattr(thing, member)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"    .{member}{signature(value) if is_method else ''}"


def listing():
    return [line for name, thing in PUBLIC.items() for line in describe(name, thing)]


def test_the_public_names_and_signatures_are_as_listed():
    assert listing() == LIST.read_text("utf-8").splitlines()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring(name):
    assert PUBLIC[name].__doc__


def test_no_public_name_also_names_another_class():
    paths = Path(swarmops.__file__).parent.rglob("*.py")
    nodes = (node for path in paths for node in ast.parse(path.read_text("utf-8")).body)
    counts = collections.Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name in PUBLIC if counts[name.rpartition(".")[2]] > 1]


if __name__ == "__main__":
    LIST.write_text("\n".join(listing()) + "\n", "utf-8")
