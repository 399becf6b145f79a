"""Fits a stack in blocks, which come in *waves*. A block learns only from the earlier waves.

So the blocks of a wave can go to any workers in any order, and a checkpoint needs only those that
are finished. The first blocks are spread over the whole stack, since the first rows of an image are
seldom typical of it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from swarmops.execution.scheduler import Scheduler
from swarmops.fitting.data_sets import DataSets, OwnX
from swarmops.fitting.many.own_bounds import OwnBounds
from swarmops.fitting.many.stack import PerSet, Stack
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.model import Model
from swarmops.fitting.options import Options
from swarmops.fitting.results import uncertainty
from swarmops.fitting.results.findings import Findings, Status
from swarmops.fitting.search.starts import Experience
from swarmops.fitting.solve import Task
from swarmops.model.results import Interrupted
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread
from swarmops.support.checks import InputError
from swarmops.support.interrupts import InterruptGuard

_MOST_ROWS, _MOST_ROWS_ONE_BY_ONE = 2048, 64  # of a block
_MOST_NUMBERS = 2**19  # of a block's data
_TEACHING = 2048  # data sets, after which all the others make one wave
_MOST_KNOWN_NUMBERS = 2**20  # of the curves that a block learns from


@attrs.define(eq=False)
class Waves:
    """The work of one call of ``fit_many``.

    Attributes:
        given: What was learnt before the call.
        done: By the number of each finished block, what it has learnt if others learn from it.
        settled: How many data sets are, those of the block under way included.
    """

    model: Model
    stack: Stack
    bounds: OwnBounds
    options: Options
    given: Experience
    found: Findings
    done: dict[int, Experience | None] = attrs.Factory(dict)
    settled: int = 0

    def run(self, scheduler: Scheduler, on_change: Callable[[], None]) -> None:
        """Fit every block that is not done. ``on_change`` is called between rounds and blocks."""
        blocks, teachers = self._blocks()
        self.settled, first = sum(len(blocks[number]) for number in self.done), 0
        while first < len(blocks):
            last = min(max(2 * first, 1), teachers) if first < teachers else len(blocks)
            if waiting := [number for number in range(first, last) if number not in self.done]:
                known = self._experience(min(first, teachers), scheduler)
                wave = [blocks[number] for number in waiting]
                for place, lesson in self._fit(wave, waiting, known, scheduler, on_change):
                    self.done[waiting[place]] = lesson if waiting[place] < teachers else None
                    on_change()
            first = last

    def misfit_of(self, rows: Array) -> tuple[Array, Misfit, Findings]:
        """Return the places of the usable ones among some data sets, and findings on the others."""
        (data, faults), box = self.stack.block(rows), self.bounds.box(rows)
        for place, index in np.argwhere(~(box.lower <= box.upper)).tolist():
            faults[place] = f"the bounds of {self.model.parameters.naming.names[index]} are empty"
        misfit = Misfit(self.model, data, box, self.options.loss, self.options.budget)
        found = Findings.blank(len(rows), len(self.model.parameters))
        found.freedom[:], found.left_out[:] = uncertainty.freedom_of(misfit), data.left_out
        found.status[(found.freedom < 0) | (data.counts == 0)] = Status.TOO_FEW
        found.status[list(faults)], found.faults = Status.FAILED, faults
        (usable,) = (found.status == Status.NOT_REACHED).nonzero()
        if len(usable) < len(rows):
            misfit = Misfit(
                self.model, data.take(usable), box.take(usable), misfit.loss, misfit.budget
            )
        return usable, misfit, found

    def alone(self, row: int) -> Misfit:
        """Return one data set, as ``fit`` would have read it."""
        rows, shape = np.array([row]), self.model.shape
        data = self.stack.block(rows)[0]
        if isinstance(data.x, OwnX):
            x, shape = data.x.of_one(0, shape)
            size = math.prod(shape)
            sigma = None if data.sigma is None else data.sigma[:, :size]
            data = DataSets(x, data.y[:, :size], sigma, data.covariance)
        model = attrs.evolve(
            self.model, shape=shape, forgives=False, takes_columns=False, jacobian=None
        )
        misfit = Misfit(model, data, self.bounds.box(rows), self.options.loss)
        values, fitness = self.found.x[rows], self.found.fitness[rows]
        if fitness[0] < np.inf and not misfit.reproduces(values, fitness):
            raise InputError(
                "this fit no longer has its fitness: its data set or the model has changed since "
                "the call. The stack is not copied, so keep it as it is"
            )
        return misfit

    def learnt(self, blocks: int | None = None) -> Experience:
        """Return what the earlier call and so many first blocks have learnt, or all of them."""
        numbers = sorted(self.done)[:blocks]
        return sum(filter(None, (self.done[number] for number in numbers)), self.given)

    def _blocks(self) -> tuple[list[Array], int]:
        """Return the rows of each block, and how many blocks the others learn from."""
        count, model = len(self.stack), self.model
        most = _MOST_ROWS if model.takes_columns else _MOST_ROWS_ONE_BY_ONE
        # With a covariance and gaps, each data set has a matrix of its own.
        numbers = model.size * (1 if self.stack.covariance is None else 1 + model.size // 8)
        size = max(1, min(most, _MOST_NUMBERS // numbers))
        teaching = spread_rows(count, _TEACHING)
        teachers = math.ceil(len(teaching) / size)
        others = np.delete(np.arange(count), teaching)
        later = np.array_split(others, math.ceil(len(others) / size)) if len(others) else []
        return [teaching[first::teachers] for first in range(teachers)] + later, teachers

    def _experience(self, blocks: int, scheduler: Scheduler) -> Experience:
        """Return what the first blocks and the earlier call have learnt, with their curves."""
        known = self.learnt(blocks)
        most = max(16, _MOST_KNOWN_NUMBERS // self.model.size)
        known = attrs.evolve(known, solved=known.solved[:: 1 + len(known.solved) // most])
        if isinstance(self.stack.x, PerSet) or not len(known.solved):
            return known
        data = self.stack.block(np.zeros(1, np.intp))[0]
        misfit = Misfit(
            self.model, data, self.model.parameters.box(1), scheduler=_if_parallel(scheduler)
        )
        with np.errstate(all="ignore"), one_thread:
            return attrs.evolve(known, curves=misfit.shared_curves(known.solved[:, None])[:, 0])

    def _fit(
        self,
        wave: Sequence[Array],
        numbers: Sequence[int],
        known: Experience,
        scheduler: Scheduler,
        on_change: Callable[[], None],
    ) -> Iterator[tuple[int, Experience]]:
        """Fit some blocks, and yield the place of each with what it has learnt."""
        is_here = scheduler.size == 1 or len(wave) == 1
        begun: dict[int, tuple[Array, Findings]] = {}

        def tasks() -> Iterator[Task]:
            for place, (rows, number) in enumerate(zip(wave, numbers, strict=True)):
                usable, misfit, found = self.misfit_of(rows)
                misfit.scheduler = _if_parallel(scheduler) if is_here else None
                begun[place] = usable, found
                x0, seed = self.bounds.starts(rows[usable], misfit.box), [self.options.seed, number]
                yield Task(misfit, seed, known, x0, self.options.absolute_sigma)

        def enter(place: int, new: Findings) -> None:
            usable, found = begun.pop(place)
            found.put(usable, new)
            found.clear(found.status >= Status.TOO_FEW)
            with InterruptGuard():
                self.found.put(wave[place], found)

        def on_round(count: int) -> None:
            self.settled = before + count
            on_change()

        before = self.settled
        answers = (
            enumerate(task(on_round) for task in tasks())
            if is_here
            else scheduler.run_tasks(tasks())
        )
        try:
            for place, (new, lesson) in answers:
                enter(place, new)
                self.settled = before = before + len(wave[place])
                yield place, lesson
        except Interrupted as interrupt:
            if is_here and begun and isinstance(interrupt.result, Findings):
                enter(max(begun), interrupt.result)  # it is shown, but a resume makes it anew
            raise


def spread_rows(count: int, most: int) -> Array:
    """Return rows from all parts of a stack, at uneven steps so that they form no image column."""
    if count <= most:
        return np.arange(count)
    edges = np.arange(most + 1) * count // most
    return np.asarray(edges[:-1] + np.arange(most) * 40_503 % 2**16 * np.diff(edges) // 2**16)


def _if_parallel(scheduler: Scheduler) -> Scheduler | None:
    return scheduler if scheduler.size > 1 else None
