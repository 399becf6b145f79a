"""Gathers the answers of a tuning's instances, and gives them to its candidates as their recall."""

from collections.abc import Collection, Hashable

import attrs
import numpy as np

from swarmops.model.space.box import Space
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.stages.recall import Recall
from swarmops.tuning.instances import Drawn
from swarmops.tuning.memory import Entry, Memory, emptied
from swarmops.tuning.trials import FinalValues, TrialRunner


class Recalling:
    """A ``Memory`` that a tuning's runs fill.

    Attributes:
        held_out: The signatures of the validation's instances, whose answers are never kept.
    """

    def __init__(self, runner: TrialRunner) -> None:
        self.memory = Memory.blank(Space.of(runner.problems[0]), runner.costs[0], runner.seed)
        self._runner = runner
        self.held_out: Collection[Hashable] = ()

    @staticmethod
    def prepared(optimizer: Optimizer) -> Optimizer:
        """Give a portfolio a recall without answers, so that its parameters can be tuned."""
        if not isinstance(optimizer, Portfolio):
            return optimizer
        return attrs.evolve(optimizer, recall=emptied(optimizer.recall or Recall()))

    def add(self, drawn: Drawn, outcomes: FinalValues) -> None:
        """Keep the best of some runs on each instance, and probe the instances that are new."""
        memory = self.memory
        fitness = np.where(np.isnan(outcomes.places).any(axis=2), np.inf, outcomes.fitness)
        found = {
            scale.signature: (problem, scale.level(fitness[row, i]), outcomes[row, i])
            for i, (problem, scale, row) in enumerate(
                zip(*drawn, fitness.argmin(axis=0), strict=True)
            )
            if fitness[row, i] < np.inf and scale.signature not in self.held_out
        }
        responses = {key: memory.entries[key].response for key in found if key in memory.entries}
        new = [key for key in found if key not in responses]
        probed = self._runner.probe([found[key][0] for key in new], memory.probes)
        responses.update(zip(new, probed, strict=True))
        for key, (_, level, best) in found.items():
            memory.add(key, Entry(responses[key], best.places, level, best.curvatures))

    def given(self, optimizers: list[Optimizer], without: Hashable = None) -> list[Optimizer]:
        """Return some optimizers with the answers so far, but for that of one instance."""
        tables = self.memory.recalled(without)

        def given(optimizer: Optimizer) -> Optimizer:
            if not isinstance(optimizer, Portfolio) or optimizer.recall is None:
                return optimizer
            is_on = optimizer.recall.share and tables
            recall = attrs.evolve(optimizer.recall, **tables) if is_on else None
            return attrs.evolve(optimizer, recall=recall)

        return list(map(given, optimizers))
