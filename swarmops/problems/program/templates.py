"""Input files of a program, with places for the values of variables."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from swarmops.problems.program.command import as_text
from swarmops.support.checks import InputError, InputTypeError, show

_FORMAT = r"(?:.?[<>=^])?[-+ ]?z?#?0?\d*[,_]?(?:\.\d+)?[b-gnosxEFGX%]?"
_MARKED = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


@attrs.frozen
class Template:
    """A file as it was when the ``Program`` was made. All but the places keeps its bytes.

    Attributes:
        name: Its path within a call's folder.
        pieces: Texts in turn with the name and the format of a place.
    """

    name: str
    pieces: tuple[Any, ...]
    encoding: str
    mode: int = attrs.field(eq=False)

    @classmethod
    def read(cls, path: Any, names: Iterable[str]) -> Template:
        """Read a file, in which ``{name}`` or ``{name:format}`` is a place for a variable."""
        if not isinstance(path, str | os.PathLike):
            raise InputTypeError(f"each of the templates must be a path, got {show(path)}")
        if not (file := Path(path).expanduser()).is_file():
            raise InputError(f"the template {os.fspath(path)!r} is not a file")
        data = file.read_bytes()
        encoding = _MARKED.get(data[:2], "utf-8")
        place = rf"\{{({'|'.join(map(re.escape, names))})(?::({_FORMAT}))?\}}"
        pieces = re.split(place, data.decode(encoding, "surrogateescape"))
        is_inside = not file.anchor and ".." not in file.parts
        name = file.as_posix() if is_inside else file.name
        return cls(name, tuple(pieces), encoding, file.stat().st_mode & 0o777 | 0o200)

    def fields(self) -> Iterator[tuple[str, str]]:
        """Yield the name and the format of each place."""
        for name, form in zip(self.pieces[1::3], self.pieces[2::3], strict=True):
            yield name, form or ""

    def write(self, folder: str, point: Mapping[str, Any]) -> None:
        """Write a copy with the values in, and nothing for an absent one."""
        text = self.pieces[0] + "".join(
            (as_text(point[name], form, self.name) if name in point else "") + after
            for (name, form), after in zip(self.fields(), self.pieces[3::3], strict=True)
        )
        (file := Path(folder, self.name)).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(text.encode(self.encoding, "surrogateescape"))
        file.chmod(self.mode)


def read_templates(paths: Any, names: Iterable[str]) -> tuple[Template, ...]:
    """Read one template or several."""
    listed = paths if isinstance(paths, list | tuple) else [paths]
    templates = tuple(Template.read(path, names) for path in listed)
    copies = [each.name for each in templates]
    for name in {name for name in copies if copies.count(name) > 1}:
        raise InputError(f"two templates would both be copied to {name!r}; rename one")
    return templates
