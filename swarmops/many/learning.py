"""The course of a portfolio: probes, a first run of each problem, and more runs of the worst."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, cast

import attrs
import numpy as np

from swarmops.engine.job import Job
from swarmops.many.course import STREAMS_APART, Course
from swarmops.many.lesson import Lesson
from swarmops.many.settling import level_of
from swarmops.many.steering import BLOCK
from swarmops.model.result import Result
from swarmops.portfolio.base import Portfolio
from swarmops.stages.recall import Recall
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.surrogates.curvatures import as_row, row_size
from swarmops.tuning.memory import (
    MOST_VARIABLES,
    Entry,
    probes_job,
    response_in,
    shares_of,
)
from swarmops.tuning.scores import ErrorScale, running_scores
from swarmops.tuning.trials import TRACE_POINTS, FinalValues

_GROWTH = 0.25  # a wave of first runs, as a share of the problems that were learnt from
_RETRIED = 0.125  # the most in a later wave, as a share of all problems
_TEACHERS = 16  # problems
_LOAN = 0.08  # of the others' evaluations, for the teachers
_LONGEST = 6  # times a teacher's own budget
_TRUST = 4  # the runs that another problem gets for each one of a settled problem
_STALL = 0.003  # a tolerance
_OPEN = ("max_evaluations", "patience")  # the stop reasons after which another run may gain


class LearningCourse(Course):
    """Each wave learns from those before it.

    A first run has its problem's budget, less the probes, and stops once it is solved or settled.
    What that saves pays for more runs, from the best point so far.
    """

    def __init__(self, jobs: list[Job], portfolio: Portfolio, earlier: Any) -> None:
        super().__init__(jobs)
        self._lesson = Lesson(portfolio)
        if earlier is not None:
            self._lesson.restore(earlier, is_same_call=False)
        self._lesson.prepare(jobs)
        self._responses = [np.empty(0)] * len(jobs)
        self._runs = np.zeros(len(jobs), np.int64)
        self._is_still = np.zeros(len(jobs), bool)
        self._waves_done = 0
        self._levels = np.empty(0)  # of the parameters of the wave under way

    def results(self) -> list[Result]:
        searched = self._ended if self._waves_done else {}
        return [
            result
            if self._runs[i] or i in searched
            else attrs.evolve(result, stop_reason="interrupted")
            for i, result in enumerate(super().results())
        ]

    def lesson(self) -> dict[str, Any]:
        return self._lesson.record()

    def record(self) -> dict[str, Any]:
        course = [self._responses, self._runs, self._is_still, self._waves_done]
        return super().record() | {"lesson": self.lesson(), "course": course}

    def restore(self, record: dict[str, Any]) -> None:
        super().restore(record)
        self._lesson.restore(record["lesson"], is_same_call=True)
        self._responses, self._runs, self._is_still, self._waves_done = record["course"]

    def _waves(self) -> Iterator[Mapping[int, Job]]:
        if not self._waves_done:
            yield self._probes()
        while budgets := self._first_budgets() or self._further_budgets():
            yield self._searches(budgets)

    def _probes(self) -> dict[int, Job]:
        wave = {}
        for number, job in enumerate(self.jobs):
            probes = self._lesson.memories[job.space.dimensionality].probes
            if 0 < len(probes) <= job.budget // 2 and not job.noisy:
                wave[number] = attrs.evolve(
                    probes_job(job.problem, probes, job.seed), runs=job.runs
                )
        return wave

    def _first_budgets(self) -> dict[int, int]:
        """Choose the next problems. The very first get longer runs, at the cost of the others.

        All later starts come from their answers, so a false one would be handed down.
        """
        learnt, (waiting,) = self._lesson.problems, (self._runs == 0).nonzero()
        size = BLOCK * max(1, round(_GROWTH * learnt / BLOCK))
        # Each keeps one evaluation for certain.
        own = np.array([self.jobs[i].budget - len(self._responses[i]) // 2 - 1.0 for i in waiting])
        factor = min((self._left() - len(waiting)) / max(own.sum(), 1), 1)
        if learnt < _TEACHERS and len(waiting) > size and not self.jobs[waiting[0]].noisy:
            loan = _LOAN * own[size:].sum() * size / _TEACHERS
            factor *= min(1 + loan / max(own[:size].sum(), 1), _LONGEST)
        budgets = (1 + int(factor * each) for each in own)
        return dict(zip(waiting[:size].tolist(), budgets, strict=False))

    def _left(self) -> int:
        spent = sum(result.evaluations for result in self._entered.values())
        return sum(job.budget for job in self.jobs) - spent

    def _further_budgets(self) -> dict[int, int]:
        """Choose those with the fewest runs, and the worst among them. Few get longer runs."""
        results, needs, left = self._entered, [], self._left()
        for number, result in results.items():
            if result.stop_reason in _OPEN and not result.noisy:
                runs = self._runs[number] * (_TRUST if self._is_settled(number) else 1)
                needs.append(
                    (runs, self._is_still[number], -level_of(result, self._scale(number)), number)
                )
        budgets, fair = {}, left // max(len(needs), 1)
        for *_, number in sorted(needs)[: max(BLOCK, round(_RETRIED * len(results)))]:
            own = self.jobs[number].budget
            if (budget := max(own, min(fair, own << min(int(self._runs[number]), 30)))) <= left:
                budgets[number], left = budget, left - budget
        return budgets

    def _searches(self, budgets: dict[int, int]) -> dict[int, Job]:
        lesson, jobs = self._lesson, [self.jobs[number] for number in budgets]
        self._levels, portfolios = lesson.steering.choose(
            len(jobs),
            max(int((self._runs == 0).sum()) - len(jobs), 0),
            np.random.default_rng([jobs[0].seed, self._waves_done, STREAMS_APART]),
            knows_minimum=all(lesson.settling.knows(self._scale(number)) for number in budgets),
        )
        portfolios = lesson.with_answers(portfolios, jobs, [self._responses[i] for i in budgets])
        return {
            number: self._search(number, budget, portfolio)
            for (number, budget), portfolio in zip(budgets.items(), portfolios, strict=True)
        }

    def _search(self, number: int, budget: int, portfolio: Portfolio) -> Job:
        own, scale, runs = self.jobs[number], self._scale(number), int(self._runs[number])
        stream, earlier = number + runs * STREAMS_APART, self._entered.get(number)
        stops = {} if self._is_settled(number) else self._lesson.settling.stops(own, scale)
        if scale.acceptable == scale.least and math.isfinite(scale.typical):  # no target is given
            stops["acceptable_fitness"] = max(scale.enough, scale.acceptable)
        if self._lesson.settling.knows(scale) and scale.least == 0:
            portfolio = _impatient(portfolio)
        job = attrs.evolve(
            own,
            optimizer=portfolio.with_problem(own.problem),
            runs=range(stream, stream + 1),
            budget=budget,
            x0=own.space.to_box(earlier.x[None]) if runs and earlier else None,
            trace=2 * TRACE_POINTS,
            keeps_curvature=row_size(own.space.dimensionality) > 0,
            **stops,
        )
        try:
            job.traits.check(job)
        except InputError:  # these parameters do not suit this problem
            return attrs.evolve(job, optimizer=own.optimizer, budget=min(budget, own.budget))
        return job

    def _learn(self, wave: Mapping[int, Job], ended: Mapping[int, Result]) -> None:
        self._waves_done += 1
        if self._waves_done == 1:
            for number, result in ended.items():
                self._responses[number] = response_in(result)
            return
        lesson, numbers = self._lesson, list(wave)
        if not self._runs[numbers].any():
            lesson.steering.add(
                self._levels, self._scores(wave, ended), [each.stage for each in ended.values()]
            )
            lesson.problems += len(numbers)
        self._runs[numbers] += 1
        for number, result in ended.items():
            job, scale, best = self.jobs[number], self._scale(number), self._entered[number]
            self._is_still[number] = lesson.settling.add(job, scale, result)
            memory, response = lesson.memories[job.space.dimensionality], self._responses[number]
            is_probed = len(response) == 2 * len(memory.probes) and not job.noisy
            if best.success and is_probed and job.space.dimensionality <= MOST_VARIABLES:
                answer, level = shares_of(best, job.space), level_of(best, scale)
                memory.add(
                    number, Entry(response, answer, level, as_row(result.curvature, len(answer)))
                )

    def _scores(self, wave: Mapping[int, Job], ended: Mapping[int, Result]) -> Array:
        """Return curve scores. Problems without a known minimum are measured from the best."""
        runs = FinalValues.of(list(ended.values()), [job.budget for job in wave.values()])
        scales, curves = list(map(self._scale, wave)), np.zeros(runs.curves.shape)
        unknown = [row for row, scale in enumerate(scales) if scale.least == -math.inf]
        for row, scale in enumerate(scales):
            if scale.least > -math.inf:
                curves[row] = scale.curves(runs[row : row + 1])[0]
        if unknown:
            curves[unknown] = ErrorScale(-math.inf, -math.inf, math.nan).curves(runs[unknown])
        scores: Array = running_scores(curves)[:, -1]
        return scores

    def _is_settled(self, number: int) -> bool:
        return bool(self._is_still[number]) and self._lesson.settling.is_below_all_false(
            self._entered[number], self._scale(number)
        )

    def _scale(self, number: int) -> ErrorScale:
        response = self._responses[number]
        return ErrorScale.of(self.jobs[number].problem, response[: len(response) // 2])


def _impatient(portfolio: Portfolio) -> Portfolio:
    """Let the recall give up a descent that stalls above a minimum of 0, unless that is set."""
    recall = cast(Recall, portfolio.recall)
    if recall.tolerance != attrs.fields(Recall).tolerance.default:
        return portfolio
    return attrs.evolve(portfolio, recall=attrs.evolve(recall, tolerance=_STALL))
