"""A griffe extension that gives mkdocstrings the public names as they are at run time.

The source alone does not show lazy imports, the constructors that attrs writes, or what a class
inherits from a base that is not public.
"""

import importlib
import inspect
import re
import textwrap

import attrs
import griffe

import swarmops

MODULES = ("", ".maths", ".problems", ".pso", ".report", ".stages")
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (importlib.import_module(f"swarmops{suffix}") for suffix in MODULES)
    for name in module.__all__
    if callable(getattr(module, name))
}
# Only the engine makes objects of these classes, or calls members with these names.
RECEIVED = {"AskTell", "Attempt", "Batch", "Fit", "Fits", "Move", "Run", "Swarm"}
ENGINE_ONLY = {"arithmetic", "check", "launch"}
ENGINE_ONLY |= {"candidate", "crossed", "distinct_agents", "plan", "random_targets"}

SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?: {4}.*\n?)+)", re.MULTILINE)
ENTRY = re.compile(r"^ {4}(\S.*?): (.*(?:\n {8}.*)*)", re.MULTILINE)
EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class PublicNames(griffe.Extension):
    """Replaces what griffe has read from the source with the public names."""

    def on_package(self, *, pkg, **_):
        pkg.members.clear()
        for suffix in MODULES[1:]:
            pkg.set_member(suffix[1:], griffe.Module(suffix[1:], filepath=pkg.filepath))
        for path, thing in PUBLIC.items():
            _, *place = path.split(".")
            pkg.set_member(place, describe(place[-1], thing))
        version = griffe.Docstring("The installed version, as a string.")
        pkg.set_member("__version__", griffe.Attribute("__version__", docstring=version))


def describe(name, thing):
    """Return the griffe object of a class, a function or a property."""
    docstring = griffe.Docstring(markdown(thing))
    if not callable(thing):
        return griffe.Attribute(name, docstring=docstring)
    if not inspect.isclass(thing):
        function = griffe.Function(name, parameters=parameters(thing), docstring=docstring)
        function.labels |= {"classmethod"} if inspect.ismethod(thing) else set()
        function.labels |= {"abstract"} if hasattr(thing, "__isabstractmethod__") else set()
        return function
    cls = griffe.Class(name, docstring=docstring)
    if is_made(thing):
        cls.set_member("__init__", griffe.Function("__init__", parameters=parameters(thing)))
    for member in members(thing):
        cls.set_member(member, describe(member, getattr(thing, member)))
    return cls


def is_made(thing):
    """Tell whether users call this function or constructor."""
    if not inspect.isclass(thing):
        return callable(thing)
    return inspect.isfunction(thing.__init__) and thing.__name__ not in RECEIVED


def is_hidden(cls):
    """Tell whether a class is ours but not public, so that its subclasses must speak for it."""
    return cls.__module__.startswith("swarmops") and cls not in PUBLIC.values()


def base_line(thing):
    """Return a paragraph that names the nearest base class that users know; empty if none."""
    known = [*PUBLIC.values(), ValueError, KeyboardInterrupt]
    bases = [base for base in getattr(thing, "__mro__", ())[1:] if base in known]
    return f"Subclass of ``{bases[0].__name__}``." if bases else ""


def members(cls):
    """Return the names of the documented members that no public base class has already."""
    own = [base for base in cls.__mro__ if base is cls or is_hidden(base)]
    public = [base for base in cls.__mro__[1:] if base in PUBLIC.values()]
    return [
        name
        for base in own
        for name, value in vars(base).items()
        if not (name.startswith("_") or name in ENGINE_ONLY)
        and not any(hasattr(each, name) for each in public)
        and (cls is not swarmops.Batch or f"``{name}``" in cls.__doc__)
        and (inspect.isclass(value) or hasattr(value, "__get__"))
        and getattr(cls, name).__doc__
    ]


def parameters(thing):
    """Return the arguments of a function or a constructor, with their defaults."""
    listed = griffe.Parameters()
    for name, each in inspect.signature(thing).parameters.items():
        default = None if each.default is each.empty else shown(each.default)
        kind = griffe.ParameterKind[each.kind.name.lower()]
        listed.add(griffe.Parameter(name, kind=kind, default=default))
    return listed


def shown(value):
    """Return a default as one would type it, or an ellipsis for one that is computed."""
    if value is attrs.NOTHING:
        return "..."
    if isinstance(value, tuple) and len(value) > 1:
        return f"({', '.join(map(shown, value))})"
    if not attrs.has(cls := type(value)):
        return repr(value)
    now, usual = (attrs.asdict(each, recurse=False) for each in (value, cls()))
    changed = [f"{name}={now[name]!r}" for name in now if now[name] != usual[name]]
    return f"{cls.__name__}({', '.join(changed)})"


def sections(thing):
    """Return the indented text under each of a docstring's headings."""
    return dict(SECTION.findall(inspect.cleandoc(thing.__doc__ or "")))


def entries(thing, *titles):
    """Return the entries of some sections as pairs, after those that a class inherits."""
    arguments = set(inspect.signature(thing).parameters) if is_made(thing) else set()
    found, covered = [], set()
    for owner in getattr(thing, "__mro__", [thing]):
        text = "\n".join(sections(owner).get(title, "") for title in titles)
        for key, description in reversed(ENTRY.findall(text)):
            names = set(key.split(", "))
            is_wanted = owner is thing or is_hidden(owner) or names <= arguments
            if is_wanted and not names & covered:
                found.insert(0, (key, " ".join(description.split())))
                covered |= names
    return found


def markdown(thing):
    """Return a docstring as Markdown. Griffe's parser takes no entry that has several names."""
    prose = SECTION.sub("", inspect.cleandoc(thing.__doc__))
    parts = [base_line(thing), EXAMPLE.sub(r"```pycon\n\g<0>\n```", prose)]
    if inspect.isclass(thing) and attrs.has(thing):
        parts += listing("Arguments and attributes", entries(thing, "Args", "Attributes"))
    else:
        parts += listing("Arguments", entries(thing, "Args"))
        parts += listing("Attributes", entries(thing, "Attributes"))
    if returns := sections(thing).get("Returns"):
        parts += ["**Returns**", textwrap.dedent(returns)]
    parts += listing("Raises", entries(thing, "Raises"))
    return re.sub(r"``([\w.]+)``", linked, "\n\n".join(parts))


def listing(title, pairs):
    """Return the paragraphs of a definition list under a title; none if it is empty."""
    mark = "``" if title == "Raises" else "`"  # only names in double backticks become links
    terms = [
        ", ".join(f"{mark}{name}{mark}" for name in key.split(", ")) + f"\n:   {description}"
        for key, description in pairs
    ]
    return [f"**{title}**", *terms] if terms else []


def linked(match):
    """Return a mention as a link if it names something in the reference."""
    return f"[`{match[1]}`][{TARGETS[match[1]]}]" if match[1] in TARGETS else match[0]


def targets():
    """Yield each way to mention a name, such as ``Ring`` and ``pso.Ring``, with its full path."""
    for path, thing in PUBLIC.items():
        if not path.startswith("swarmops.maths"):  # ``log`` is more often an argument
            inside = members(thing) if inspect.isclass(thing) else []
            for short in (path.partition(".")[2], path.rpartition(".")[2]):
                yield short, path
                yield from ((f"{short}.{name}", f"{path}.{name}") for name in inside)


TARGETS = dict(targets())
