"""A table-driven parser for the lines of a HiPPSO configuration file.

A `Grammar` maps each word to a `Keyword`, which lists the readers of the arguments that follow it.
Reading gives a `Term`: the word with its arguments, some of which are terms again.
Readers are plain data, so that the form can offer whatever they accept.
"""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from swarmops.hippso import limits
from swarmops.hippso.errors import Place, quoted

INTEGER = re.compile(r"([+-]?)([0-9]+)")
REAL = re.compile(r"[+-]?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TYPOGRAPHIC_MINUS = "\u2212"


@attrs.define
class Words:
    """The words of one line, taken from left to right. `bits` is the file's initial precision."""

    file: str
    line: int
    words: Sequence[str]
    bits: int = 64
    taken: int = 0
    depth: int = 0

    @property
    def place(self) -> Place:
        """The place of the word taken last."""
        return Place(self.file, self.line, self.taken)

    def peek(self) -> str | None:
        return self.words[self.taken] if self.taken < len(self.words) else None

    def take(self, expected: str) -> str:
        word = self.peek()
        self.taken += 1
        if word is None:
            raise self.place.error(f"expected {expected} after {quoted(self.words[-1])}")
        if re.search("[\udc80-\udcff]", word):
            raise self.place.error(f"{quoted(word)} is in an unknown encoding; save it as UTF-8")
        return word

    def finish(self) -> None:
        if self.peek() is not None:
            surplus = self.take("")
            raise self.place.error(f"expected the end of the line, got {quoted(surplus)}")


Reader: TypeAlias = "IntegerReader | RealReader | Interval | Text | InitialPrecision | Grammar"


@attrs.frozen
class IntegerReader:
    """Reads a whole number within limits."""

    name: str
    low: int = -(2**63)
    high: int = 2**63 - 1

    def __call__(self, words: Words) -> int:
        word = words.take(f"{self.name} (a whole number)")
        match = INTEGER.fullmatch(word.replace(_TYPOGRAPHIC_MINUS, "-"))
        if not match:
            raise words.place.error(
                f"{self.name} must be a whole number in plain digits, got {quoted(word)}"
            )
        # Thirty digits exceed every limit, and Python refuses to convert thousands.
        value = int(match[1] + (match[2].lstrip("0")[:30] or "0"))
        if not self.low <= value <= self.high:
            raise words.place.error(
                f"{self.name} must be from {self.low} to {self.high}, got {quoted(word)}"
            )
        return value


@attrs.frozen
class RealReader:
    """Reads a real number and rounds it to a double, as HiPPSO does with every one."""

    name: str
    default: float | None = None

    def __call__(self, words: Words) -> float:
        if self.default is not None and words.peek() is None:
            return self.default
        word = words.take(f"{self.name} (a number)")
        match = REAL.fullmatch(word.replace(_TYPOGRAPHIC_MINUS, "-"))
        if not match:
            raise words.place.error(
                f"{self.name} must be a number such as 0.5 or -1e-3, got {quoted(word)}"
            )
        value = float(match[0])
        if math.isinf(value) or (value == 0 and match[1].strip("0.")):
            raise words.place.error(
                f"{self.name} must be within the range of a double, got {quoted(word)}"
            )
        return value


@attrs.frozen
class Interval:
    """Reads a lower and an upper bound."""

    low: RealReader
    high: RealReader

    def __call__(self, words: Words) -> tuple[float, float]:
        low, high = self.low(words), self.high(words)
        if high < low:
            raise words.place.error(f"{self.high.name} must be at least {low!r}, got {high!r}")
        if math.isinf(high - low):
            raise words.place.error(
                "the distance between the bounds must be in the range of a double"
            )
        return low, high


@attrs.frozen
class Text:
    """Reads a printable word without the `forbidden` characters, or else the rest of the line."""

    name: str
    forbidden: str = ""
    rest_of_line: bool = False

    def __call__(self, words: Words) -> str:
        word = words.take(self.name)
        if self.rest_of_line:
            return " ".join([word, *(words.take("") for _ in words.words[words.taken :])])
        for character in word:
            if character in self.forbidden or not character.isprintable():
                raise words.place.error(
                    f"{self.name} must not hold {character!r}, got {quoted(word)}"
                )
        return word


class InitialPrecision:
    """Reads no word, and gives the file's initial precision."""

    def __call__(self, words: Words) -> int:
        return words.bits


@attrs.frozen
class Keyword:
    """A keyword's entry in a `Grammar`.

    `tag` abbreviates it in generated file names: a format string for the tags of its arguments, or
    a function of the arguments. `action` runs when its `Term` is called. `traits` holds metadata.
    """

    tag: str | Callable[..., str] = ""
    action: Any = None
    arguments: tuple[Reader, ...] = ()
    traits: Mapping[str, Any] = attrs.field(factory=dict)


@attrs.frozen
class Term:
    """A parsed keyword, spelt as in its grammar, with its arguments. Calling it runs its action."""

    word: str
    arguments: tuple[Any, ...]
    rule: Keyword = attrs.field(eq=False, repr=False)
    place: Place = attrs.field(eq=False, repr=False)

    def __call__(self, *inputs: Any) -> Any:
        return self.rule.action(*inputs, *self.arguments)

    def __str__(self) -> str:
        return " ".join([self.word, *map(str, self.arguments)]).strip()

    @property
    def tag(self) -> str:
        if callable(self.rule.tag):
            return self.rule.tag(*self.arguments)
        return self.rule.tag.format(*map(_tag, self.arguments))

    def walk(self) -> Iterator["Term"]:
        """This term and all the terms inside it."""
        yield self
        for argument in self.arguments:
            if isinstance(argument, Term):
                yield from argument.walk()


def _tag(argument: Any) -> str:
    if isinstance(argument, Term):
        return argument.tag
    return f"{argument:g}" if isinstance(argument, float) else str(argument)


@attrs.define(eq=False)
class Grammar:
    """Reads one word of a table, in any letter case, and then that word's arguments.

    The rule of the empty word, if there is one, reads a bare number. `left_out` holds words that
    only HiPPSO takes, each with what to write instead.
    """

    name: str
    rules: dict[str, Keyword] = attrs.field(factory=dict)
    left_out: dict[str, str] = attrs.field(factory=dict)

    def __call__(self, words: Words) -> Term:
        word = self._take(words)
        place, rule = words.place, self.rules[word]
        words.depth += 1
        if words.depth > limits.NESTING:
            raise place.error(f"the nesting exceeds the limit of {limits.NESTING} levels")
        arguments = tuple(read(words) for read in rule.arguments)
        words.depth -= 1
        return Term(word, arguments, rule, place)

    def parse(self, text: str) -> Term:
        words = Words("<text>", 1, text.split())
        term = self(words)
        words.finish()
        return term

    def _take(self, words: Words) -> str:
        if "" in self.rules and not (words.peek() or "word")[0].isalpha():
            return ""
        spellings = {word.lower(): word for word in self.rules if word}
        choices = f" ({', '.join(spellings.values())})" if len(spellings) <= 9 else ""
        word = words.take(self.name + choices)
        folded = word.lower().replace(_TYPOGRAPHIC_MINUS, "-")
        if folded in spellings:
            return spellings[folded]
        if folded in self.left_out:
            raise words.place.error(
                f"{quoted(word)} is left out of swarmops, since it serves HiPPSO's own debugging; "
                f"{self.left_out[folded]}"
            )
        raise words.place.error(
            f"expected {self.name}{choices}, got {quoted(word)}; "
            f"the nearest valid word is {spellings[nearest_word(word, spellings)]!r}"
        )


def nearest_word(word: str, lower_case_words: Iterable[str]) -> str:
    return difflib.get_close_matches(word[:100].lower(), lower_case_words, n=1, cutoff=0)[0]


def keywords(name: str, **tags: str) -> Grammar:
    """A grammar of words that take no arguments, given with their tags."""
    return Grammar(name, {word: Keyword(tag) for word, tag in tags.items()})
