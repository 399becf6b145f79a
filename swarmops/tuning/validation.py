"""The outcome of tuned against default, on seeds or instances that the tuning never met."""

from __future__ import annotations

import math
import statistics
import textwrap
from typing import Any

import attrs

from swarmops.optimizers.base import Optimizer
from swarmops.storage.classes import gains_fields
from swarmops.support.table import Table
from swarmops.tuning.trials import MOMENTS

_WIDTH = 100
_NO_LOSS = -0.05  # a gain that is as good as 0, as between runs that all solve their problem
_MOST_SPEEDUP = 1 / MOMENTS[0]  # the limit of what a curve can resolve


@attrs.frozen(repr=False)
class Gain:
    """By how many powers of ten tuning cut the error, on average: 1 means a tenth of it.

    Attributes:
        low, high: The 95% interval of ``gain``.
        default, tuned: Each run's final fitness, +inf if it failed; empty for the overall gain.
    """

    name: str
    gain: float
    low: float
    high: float
    default: tuple[float, ...] = ()
    tuned: tuple[float, ...] = ()

    def __repr__(self) -> str:
        return (
            f"Gain({self.name!r}, gain={self.gain:.2f}, low={self.low:.2f}, high={self.high:.2f})"
        )


@attrs.frozen
class Speedup:
    """How many times fewer evaluations the tuned optimizer needs, with the 95% interval of that."""

    factor: float
    low: float
    high: float

    def __str__(self) -> str:
        factor, word, low, high = self.factor, "fewer", self.low, self.high
        if factor < 1:
            factor, word, low, high = 1 / factor, "more", 1 / high, 1 / low
        if low > _MOST_SPEEDUP - 0.05:
            return f"at least {_MOST_SPEEDUP:.0f} times {word} evaluations"
        amount = "as many" if factor < 1.05 else f"{factor:.1f} times {word}"
        return f"{amount} evaluations (95% interval: {low:.1f} to {high:.1f})"


@gains_fields
@attrs.frozen(kw_only=True, repr=False)
class Validation:
    """How a tuned optimizer compares with the default. It prints as a table and a verdict.

    Attributes:
        default, tuned: The two optimizers.
        problems, overall: The gain on each problem, and their weighted mean.
        runs, seed: The runs of each optimizer on each problem, and their seed.
        evaluations: What those runs spent.
        speedup: The saving in evaluations; None for a noisy problem.
        auto: The same comparison with plain ``Auto``, on fewer runs. None if that is the default,
            or if the budget had no room for it.
        on_instances: Whether each run was on an instance of its own. If a list has few to hold
            out, each counts as one run, with the mean of several.
        seen: How many of those instances the search had met, or repeat another.
    """

    default: Optimizer
    tuned: Optimizer
    problems: tuple[Gain, ...]
    overall: Gain
    runs: int
    seed: int
    evaluations: int
    speedup: Speedup | None = None
    auto: Validation | None = None
    on_instances: bool = False
    seen: int = 0

    @property
    def helped(self) -> bool:
        """Whether the tuned optimizer clearly ends lower, or is clearly faster and ends as low."""
        is_faster = self.speedup is not None and self.speedup.low > 1
        return self.overall.low > 0 or (is_faster and self.overall.gain > _NO_LOSS)

    @property
    def verdict(self) -> str:
        """The outcome in plain words."""
        if all(min(gain.default + gain.tuned) == math.inf for gain in self.problems):
            return "No run succeeded, tuned or not" + (
                ", though the tuned ones came nearer to feasible."
                if self.helped
                else ". Tuning did not help."
            )
        if self.helped:
            worse = ", ".join(gain.name for gain in self.problems if gain.high < 0)
            if worse:
                return f"Tuning helped overall, but did harm on {worse}."
            return "Tuning helped." if self.overall.low > 0 else "Tuning helped, by its speed."
        if self.overall.high < 0:
            return "Tuning did not help: the default does better. Keep it."
        return f"Tuning did not help: {self.runs} runs show no clear gain over the default."

    def table(self) -> Table:
        """Return each problem's median fitness and gain, and failed runs if there were any."""
        headers = ["problem", "default", "tuned", "gain", "95% interval", "failed runs"]
        rows = [
            _row(gain)
            for gain in (*self.problems, self.overall)[: 1 if self.on_instances else None]
        ]
        width = len(headers) - (not any(row[-1] for row in rows))
        return Table(headers[:width], [row[:width] for row in rows])

    def __repr__(self) -> str:
        fresh = "unseen instances" if self.on_instances else "fresh runs"
        if self.seen:
            fresh = f"instances, of which {self.seen} are repeats"
        lines = [f"Median fitness of {self.runs} {fresh}, and the mean drop in log10(error):"]
        lines.append(str(self.table()))
        subject = "it" if self.helped else "the search's winner"
        if self.speedup is not None:
            lines.append(f"Against the default, {subject} needs {self.speedup}.")
        if self.auto is not None:
            gain = self.auto.overall
            needs = f"{subject} needs {self.auto.speedup}, and " if self.auto.speedup else ""
            lines.append(
                f"Against plain Auto, {needs}its gain is {gain.gain:+.2f} "
                f"({gain.low:+.2f} to {gain.high:+.2f})."
            )
        return "\n".join([wrapped(lines[0]), lines[1], *map(wrapped, [*lines[2:], self.verdict])])


def wrapped(text: str) -> str:
    """Break a paragraph into lines that fit a terminal."""
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _row(gain: Gain) -> list[Any]:
    sides = (gain.default, gain.tuned)
    medians = [statistics.median(side) if side else None for side in sides]
    failed = [side.count(math.inf) for side in sides]
    return [
        gain.name,
        *medians,
        f"{gain.gain:+.2f}",
        f"{gain.low:+.2f} to {gain.high:+.2f}",
        f"{failed[0]} default, {failed[1]} tuned" if any(failed) else None,
    ]
