"""Tells when a problem is solved, so that the rest of its evaluations can go to others.

Where the minimum is not known, experience stands in. A *false minimum* is a level at which a run
stood still and then went lower. A run that stands still below every false minimum is *settled*.
"""

import math
from typing import Any

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.model.result import Result
from swarmops.model.trace import Trace
from swarmops.support.arithmetic import Array
from swarmops.tuning.scores import ErrorScale

_WITNESSES = 16  # runs of full length, before any is cut short by experience
_SAME = 1e-7  # a change, as a share of the fitness or of its fall from a random point's
_ROUNDING = 1e-16  # of that fall, for a fitness near 0
_OTHER = 1000  # such changes lie between two minima
_PAUSE = 1 / 8  # of the budget
_STEPS = 6  # of a descent, which a pause must outlast too


@attrs.define
class Settling:
    """What the runs so far have shown about where such runs end.

    A *level* is a fitness less the problem's ``min_fitness``, if it has one.

    Attributes:
        lowest_false: The level of the lowest false minimum.
        witnesses: How many runs have had their whole budget to show one.
        knows_minimum: Whether a run has reached its ``min_fitness``, which may be a mere bound.
    """

    lowest_false: float = math.inf
    witnesses: int = 0
    knows_minimum: bool = False

    def stops(self, job: Job, scale: ErrorScale) -> dict[str, Any]:
        """Return the settings that end a job once it is settled."""
        if self.witnesses < _WITNESSES or self.knows(scale) or job.noisy:
            return {}
        below = np.nextafter(self.lowest_false + scale.zero, -math.inf)
        return {"patience": _patience(job), "patience_below": float(below)}

    def is_below_all_false(self, result: Result, scale: ErrorScale) -> bool:
        """Tell whether a run that stands still at this result is settled."""
        return not self.knows(scale) and level_of(result, scale) < self.lowest_false

    def add(self, job: Job, scale: ErrorScale, result: Result) -> bool:
        """Learn from the trace of a run, and tell whether it stood still at its end."""
        self.knows_minimum |= bool(result.success and result.fitness <= scale.enough)
        self.witnesses += result.stop_reason == "max_evaluations"
        if result.trace is None or not result.success:
            return False
        is_still, is_false = _pauses(result.trace, _patience(job), scale.typical)
        lowest = float(result.trace.fitness[is_false].min(initial=np.inf))
        self.lowest_false = min(self.lowest_false, lowest - scale.zero)
        return result.stop_reason == "patience" or bool((is_still & ~is_false).any())

    def knows(self, scale: ErrorScale) -> bool:
        """Tell whether a problem's ``min_fitness`` can be taken for its minimum."""
        return self.knows_minimum and scale.least > -math.inf and not scale.is_bound


def _pauses(trace: Trace, patience: int, typical: float) -> tuple[Array, Array]:
    """Mark the points of a trace from which it stands still, and the false minima among them."""
    values, final = np.where(trace.feasible, trace.fitness, np.inf), trace.fitness[-1]
    later = np.append(values, -np.inf)[trace.evaluations.searchsorted(trace.evaluations + patience)]
    with np.errstate(all="ignore"):
        fall = np.fmax(typical, values[values < np.inf].max(initial=final)) - final
        margin = np.maximum(_SAME * np.minimum(abs(values), fall), _ROUNDING * fall)
        is_still = values - later <= margin
        return is_still, is_still & (values - final > _OTHER * margin)


def level_of(result: Result, scale: ErrorScale) -> float:
    """Return the level of a result; -inf if it is solved, and +inf if it has failed."""
    return scale.level(result.fitness) if result.success else math.inf


def _patience(job: Job) -> int:
    return max(round(_PAUSE * job.budget), _STEPS * (job.space.dimensionality + 3))
