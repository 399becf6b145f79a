"""Writes and reads swarmops files: whole or not at all, and with no code in them."""

import contextlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from swarmops._moved import UNCOMPARED, present_label
from swarmops.storage.classes import UnknownClassError
from swarmops.storage.trees import Decoder, Encoder
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.version import __version__
from swarmops.support.writing import write_bytes

Path: TypeAlias = str | os.PathLike[str]

VERSION = 2
_MAGIC = b"swarmops file format "
_LONGEST_LINE = 1000
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def checked_path(name: str, path: Any) -> str:
    """Return a path as an absolute one, so that a fitness that changes directory does no harm."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputTypeError(f"{name} must be the path of a file, got {show(path)}")
    resolved = os.path.realpath(os.path.expanduser(os.fsdecode(path)))
    if os.path.exists(resolved) and not os.path.isfile(resolved):
        raise InputError(f"{name} must be the path of a regular file, got {os.fspath(path)!r}")
    return resolved


def save(path: Path, kind: str, content: Any, identity: Mapping[str, Any] | None = None) -> None:
    """Replace the file in one step. On any failure, the previous one stays as it was.

    Args:
        kind: What the content is, so that no reader takes it for something else.
        content: A tree of attrs objects, arrays and plain values. ``classes`` says how the
            classes of those objects may change later.
        identity: Plain values, by label, that say which work the content belongs to.
    """
    encoder = Encoder()
    document = {
        "identity": {label: encoder.encode(value) for label, value in (identity or {}).items()},
        "content": encoder.encode(content),
    }
    text = json.dumps(document, separators=(",", ":")).encode() + b"\n"
    header = {
        "kind": kind,
        "writer": __version__,
        "text": len(text),
        "data": len(encoder.data),
        "crc32": zlib.crc32(encoder.data, zlib.crc32(text)),
    }
    head = b"%s%d\n%s\n" % (_MAGIC, VERSION, json.dumps(header).encode())
    write_bytes(checked_path("path", path), head, text, encoder.data)


def load(path: Path, kind: str, identity: Mapping[str, Any] | None = None) -> Any:
    """Return what ``save`` stored, if the file is whole, of this kind and for this identity."""
    file = File(path, kind)
    if identity is not None:
        file.require(identity)
    return file.content()


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report content of the wrong form as a fault of the file."""
    try:
        yield
    except InputError:
        raise
    except UnknownClassError as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    except _MALFORMED as error:
        raise InputError(f"{path} is damaged: its content is malformed ({show(error)})") from error


class File:
    """A file that has been read and found whole, and is of one of the given kinds."""

    def __init__(self, path: Path, *kinds: str) -> None:
        self._path = checked_path("path", path)
        with open(self._path, "rb") as file:
            self._check_version(file.readline(_LONGEST_LINE))
            line, body = file.readline(_LONGEST_LINE), memoryview(file.read())
        if not line.endswith(b"\n") and not body:
            raise self.error("is truncated: it ends inside its header")
        with reading(self._path):
            header = json.loads(line)
            self._check_body(header, body)
            self.kind: str = header["kind"]
            self._document = json.loads(bytes(body[: header["text"]]))
            self._data = body[header["text"] :]
        if self.kind not in kinds:
            raise self.error(f"is of the kind {show(self.kind)}, where {kinds[0]!r} is needed")

    def require(self, identity: Mapping[str, Any]) -> dict[str, Any]:
        """Return the file's labels, if each has the same value in ``identity``.

        A label's first word names what differs. Labels that the file lacks are not compared, so
        a later version may add some.
        """
        with reading(self._path):
            decode = Decoder(self._data, plain=True).decode
            labels = self._document["identity"]
            stored = {label: present_label(decode(node)) for label, node in labels.items()}
        for label, value in stored.items():
            owner, _, argument = label.rpartition(".")
            if (str(stored.get(owner)), argument) in UNCOMPARED:
                continue
            if label not in identity or repr(identity[label]) != repr(value):
                now = show(identity[label]) if label in identity else "absent"
                raise self.error(
                    f"is from another {label.partition('.')[0]}: {label} is {show(value)} in the "
                    f"file and {now} in this call; use another path, or delete it to start afresh"
                )
        return stored

    @property
    def entries(self) -> list[str]:
        """The names of the content's entries."""
        return [name for name, _ in self._document["content"]["dict"]]

    def content(self, part: str | None = None, *, plain: bool = False) -> Any:
        """Return the content, or one entry of it. With ``plain``, attrs objects are refused."""
        with reading(self._path):
            node = self._document["content"]
            if part is not None:
                node = dict(node["dict"])[part]
            return Decoder(self._data, plain=plain).decode(node)

    def error(self, fault: str) -> InputError:
        """Return an error that names the file."""
        return InputError(f"{self._path} {fault}")

    def _check_version(self, line: bytes) -> None:
        if _MAGIC.startswith(line) or (line.startswith(_MAGIC) and not line.endswith(b"\n")):
            raise self.error(
                "is truncated: " + ("it ends in its first line" if line else "it is empty")
            )
        number = line.removeprefix(_MAGIC).strip()
        if not line.startswith(_MAGIC) or not number.isdigit() or not int(number):
            raise self.error("is not a swarmops file")
        if int(number) > VERSION:
            raise self.error(
                f"is from a newer version of swarmops: it has format {int(number)}, and "
                f"swarmops {__version__} reads up to format {VERSION}"
            )

    def _check_body(self, header: dict[str, Any], body: memoryview) -> None:
        missing = header["text"] + header["data"] - len(body)
        if missing > 0:
            raise self.error(f"is truncated: its last {missing:,} bytes are missing")
        if missing or zlib.crc32(body) != header["crc32"]:
            raise self.error("is damaged: its checksum does not match")
