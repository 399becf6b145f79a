"""What can go wrong with a configuration and with its run."""

import attrs

from swarmops.support.checks import InputError


class ConfigurationError(InputError):
    """A mistake in a configuration file, found before anything is written."""


class RunError(RuntimeError):
    """A run met a state that it cannot go on from, such as an objective that is NaN."""


@attrs.frozen
class Place:
    """The location of a word in a configuration file, for error messages."""

    file: str
    line: int
    word: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}, word {self.word}"

    def error(self, message: str) -> ConfigurationError:
        return ConfigurationError(f"{self}: {message}")


def quoted(word: str) -> str:
    """Quote a user's word for a message, shortened and with control characters escaped."""
    return repr(word if len(word) <= 60 else word[:57] + "...")
