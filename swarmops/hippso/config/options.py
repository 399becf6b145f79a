"""The table of options: the words that may begin a line, and the setting that each one fills.

The form shows the same table, with its sections and its sentences of help.
"""

from collections.abc import Callable
from typing import Any

from swarmops.hippso import limits
from swarmops.hippso.config import strategies
from swarmops.hippso.config.settings import (
    CHECK_PRECISION,
    Bounds,
    OutputSteps,
    Span,
    StartLine,
    Statistic,
)
from swarmops.hippso.config.start import CHANGE
from swarmops.hippso.grammar import (
    Grammar,
    IntegerReader,
    Interval,
    Keyword,
    Reader,
    RealReader,
    Text,
    keywords,
)
from swarmops.hippso.numerics.expressions import FUNCTION, ROW
from swarmops.hippso.numerics.generators import GENERATOR

_TRUTH = keywords("a truth value", true="", false="")
_TARGET = keywords("what to initialize", position="", velocity="")
_PARTICLES = IntegerReader("the first particle"), IntegerReader("the last particle")
_DIMENSIONS = IntegerReader("the first dimension"), IntegerReader("the last dimension")
_COEFFICIENT = RealReader("the coefficient")
_PIXELS = IntegerReader("the pixels", 1, limits.PIXELS)
_SEPARATORS = "/\\:"  # in a part of a file's name, they lead to another folder, drive or stream


def _option(
    field: str, text: str, build: Callable[..., Any], *readers: Reader, adds: bool
) -> Keyword:
    return Keyword("", build, readers, {"field": field, "help": text, "adds": adds})


def _sets(field: str, text: str, read: Reader) -> Keyword:
    """An option that sets one field. If it is repeated, the last line wins."""
    return _option(field, text, lambda value: value, read, adds=False)


def _switches(field: str, text: str) -> Keyword:
    """An option that sets one field to true or false."""
    return _option(field, text, lambda truth: truth.word == "true", _TRUTH, adds=False)


def _adds(field: str, text: str, build: Callable[..., Any], *readers: Reader) -> Keyword:
    """An option whose lines accumulate."""
    return _option(field, text, build, *readers, adds=True)


_PROBLEM = {
    "dimensions": _sets(
        "dimensions", "The number of variables.", IntegerReader("dimensions", 1, limits.DIMENSIONS)
    ),
    "function": _sets(
        "function", "What to minimize. An operation precedes its operands.", FUNCTION
    ),
    "functionBounds": _adds(
        "function_bounds",
        "Bounds in place of the function's own. Dimensions count from 0.",
        lambda first, last, ends: Bounds(Span(first, last), *ends),
        *_DIMENSIONS,
        Interval(RealReader("the lower bound"), RealReader("the upper bound")),
    ),
    "functionBehaviorOutsideOfBounds": _sets(
        "outside", "The function's value beyond the bounds.", strategies.OUTSIDE
    ),
}

_SWARM = {
    "particles": _sets(
        "particles", "The size of the swarm.", IntegerReader("particles", 1, limits.PARTICLES)
    ),
    "steps": _sets(
        "steps", "How often each particle moves.", IntegerReader("steps", 0, limits.STEPS)
    ),
    "parameterChi": _sets("chi", "The inertia.", RealReader("chi")),
    "parameterCoefficientLocalAttractor": _sets(
        "local_coefficient", "The pull of a particle's own best point.", _COEFFICIENT
    ),
    "parameterCoefficientGlobalAttractor": _sets(
        "global_coefficient", "The pull of its neighborhood's best point.", _COEFFICIENT
    ),
    "neighborhood": _sets(
        "neighborhood", "Which particles share their best points.", strategies.NEIGHBORHOOD
    ),
    "updateGlobalAttractor": _sets(
        "attractor_update", "When they share them.", strategies.ATTRACTOR_UPDATE
    ),
    "positionAndVelocityUpdater": _sets("updater", "The rule of a move.", strategies.UPDATER),
    "boundHandling": _sets(
        "bound_handling", "Where a particle goes if it crosses a bound.", strategies.BOUND_HANDLING
    ),
    "velocityAdjustment": _sets(
        "velocity_adjustment", "What then becomes of its velocity.", strategies.VELOCITY_ADJUSTMENT
    ),
}

