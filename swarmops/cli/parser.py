"""An argument parser that answers a mistake with one line and the nearest valid word."""

import argparse
import difflib
import itertools
import re
import sys
from typing import Any, NoReturn

from swarmops.support import checks
from swarmops.support.checks import InputError
from swarmops.support.printing import say


class Parser(argparse.ArgumentParser):
    """Raises ``InputError`` for a mistake. It takes no abbreviations: new flags break them."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        options.setdefault("allow_abbrev", False)
        super().__init__(**options)
        # Otherwise -1e-3 is taken for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse, but first look for a misspelt flag, whose value argparse would blame."""
        words = sys.argv[1:] if args is None else list(args)
        own = words if self._subparsers is None else words[:1]
        for word in itertools.takewhile(lambda word: word != "--", own):
            flag = word.partition("=")[0]
            if flag.startswith("--") and flag not in self._option_string_actions:
                raise InputError(f"unknown flag {checks.show(flag)}; {self._hint(flag)}")
        return super().parse_known_args(words, namespace)

    def _print_message(self, message: str, file: Any = None) -> None:
        say(message, file, end="")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            name = action.option_strings[-1] if action.option_strings else action.metavar
            checks.one_of(str(name or action.dest).lower(), value, map(str, action.choices))

    def _hint(self, flag: str) -> str:
        names = [known[2:] for known in self._option_string_actions if known.startswith("--")]
        for near in difflib.get_close_matches(flag[2:].lower(), names, n=1, cutoff=0.7):
            return f"did you mean '--{near}'?"
        if "set" in names:
            return (
                f"see `{self.prog} --help`, or for a method's parameter use --set {flag[2:]}=VALUE"
            )
        return f"see `{self.prog} --help`"
