"""The table of options: the words that may begin a line, and the setting that each one fills."""

import math
from collections.abc import Callable
from typing import Any

from swarmops.hippso import limits
from swarmops.hippso.config import strategies
from swarmops.hippso.config.settings import (
    CHECK_PRECISION,
    Bounds,
    Schedule,
    Span,
    StartLine,
    Statistic,
)
from swarmops.hippso.config.start import CHANGE
from swarmops.hippso.errors import quoted
from swarmops.hippso.numerics.expressions import FUNCTION, ROW
from swarmops.hippso.numerics.generators import GENERATOR
from swarmops.hippso.syntax import Grammar, Integer, Reader, Real, Rule, Words, keywords

_TRUTH = keywords("a truth value", true="", false="")
_TARGET = keywords("what to initialize", position="", velocity="")


def _truth(words: Words) -> bool:
    return _TRUTH(words).word == "true"


def _span(name: str) -> Reader:
    first, last = Integer(f"the first {name}"), Integer(f"the last {name}")
    return lambda words: Span(first(words), last(words))


def _bounds(words: Words) -> Bounds:
    dimensions = _span("dimension")(words)
    low, high = Real("the lower bound")(words), Real("the upper bound")(words)
    if high < low:
        raise words.place.error(f"the upper bound must be at least {low!r}, got {high!r}")
    if math.isinf(high - low):
        raise words.place.error("the distance between the bounds must be in the range of a double")
    return Bounds(dimensions, low, high)


def _text(name: str, forbidden: str = "") -> Reader:
    def read(words: Words) -> str:
        word = words.take(name)
        for character in word:
            if character in forbidden or not character.isprintable():
                raise words.place.error(f"{name} must not hold {character!r}, got {quoted(word)}")
        return word

    return read


def _file_name(name: str) -> Reader:
    """Reads a part of a file's name, which must not lead to another folder, drive or stream."""
    return _text(name, forbidden="/\\:")


def _rest_of_line(words: Words) -> str:
    taken = [words.take("a terminal")]
    while words.peek() is not None:
        taken.append(words.take(""))
    return " ".join(taken)


def _sets(field: str, read: Reader) -> Rule:
    """An option that sets one field. If it is repeated, the last line wins."""
    return Rule("", lambda value: value, (read,), {"field": field, "adds": False})


def _adds(field: str, build: Callable[..., Any], *readers: Reader) -> Rule:
    """An option whose lines accumulate."""
    return Rule("", build, readers, {"field": field, "adds": True})


OPTION = Grammar(
    "an option",
    {
        "dimensions": _sets("dimensions", Integer("dimensions", 1, limits.DIMENSIONS)),
        "particles": _sets("particles", Integer("particles", 1, limits.PARTICLES)),
        "steps": _sets("steps", Integer("steps", 0, limits.STEPS)),
        "function": _sets("function", FUNCTION),
        "functionBounds": _adds("function_bounds", lambda bounds: bounds, _bounds),
        "functionBehaviorOutsideOfBounds": _sets("outside", strategies.OUTSIDE),
        "parameterChi": _sets("chi", Real("chi")),
        "parameterCoefficientLocalAttractor": _sets("local_coefficient", Real("the coefficient")),
        "parameterCoefficientGlobalAttractor": _sets("global_coefficient", Real("the coefficient")),
        "initializeVelocity": _sets("velocity_start", strategies.VELOCITY_START),
        "initializationInformation": _adds(
            "start_lines", StartLine, _TARGET, _span("particle"), _span("dimension"), CHANGE
        ),
        "neighborhood": _sets("neighborhood", strategies.NEIGHBORHOOD),
        "updateGlobalAttractor": _sets("attractor_update", strategies.ATTRACTOR_UPDATE),
        "positionAndVelocityUpdater": _sets("updater", strategies.UPDATER),
        "boundHandling": _sets("bound_handling", strategies.BOUND_HANDLING),
        "velocityAdjustment": _sets("velocity_adjustment", strategies.VELOCITY_ADJUSTMENT),
        "srand": _sets("generator", GENERATOR),
        "initialPrecision": _sets("bits", Integer("the bits", 1, limits.BITS)),
        "precision": _sets("margin", Integer("the bits", 0, limits.BITS)),
        "checkPrecision": _sets("check_precision", CHECK_PRECISION),
        "checkPrecisionProbability": _sets("check_probability", Real("the probability")),
        "outputPrecision": _sets("digits", Integer("the digits", -1, limits.DIGITS)),
        "showStatistics": _adds(
            "schedules",
            Schedule,
            Integer("the first step"),
            Integer("the last step"),
            Integer("the stride", 1),
        ),
        "showStatistic": _adds("statistics", lambda row: Statistic(None, row), ROW),
        "showNamedStatistic": _adds("statistics", Statistic, _file_name("a name"), ROW),
        "filePrefix": _sets("prefix", _text("a prefix")),
        "includeSystemTimeInFilename": _sets("time_in_prefix", _truth),
        "runCheck": _sets("run_check", _text("a path")),
        "preserveBackup": _adds("preserved_steps", int, Integer("the step")),
        "debugSwarm": Rule("", lambda: True, (), {"field": "debug", "adds": False}),
        "debugSwarmImageGenerationFrequency": _sets("picture_stride", Integer("the steps", 0)),
        "debugSwarmShowGlobalAttractor": _sets("print_best", _truth),
        "debugSwarmShowGlobalAttractorTrajectory": _sets("trail", Integer("the length", 0)),
        "debugSwarmXresolution": _sets("picture_width", Integer("the pixels", 1, limits.PIXELS)),
        "debugSwarmYresolution": _sets("picture_height", Integer("the pixels", 1, limits.PIXELS)),
        "debugSwarmGnuplotTerminal": _sets("gnuplot_terminal", _rest_of_line),
        "debugSwarmOutput": _sets("picture_format", _file_name("an extension")),
    },
)
