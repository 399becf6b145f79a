"""The base class of methods that advance many runs at once, one step at a time."""

import abc
from typing import ClassVar, Generic

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Job, Traits
from swarmops.engine.loops.search import Run
from swarmops.engine.loops.stepwise import State
from swarmops.model.solution import Solutions
from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer
from swarmops.support import checks
from swarmops.support.arithmetic import Array

# A batch is as wide as these allow: its populations bound the memory, and one step's arrays
# should stay in the processor's cache.
_MOST_RUNS = 512
_MOST_HELD = 2**20
_MOST_PER_STEP = 2**15


@attrs.frozen
class StepwiseOptimizer(Optimizer, Generic[State]):
    """A method written as ``start``, ``propose`` and ``update``, over arrays with a run axis.

    That makes repeats fast, and checkpoints small. The state is an attrs
    object, array, or list of those, which ``propose`` and ``update`` change in place.

    >>> from swarmops import parameter
    >>> from swarmops.problems import Sphere
    >>> @attrs.frozen
    ... class Jiggle(StepwiseOptimizer):
    ...     step: float = parameter(0.1, low=0.0, high=1.0)
    ...     def start(self, batch, first):
    ...         return first
    ...     def propose(self, current, batch):
    ...         move = self.step * batch.span * (2 * batch.random.uniform(1, len(batch.span)) - 1)
    ...         return Proposal(current.x + move, rival=current)
    ...     def update(self, current, batch, trial):
    ...         current.improve(trial)
    >>> Jiggle(Sphere(2)).repeat(50, max_evaluations=500, seed=1).best.fitness < 1
    True

    Attributes:
        lock_step: False makes every batch one run, for a method whose runs differ in their sizes
            or whose arithmetic could round differently in a batch.
    """

    lock_step: ClassVar[bool] = True

    def agents(self, dimensionality: int) -> int:
        """Return how many positions a run starts with.

        Args:
            dimensionality: The number of variables.
        """
        return 1

    def first_proposal(self, batch: Batch) -> Proposal:
        """Return the positions to start from. The engine puts ``x0`` in place of the first.

        Args:
            batch: The runs, before any evaluation.
        """
        return Proposal(batch.random_positions(self.agents(batch.dimensionality)))

    @abc.abstractmethod
    def start(self, batch: Batch, first: Solutions) -> State:
        """Return the state from which the runs go on.

        Args:
            batch: The runs, with their bounds, budget and random streams.
            first: The evaluated first positions, which the state may keep.
        """

    @abc.abstractmethod
    def propose(self, state: State, batch: Batch) -> Proposal:
        """Return the next candidates, as a ``Proposal``.

        Args:
            state: What ``start`` returned, as the steps since have changed it.
            batch: The same as in ``start``.
        """

    @abc.abstractmethod
    def update(self, state: State, batch: Batch, trial: Solutions) -> None:
        """Learn from the candidates of ``propose``.

        Args:
            state: To be changed in place.
            batch: Its ``best`` already includes the candidates.
            trial: The candidates, repaired and evaluated.
        """

    def search(self, run: Run) -> None:
        """Spend the rest of another method's run."""
        run.delegate(self)

    def __swarmops_traits__(self) -> Traits:
        return Traits(True, self._check, self._batch_size, self._step_size)

    def _check(self, job: Job) -> None:
        dimensionality = job.space.dimensionality
        size = self.agents(dimensionality) * dimensionality
        checks.population("population × dimensionality", size)

    def _step_size(self, dimensionality: int) -> int:
        """Return how many candidates a run usually proposes at once."""
        return self.agents(dimensionality) if getattr(self, "synchronous", False) else 1

    def _batch_size(self, space: Space) -> int:
        if not self.lock_step:
            return 1
        n = space.dimensionality
        held, per_step = max(1, self.agents(n)) * n, self._step_size(n) * n
        return max(1, min(_MOST_RUNS, _MOST_HELD // held, _MOST_PER_STEP // per_step))


def best_as_rival(batch: Batch, candidates: int = 1) -> Solutions | None:
    """Return each run's best once per candidate: the rival where only a new best matters."""
    if not batch.uses_rivals:
        return None
    return batch.best.take(batch.best.index(np.zeros(candidates, np.intp)))


def random_options(batch: Batch) -> Array:
    """Draw an option for each choice, ``(runs, 1, choices)``, where steps would assume an order."""
    counts = batch.span[batch.choices].astype(np.intp) + 1
    return batch.random.integers(counts, 1, len(counts))