_START = {
    "srand": _sets("generator", "The source of random numbers.", GENERATOR),
    "initializeVelocity": _sets(
        "velocity_start", "The velocities at step 0.", strategies.VELOCITY_START
    ),
    "initializationInformation": _adds(
        "start_lines",
        "Where to draw the start. Particles and dimensions count from 0.",
        lambda target, p, q, d, e, change: StartLine(target, Span(p, q), Span(d, e), change),
        _TARGET,
        *_PARTICLES,
        *_DIMENSIONS,
        CHANGE,
    ),
}

_PRECISION = {
    "initialPrecision": _sets(
        "bits",
        "The first bits, rounded up to a multiple of 64. A precision that may grow starts with 768 "
        "or more, to keep its margin.",
        IntegerReader("the bits", 1, limits.BITS),
    ),
    "precision": _sets(
        "margin", "The safety margin in bits.", IntegerReader("the bits", 0, limits.BITS)
    ),
    "checkPrecision": _sets(
        "check_precision", "The precision grows as needed, unless this is never.", CHECK_PRECISION
    ),
    "checkPrecisionProbability": _sets(
        "check_probability",
        "0 fixes the precision; more counts as 1.",
        RealReader("the probability"),
    ),
}

_STATISTICS = {
    "showStatistics": _adds(
        "schedules",
        "The steps to record. Without such a line, statistics get no rows.",
        OutputSteps,
        IntegerReader("the first step"),
        IntegerReader("the last step"),
        IntegerReader("the stride", 1),
    ),
    "showStatistic": _adds(
        "statistics", "What to record, in a file each.", lambda row: Statistic(None, row), ROW
    ),
    "showNamedStatistic": _adds(
        "statistics",
        "The same, with a name for the file.",
        Statistic,
        Text("a name", _SEPARATORS),
        ROW,
    ),
    "outputPrecision": _sets(
        "digits",
        "The digits after the point; -1 for all.",
        IntegerReader("the digits", -1, limits.DIGITS),
    ),
}

_FILES = {
    "filePrefix": _sets(
        "prefix", "How the files' paths begin; else a digest of the settings.", Text("a prefix")
    ),
    "includeSystemTimeInFilename": _switches("time_in_prefix", "Add the time to the prefix."),
    "runCheck": _sets("run_check", "A file of the times of day at which to run.", Text("a path")),
    "preserveBackup": _adds(
        "preserved_steps", "Keep the state after a step.", int, IntegerReader("the step")
    ),
}

_PICTURES = {
    "debugSwarm": _option(
        "debug", "Turns on the options below. It needs matplotlib.", lambda: True, adds=False
    ),
    "debugSwarmImageGenerationFrequency": _sets(
        "picture_stride", "The steps between pictures; 0 for none.", IntegerReader("the steps", 0)
    ),
    "debugSwarmShowGlobalAttractor": _switches("print_best", "Print the best point at each step."),
    "debugSwarmShowGlobalAttractorTrajectory": _sets(
        "trail", "The length of the best point's trail.", IntegerReader("the length", 0)
    ),
    "debugSwarmXresolution": _sets("picture_width", "The width in pixels.", _PIXELS),
    "debugSwarmYresolution": _sets("picture_height", "The height in pixels.", _PIXELS),
    "debugSwarmGnuplotTerminal": _sets(
        "gnuplot_terminal", "Only HiPPSO itself uses this.", Text("a terminal", rest_of_line=True)
    ),
    "debugSwarmOutput": _sets(
        "picture_format", "The format of the pictures.", Text("an extension", _SEPARATORS)
    ),
}

SECTIONS = {
    "Problem": _PROBLEM,
    "Swarm": _SWARM,
    "Start": _START,
    "Precision": _PRECISION,
    "Statistics": _STATISTICS,
    "Files": _FILES,
    "Pictures": _PICTURES,
}
OPTION = Grammar(
    "an option", {word: rule for rules in SECTIONS.values() for word, rule in rules.items()}
)
