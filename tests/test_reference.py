"""The docstrings of the public names are complete, and docs/api shows each name once."""

import inspect
import re
from pathlib import Path

from tests.test_public_names import PUBLIC, describe

PAGES = Path(__file__).parent.parent / "docs" / "api"
NAMES = [*PUBLIC, "swarmops.__version__"]
# Constructors and members that only the engine calls.
RECEIVED = {"AskTell", "Attempt", "Batch", "Fit", "Fits", "Move", "Run", "Swarm"}
LEFT_OUT = {"arithmetic", "check", "launch"}
LEFT_OUT |= {"candidate", "crossed", "distinct_agents", "plan", "random_targets"}


def walk(path, thing):
    """Yield the path and the value of a class or a function of ours, and of a class's members."""
    if not (callable(thing) and thing.__module__.startswith("swarmops")):
        return
    yield path, thing
    for member in re.findall(r"^    \.(\w+)", "\n".join(describe(path, thing)), re.MULTILINE):
        if member not in LEFT_OUT:
            yield from walk(f"{path}.{member}", getattr(thing, member))


CALLABLES = {path: value for entry in PUBLIC.items() for path, value in walk(*entry)}
# ``describe`` skips this one, since a tuple has a method of that name.
CALLABLES["swarmops.Solutions.index"] = PUBLIC["swarmops.Solutions"].index


def arguments_without_entry(thing):
    owners = [thing]
    if inspect.isclass(thing):
        if thing.__name__ in RECEIVED or not inspect.isfunction(thing.__init__):
            return []
        owners = thing.__mro__
    text = "\n\n".join(inspect.cleandoc(owner.__doc__ or "") for owner in owners)
    sections = re.findall(r"^(?:Args|Attributes):\n((?: {4}.*\n)+)", text + "\n", re.MULTILINE)
    keys = re.findall(r"^ {4}(\w[\w, ]*): \S", "".join(sections), re.MULTILINE)
    entered = {"self", *re.findall(r"\w+", " ".join(keys))}
    return [name for name in inspect.signature(thing).parameters if name not in entered]


def hides_what_it_returns(thing):
    if inspect.isclass(thing) or inspect.signature(thing).return_annotation in (None, "None"):
        return False
    text = inspect.cleandoc(thing.__doc__ or "")
    return not (text.startswith(("Return ", "Tell whether ")) or "\nReturns:\n    " in text)


def test_docstrings_cover_every_argument_and_returned_value():
    faults = []
    for path, thing in CALLABLES.items():
        faults += [f"{path}: no entry for {name}" for name in arguments_without_entry(thing)]
        faults += [f"{path}: does not say what it returns"] * hides_what_it_returns(thing)
    assert not faults, "\n".join(faults)


def test_the_reference_shows_each_public_name_once():
    text = "\n".join(page.read_text("utf-8") for page in PAGES.glob("*.md"))
    assert sorted(re.findall(r"^::: (\S+)", text, re.MULTILINE)) == sorted(NAMES)
