"""Running configurations in tests, and comparing their rows with HiPPSO's."""

from decimal import Decimal
from pathlib import Path

from swarmops.hippso.config.reader import parse_settings
from swarmops.hippso.run import commands

CASES = Path(__file__).parent / "cases"
SHORT_CASES = sorted(CASES.glob("*.conf"))
HEADER = "filePrefix run\nincludeSystemTimeInFilename false\n"


def ignore(message):
    pass


def parse(text):
    return parse_settings(text.split("\n"), "run.conf", ignore)


def run(text):
    """Start a configuration in the present folder, and return its statistics."""
    Path("run.conf").write_text(HEADER + text)
    commands.start(Path("run.conf"), ignore)
    return statistics(Path())


def agree(got, expected):
    """Words must match; numbers must agree to 15 digits, or be below 1e-60 where 0 is expected."""
    if {got, expected} & {"inf", "-inf", "nan"}:
        return got == expected
    got, expected = Decimal(got), Decimal(expected)
    return abs(got - expected) <= (abs(expected) * Decimal("1e-15") or Decimal("1e-60"))


def statistics(folder, prefix="run"):
    """The text of each STAT file, by the statistic's name."""
    start = f"{prefix}.STAT."
    return {path.name[len(start) : -4]: path.read_text() for path in folder.glob(start + "*.txt")}
