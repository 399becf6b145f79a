"""Runs several settings of DE (*variants*) in one batch, although their populations differ in size.

Smaller populations are padded to the largest with *blanks*: agents that are never evaluated or
selected. The engine counts an evaluation for each blank, so a padded run gets that many more steps,
and its count is corrected at the end.

Each step evaluates one trial vector in every run. A variant draws its random choices (its *plan*,
see ``Population``) as it would alone, so every run has the result that it would have without this.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import cast

import attrs
import numpy as np

from swarmops.engine.batch import Batch, Proposal
from swarmops.engine.job import Job
from swarmops.model.result import Result
from swarmops.model.solution import Solutions
from swarmops.optimizers.differential_evolution.base import DEBase, Population
from swarmops.support.arithmetic import Array

_TURNS = 32  # trial vectors per run in one plan of the mixture, whatever the population sizes


@attrs.define(eq=False)
class MixedAgents(Solutions):
    """The agents of all runs, with a generator of plans for each variant. They cannot be saved."""

    plans: list[Iterator[list[Array]]] = attrs.field(kw_only=True)


@attrs.frozen
class Mixture(DEBase):
    """Gives an equal share of a batch's runs to each of several variants.

    Attributes:
        variants: Asynchronous methods with DE's usual selection, whose random choices do not
            depend on the agents (see ``blind``).
        rule: Computes the trial vectors of all runs. Its parameters hold one value for each run.
        budget: The evaluations of a run, without those counted for blanks.
        blanks: By how many agents each variant's population is padded.
    """

    variants: Sequence[DEBase] = attrs.field(kw_only=True)
    rule: DEBase = attrs.field(kw_only=True)
    budget: int = attrs.field(kw_only=True)
    blanks: list[int] = attrs.field(init=False)

    @blanks.default
    def _spare_places(self) -> list[int]:
        return [self.population - variant.population for variant in self.variants]

    @classmethod
    def job(cls, jobs: Sequence[Job], rule: DEBase) -> Job:
        """Join jobs that differ only in their variant, and that together fit in one batch."""
        first, variants = jobs[0], [cast(DEBase, job.optimizer) for job in jobs]
        largest = max(variant.population for variant in variants)
        mixture = cls(population=largest, variants=variants, rule=rule, budget=first.budget)
        runs = cast(range, tuple(first.runs) * len(jobs))
        budget = first.budget + max(mixture.blanks)
        return attrs.evolve(first, optimizer=mixture, runs=runs, budget=budget)

    def apart(self, results: Sequence[Result]) -> Iterator[list[Result]]:
        """Yield the results that each variant's own job would have given."""
        for rows, blanks in zip(self._rows(len(results)), self.blanks, strict=True):
            yield [attrs.evolve(r, evaluations=r.evaluations - blanks) for r in results[rows]]

    def first_proposal(self, batch: Batch) -> Proposal:
        wanted = np.arange(self.population) < self.population - self._blanks_by_run(batch)
        return Proposal(batch.random_positions(self.population), wanted=wanted)

    def start(self, batch: Batch, first: Solutions) -> Population:
        batch.blanks = self._blanks_by_run(batch).astype(np.uint64)
        shares = zip(self.variants, self._rows(batch.runs), strict=True)
        plans = [_plans(variant, rows, first, batch) for variant, rows in shares]
        return super().start(
            batch, MixedAgents(first.x, first.fitness, first.violation, plans=plans)
        )

    def plan(self, agents: Solutions, batch: Batch) -> list[Array]:
        return _joined([next(plans) for plans in cast(MixedAgents, agents).plans], axis=0)

    def candidate(self, agents: Solutions, best: Array, x: Array, *choices: Array) -> Array:
        return self.rule.candidate(agents, best, x, *choices)

    def update(self, state: Population, batch: Batch, trial: Solutions) -> None:
        super().update(state, batch, trial)
        if (excess := batch.evaluations - self.budget) in self.blanks:
            batch.stop(batch.blanks == excess, "max_evaluations")

    def _rows(self, runs: int) -> list[slice]:
        share = runs // len(self.variants)
        return [slice(first, first + share) for first in range(0, runs, share)]

    def _blanks_by_run(self, batch: Batch) -> Array:
        return np.repeat(self.blanks, batch.runs // len(self.variants))[:, None]


def _plans(variant: DEBase, rows: slice, agents: Solutions, batch: Batch) -> Iterator[list[Array]]:
    """Yield the random choices of a variant's runs, regrouped from generations into ``_TURNS``."""
    own_agents, own_batch = Solutions(agents.x[rows], agents.fitness[rows]), copy.copy(batch)
    own_batch.runs = rows.stop - rows.start
    own_batch.random = batch.random.part(rows, variant.population * batch.dimensionality)
    first_agent = rows.start * agents.fitness.shape[1]
    plan = variant.plan(own_agents, own_batch)
    while True:
        if (missing := _TURNS - plan[0].shape[1]) > 0:
            generations = range(0, missing, variant.population)
            plan = _joined([plan, *(variant.plan(own_agents, own_batch) for _ in generations)], 1)
        due, plan = [each[:, :_TURNS] for each in plan], [each[:, _TURNS:] for each in plan]
        # Integer arrays index the variant's own agents, so shift them to its rows of the batch.
        yield [each + first_agent if each.dtype == np.intp else each for each in due]


def _joined(plans: Sequence[list[Array]], axis: int) -> list[Array]:
    return [np.concatenate(choices, axis) for choices in zip(*plans, strict=True)]
