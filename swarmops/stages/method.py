"""Any optimizer as a stage."""

import attrs

from swarmops.descent.context import Steps
from swarmops.model.parameters import INLINE, parameter
from swarmops.model.problem import derived
from swarmops.model.solution import Solution
from swarmops.optimizers.attempt import Attempt
from swarmops.optimizers.base import Optimizer, require_optimizer
from swarmops.stages.base import Behaviour, Stage


def _without_problem(optimizer: Optimizer) -> Optimizer:
    require_optimizer(optimizer, "the optimizer of a stage")
    return optimizer.with_problem(None)


@attrs.frozen
class Method(Stage):
    """Runs an optimizer, again and again. A portfolio wraps a plain optimizer in one of these.

    The first attempt includes the best point so far.

    >>> from swarmops import DE
    >>> Method(DE(), share=0.5).name
    'de'

    Attributes:
        optimizer: The method to run. It works on the portfolio's problem, and not on its own.
        stall: An attempt ends after this many evaluations per variable without improvement.
            A method that plans by its budget gets that many in all, and twice as many each time.
    """

    optimizer: Optimizer = attrs.field(converter=_without_problem, metadata=INLINE)
    stall: float = parameter(300.0, low=10.0, high=3000.0, minimum=1, maximum=1e9, log=True)

    @derived
    def name(self) -> str:
        """The optimizer's name, in lower case."""
        return str(self.optimizer.name).lower()

    @derived
    def behaviour(self) -> Behaviour:
        """It delegates to its optimizer."""
        return Behaviour(optimizers=[self.optimizer])

    def search(self, attempt: Attempt) -> Steps[Solution | None]:
        length = round(self.stall * attempt.dimensionality)
        x0 = attempt.best.x if attempt.best and not attempt.number else None
        if self.optimizer.depends_on_budget:
            return attempt.delegate(self.optimizer, max_evaluations=doubled(length, attempt), x0=x0)
        return attempt.delegate(self.optimizer, x0=x0, patience=length)


def doubled(first: int, attempt: Attempt) -> int:
    """Return a budget that doubles with each attempt, but never outgrows the run so far."""
    return max(first, min(first << min(attempt.number, 60), attempt.evaluations))
