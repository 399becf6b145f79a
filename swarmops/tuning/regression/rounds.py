"""Rounds of runs in blocks. Each candidate runs once, and a model learns from them all."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.base import Portfolio
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.tuning.instances import Drawn, Family, Listed, Rotation
from swarmops.tuning.parameter_space import ParameterSpace
from swarmops.tuning.regression.grid import LevelGrid
from swarmops.tuning.regression.model import Model
from swarmops.tuning.regression.recalling import Recalling
from swarmops.tuning.regression.solutions import BestPlaces
from swarmops.tuning.scores import curve_table, running_scores
from swarmops.tuning.trials import FinalValues, Plan, TrialRunner

_BLOCK = 8  # runs on one problem with one seed
_MOST_ROUNDS = 20
_MOST_BLOCKS = 500  # in a round
_MEMORY = 0.15  # the weight that the first round has left in the last
_BOLD = 0.03  # the gain, in units of the noise, needed to leave a default while exploring
_CAREFUL = 0.06  # the same for the final answer
_FOR_ANSWERS = 0.35  # of the evaluations, while there are new instances for a recall
_MOST_ANSWERS = 1200  # from runs that are made for them alone
_WITHOUT_RECALL = 2  # runs of a block, so that the other parameters still serve where it fails
_FIRST_TO_GATHER = 2**30  # a random stream beyond those of the blocks
_DRAWS = 200  # times as many levels as are needed, to find some that the optimizer accepts


class Regression:
    """Finds good levels of a grid. Its course depends on the seed alone.

    Attributes:
        met: The signatures of the problems that it has run on.
    """

    def __init__(
        self,
        spaces: Sequence[ParameterSpace],
        runner: TrialRunner,
        solutions: BestPlaces | None = None,
        recalling: Recalling | None = None,
    ) -> None:
        self._grid, self._runner, self._solutions = LevelGrid(spaces, solutions), runner, solutions
        self._model = Model(self._grid)
        self._rng = np.random.default_rng(runner.seed)
        self._levels: list[Array] = []
        self._scores: list[Array] = []
        self._chosen = self._grid.default
        self._leader = self._grid.build(self._chosen) or spaces[0].optimizer
        self._recalling = recalling
        self._probes = len(recalling.memory.probes) if recalling else 0
        self._switches = [
            index
            for index, axis in enumerate(self._grid.axes)
            if recalling and axis.name == "recall.share" and not axis.values[0]
        ]
        self.met: set[Hashable] = set()

    @property
    def leader(self) -> Optimizer:
        """The best optimizer so far."""
        return self._recalling.given([self._leader])[0] if self._recalling else self._leader

    def run(self, source: Family | Listed | Rotation, limit: int) -> None:
        """Search until the runner could have spent ``limit`` evaluations in all."""
        runner = self._runner
        left = limit - runner.evaluations
        blocks = left // (_BLOCK * max(runner.costs))
        rounds = min(max(round(1.3 * math.sqrt(blocks)), 1), max(blocks, 1), _MOST_ROUNDS)
        for number in range(rounds):
            before, share = runner.evaluations, left / (rounds - number)
            gathers = self._recalling and source.unmet and blocks > 2 * rounds
            room = share * (1 - _FOR_ANSWERS) if gathers else share
            drawn = source.draw(runner, _BLOCK, room, _MOST_BLOCKS, self._probes)
            # Runs that solve their problem stop early. What they save shortens the tuning.
            planned = runner.evaluations - before
            planned += _BLOCK * sum(int(problem.max_evaluations) for problem in drawn.problems)
            if drawn.problems:
                self._round(drawn)
                self._learn(_MEMORY ** (1 / rounds))
            if self._recalling:
                room = share - (runner.evaluations - before)
                self._gather(source, room, _MOST_ANSWERS // rounds)
            left -= max(planned, runner.evaluations - before)

    def effects(self) -> dict[str, float]:
        """Estimate how much worse the leader would score with each parameter at its default."""
        rows = np.where(np.eye(len(self._chosen), dtype=bool), self._grid.default, self._chosen)
        losses = self._model.sure_losses(rows, self._chosen)
        named = zip(self._grid.axes[1:], losses[1:].tolist(), strict=True)
        return {axis.name: loss for axis, loss in named if loss}

    def _round(self, drawn: Drawn) -> None:
        blocks, first = len(drawn.problems), sum(map(len, self._scores))
        levels, optimizers = self._candidates(blocks * _BLOCK)
        owners = np.arange(len(optimizers)).reshape(blocks, _BLOCK).T
        if self._recalling:  # an instance that comes again must not recall its own answer
            optimizers = [
                each
                for scale, rows in zip(drawn.scales, owners.T, strict=True)
                for each in self._recalling.given([optimizers[i] for i in rows], scale.signature)
            ]
        outcomes = self._solve(drawn, optimizers, owners, first + np.arange(blocks))
        curves = curve_table(drawn.scales, outcomes)
        if self._solutions:
            self._solutions.add(outcomes.places, curves[..., -1])
        self._levels.append(levels.reshape(blocks, _BLOCK, -1))
        self._scores.append(running_scores(curves)[..., -1].T)

    def _solve(
        self, drawn: Drawn, optimizers: list[Optimizer], owners: Array, streams: Array
    ) -> FinalValues:
        enough = [scale.enough for scale in drawn.scales]
        variables = self._solutions.dimensionality if self._solutions else 0
        plan = Plan(
            optimizers, owners, streams, drawn.problems, enough, variables, bool(self._recalling)
        )
        outcomes = self._runner.run_plan(plan)
        self.met.update(scale.signature for scale in drawn.scales)
        if self._recalling:
            self._recalling.add(drawn, outcomes)
        return outcomes

    def _gather(self, source: Family | Listed | Rotation, evaluations: float, most: int) -> None:
        """Let the leader solve new instances once each, only for their answers."""
        leader, first = self.leader.with_problem(None), _FIRST_TO_GATHER + len(self.met)
        if isinstance(leader, Portfolio) and leader.recall is not None:
            drawn = source.draw(
                self._runner, 1, evaluations, int(min(most, source.unmet)), self._probes
            )
            if drawn.problems:
                streams = first + np.arange(len(drawn.problems))
                self._solve(drawn, [leader], np.zeros((1, 1), int), streams)

    def _learn(self, decay: float) -> None:
        """Fit the model, in which old rounds count for less: the candidates have moved on."""
        ages = np.repeat(np.arange(len(self._scores))[::-1], list(map(len, self._scores)))
        self._model.fit(np.concatenate(self._levels), np.concatenate(self._scores), decay**ages)
        tried = self._levels[-1].reshape(-1, len(self._chosen))
        fallback = tried[self._model.predict(tried).argmin()]
        for levels in (self._grid.available(self._model.best(_CAREFUL)), fallback):
            if (optimizer := self._grid.build(levels)) is not None:
                self._chosen, self._leader = levels, optimizer
                return

    def _candidates(self, count: int) -> tuple[Array, list[Optimizer]]:
        """Draw levels that the optimizer accepts. If they are rare, some of them repeat."""
        rows: list[Array] = []
        optimizers = []
        for attempt in range(_DRAWS):
            drawn = self._model.sample(self._rng, count, _BOLD)
            if attempt > 2:  # the model has never seen what is refused, and may be drawn to it
                others = self._rng.integers(
                    [len(a.values) for a in self._grid.axes], size=drawn.shape
                )
                others = np.where(self._rng.random((count, 1)) < 0.5, others, self._chosen)
                drawn = np.where(self._rng.random(drawn.shape) < attempt / 20, others, drawn)
            drawn[
                np.flatnonzero(np.arange(count) % _BLOCK < _WITHOUT_RECALL)[:, None], self._switches
            ] = 0
            for levels in self._grid.available(drawn):
                if len(rows) < count and (optimizer := self._grid.build(levels)) is not None:
                    rows.append(levels)
                    optimizers.append(optimizer.with_problem(None))
            if len(rows) == count:
                break
        if not rows:
            raise InputError(
                f"found no feasible parameters of {self.leader.name} in its ranges; "
                + ("leave a share above 0, " if isinstance(self.leader, Portfolio) else "")
                + "narrow the ranges, or give it an enforce_constraints method"
            )
        picks = np.arange(count) % len(rows)
        return np.array(rows)[picks], [optimizers[pick] for pick in picks]
