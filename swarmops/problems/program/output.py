"""Reads the numbers in the last line of a program's output."""

import codecs
import locale
import re

from swarmops.support.checks import show

_NUMBER = re.compile(
    # Fortran writes D or Q for the exponent's E, and drops the letter before three digits.
    r"(?P<mantissa>[+-]?(?:\d+\.?\d*|\.\d+))(?:[edq](?P<marked>[+-]?\d+))?"
    r"|(?P<pointed>[+-]?\d*\.\d+)(?P<bare>[+-]\d{3})"
    r"|(?P<special>[+-]?(?:inf|infinity|nan))(?:\([a-z0-9]*\))?",
    re.ASCII | re.IGNORECASE,
)
_GROUPED = re.compile(
    r"^[+-]?\d+,\d+([edq][+-]?\d+)?,?$"  # 1,5
    r"|(^|,)[+-]?[1-9]\d{0,2}[,\xa0\u2009\u202f]\d{3}(\.\d*)?([,\xa0\u2009\u202f]|$)"  # 1,234.5
    r"|(^|,)[+-]?[1-9]\d{0,2}(\.\d{3})+,\d+(,|$)",  # 1.234,5
    re.IGNORECASE,
)
_INVISIBLE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x1a\ufeff\u200b]")  # colours, and file marks


def decoded(data: bytes) -> str:
    """Return output as text: from UTF-8, or else from the system's own encoding.

    Of UTF-16, as PowerShell writes it, the Latin letters survive.
    """
    for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        data = data.removeprefix(mark)
    data = data.replace(b"\0", b"")
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode(locale.getpreferredencoding(False), "replace")
    return _INVISIBLE.sub("", text)


def last_numbers(data: bytes) -> list[float]:
    """Return the numbers in the last line that is not blank, or raise a ``ValueError``."""
    lines = decoded(data).strip().splitlines()
    if not lines:
        raise ValueError("it printed nothing, where its last line must hold the fitness")
    numbers = []
    for word in re.split(r"[ \t;]+", lines[-1].replace("−", "-")):
        if _GROUPED.search(word):
            raise ValueError(
                f"its last line has {show(word)}, which could be one number or two; "
                "use a decimal point, no grouped digits, and spaces between numbers"
            )
        for part in word.split():
            numbers += [
                _number(each, lines[-1])
                for each in part.removesuffix(",").split(",")
                if part != ","
            ]
    return numbers or [_number("", lines[-1])]


def _number(word: str, line: str) -> float:
    if not (match := _NUMBER.fullmatch(word)):
        raise ValueError(
            f"its last line must hold the fitness, then any constraints, got {show(line.strip())}"
        )
    if match["special"]:
        return float(match["special"])
    return float(f"{match['mantissa'] or match['pointed']}e{match['marked'] or match['bare'] or 0}")
