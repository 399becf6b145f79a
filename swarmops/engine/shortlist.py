"""The best few distinct solutions of each run, for the ``keep`` option."""

from __future__ import annotations

import attrs
import numpy as np

from swarmops.model.solution import Solution, Solutions


@attrs.define(eq=False)
class Shortlist:
    """Keeps each run's best solutions in order. Empty places hold +inf."""

    entries: Solutions

    @classmethod
    def empty(cls, losers: Solutions, size: int) -> Shortlist:
        """Make a list of ``size`` copies of a solution that loses to all."""
        return cls(Solutions.join([losers] * size))

    def lenient(self, rival: Solutions) -> Solutions:
        """Return the rival, worsened so that whatever could enter the list is scored in full."""
        last = self.entries[-1:]
        worse = rival.copy()
        worse.replace(last, rival.better_than(last))
        return worse

    def add(self, trial: Solutions) -> None:
        """Enter the solutions that belong on the list."""
        entering = trial.better_than(self.entries[-1:]) & (trial.fitness < np.inf)
        for run, point in np.argwhere(entering).tolist():
            new = trial.solution(run, point)
            listed = list(self.solutions(run))
            same = [old for old in listed if np.array_equal(old.x, new.x)]
            if same and not new.better_than(same[0]):
                continue
            listed = [old for old in listed if not same or old is not same[0]]
            listed.insert(sum(not new.better_than(old) for old in listed), new)
            self._store(run, listed)

    def solutions(self, run: int) -> tuple[Solution, ...]:
        """Return one run's list, best first."""
        filled = np.flatnonzero(self.entries.fitness[run] < np.inf).tolist()
        return tuple(self.entries.solution(run, place) for place in filled)

    def _store(self, run: int, listed: list[Solution]) -> None:
        entries = self.entries
        for place, solution in enumerate(listed[: entries.fitness.shape[1]]):
            entries.x[run, place] = solution.x
            entries.fitness[run, place] = solution.fitness
            if entries.violation is not None:
                entries.violation[run, place] = solution.violation
