"""The stage that starts from the answers of like problems."""

from typing import Any

import attrs
import numpy as np

from swarmops.descent.context import Steps
from swarmops.model.parameters import parameter
from swarmops.model.ranking import best_of, order_of
from swarmops.model.solution import Solution, same_array
from swarmops.optimizers.attempt import Attempt
from swarmops.stages.base import Behaviour, Stage
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError, show
from swarmops.surrogates.curvatures import row_size, to_begin_with
from swarmops.surrogates.likeness import Likeness

_GROWTH = 1.5  # of the sample, from one attempt to the next
_SHUFFLE = 0.5  # the spread of the log of an answer's place, so that other seeds try others
_CROSSED = 0.35  # the share of an answer's variables that are replaced
_MOST_IN_SAMPLE = 500  # as it grows
_LEAD = 1500, 30  # evaluations, and more for each variable


def _table(name: str, *, of_shares: bool = True) -> Any:
    def convert(given: Any) -> Array:
        try:
            table = np.array(given, float, ndmin=2 * (np.size(given) == 0))
        except (TypeError, ValueError):
            table = np.empty(())
        if table.ndim != 2 or (of_shares and not ((table >= 0) & (table <= 1)).all()):
            raise InputError(
                f"{name} must have rows of numbers{' from 0 to 1' * of_shares}, got {show(given)}"
            )
        table.setflags(write=False)
        return table if table.size else np.empty((0, 0))

    return attrs.field(default=(), kw_only=True, converter=convert, eq=same_array, hash=False)


@attrs.frozen(repr=False)
class Recall(Stage):
    """Descents from the answers of solved problems that responded like this one at a few probes.

    ``tune`` and ``optimize_many`` fill it. It leaves out a noisy problem, and one with another
    number of variables.

    >>> from swarmops import Auto
    >>> from swarmops.problems import Rastrigin
    >>> recall = Recall(answers=[[0.9, 0.1], [0.51, 0.49]])
    >>> Auto(Rastrigin(2), recall=recall).optimize(max_evaluations=60, seed=1).stage
    'recall'

    Attributes:
        answers: A row for each solved problem. Like the probes, it holds shares of the variables'
            ranges, from 0 to 1.
        probes: The points at which a problem is evaluated first. Without any, the answers are
            taken in about their order.
        responses: A row for each answer, with its problem's fitness at each probe. The violations
            may follow.
        curvatures: For some answers, a row with the answer and then the curvature that its descent
            has learnt. A descent begins with the nearest.
        sample: The answers that the first attempt evaluates. It descends from the best, and each
            later attempt from the best that is left, after evaluating more of them and as
            many crossings.
        first_step, difference, tolerance, abandon: As in ``Descent``.
    """

    share: float = parameter(20.0, low=0.0, high=50.0, minimum=0, maximum=1e6)
    sample: int = parameter(12, low=2, high=200, minimum=1, maximum=1_000_000, log=True)
    first_step: float = parameter(0.1, low=3e-3, high=0.5, minimum=1e-12, maximum=10, log=True)
    difference: float = parameter(1e-13, low=1e-13, high=0.03, minimum=0, maximum=0.25, log=True)
    tolerance: float = parameter(1e-13, low=1e-13, high=0.3, minimum=0, maximum=1, log=True)
    abandon: float = parameter(0.1, low=1e-3, high=3.0, minimum=0, log=True)
    answers: Array = _table("answers")
    curvatures: Array = _table("curvatures", of_shares=False)
    probes: Array = _table("probes")
    responses: Array = _table("responses", of_shares=False)

    behaviour = Behaviour(waits=True, local=True, noise="misled")

    def __attrs_post_init__(self) -> None:
        (count, n), probes = self.answers.shape, len(self.probes)
        shapes = {
            "probes": [(0, 0), (probes, n)],
            "responses": [(count, probes), (count, 2 * probes)] if probes else [(0, 0)],
            "curvatures": [(0, 0), (len(self.curvatures), n + row_size(n))],
        }
        for name, allowed in shapes.items():
            if (shape := getattr(self, name).shape) not in allowed:
                raise InputError(
                    f"with {count} answers of {n} variables and {probes} probes, "
                    f"{name} must have the shape {allowed[-1]}, got {shape}"
                )

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={value!r}"
            for field in attrs.fields(type(self))
            if not isinstance(value := getattr(self, field.name), np.ndarray)
        ]
        return f"{type(self).__name__}({', '.join(shown)}, <{len(self.answers):,} answers>)"

    def wants(self, attempt: Attempt) -> bool:
        return self.answers.shape[1] == attempt.dimensionality and not attempt.noisy

    def head_start(self, dimensionality: int, integers: int) -> float:
        return _LEAD[0] + _LEAD[1] * dimensionality

    def search(self, attempt: Attempt) -> Steps[None]:
        rival, memory = attempt.best, attempt.memory
        grown = min(self.sample * _GROWTH ** min(attempt.number, 30), _MOST_IN_SAMPLE)
        size = max(self.sample, round(grown))
        first = memory.get("taken", 0)
        memory["taken"] = first + size
        if "order" not in memory:  # with a width, several attempts may get here
            probed = (yield attempt.lower + attempt.span * self.probes) if self.probes.size else []
            memory.setdefault("order", self._order(probed, attempt.rng))
            memory.setdefault("starts", [*attempt.starts, *probed])
        starts = memory["starts"]
        chosen = self.answers[memory["order"][first : first + size]]
        if attempt.number:
            chosen = np.vstack([chosen, self._crossed(size, attempt.rng)])
        starts += yield attempt.lower + attempt.span * chosen
        start = best_of(starts)
        others = [each for each in starts if each is not start]
        starts[:] = [others[row] for row in order_of(others)[:_MOST_IN_SAMPLE]]
        yield from attempt.polish(
            start,
            rival,
            first_step=self.first_step,
            difference=self.difference,
            tolerance=self.tolerance,
            abandon=self.abandon,
            corners=True,
            curvature=self._curvature(start.x, attempt),
        )

    def _curvature(self, x: Array, attempt: Attempt) -> Array | None:
        if not len(self.curvatures):
            return None
        points, rows = np.hsplit(self.curvatures, [len(x)])
        offsets = points - (x - attempt.lower) / np.where(attempt.span > 0, attempt.span, 1)
        return to_begin_with(rows[(offsets**2).sum(axis=1).argmin()])

    def _crossed(self, count: int, rng: np.random.Generator) -> Array:
        """Return answers with some variables from others or from anywhere.

        Without these, answers would only breed their like, and those of another kind stay unfound.
        """
        own, other = self.answers[rng.integers(len(self.answers), size=(2, count))]
        other = np.where(rng.random((count, 1)) < 0.5, rng.random(other.shape), other)
        crossed: Array = np.where(rng.random(own.shape) < _CROSSED, other, own)
        return crossed

    def _order(self, probed: list[Solution], rng: np.random.Generator) -> Array:
        response = np.array([[each.fitness, each.violation] for each in probed]).T.ravel()
        order = Likeness(self.responses).order(response) if probed else np.arange(len(self.answers))
        places = np.arange(1, len(order) + 1) * np.exp(_SHUFFLE * rng.standard_normal(len(order)))
        shuffled: Array = order[np.argsort(places)]
        return shuffled
