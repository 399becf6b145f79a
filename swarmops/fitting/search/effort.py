"""Decides which data sets deserve more descents.

Each fit has a grade from ``doubts``. On its own, a data set is tried until enough descents
have agreed or failed, and more for a worse grade. Among many, the others show how often a further
try pays at each grade, and it is spared the tries that have hardly ever paid.
"""

import attrs
import numpy as np

from swarmops.fitting.search.doubts import GRADES, PATTERNED, SOUND, UNCLEAR
from swarmops.support.arithmetic import Array

# By grade: the descents without a gain before agreement counts, and before none is needed.
_LEAST = np.array([0, 0, 4, 7, 32, 96])
_MOST = np.array([0, 16, 24, 32, 128, 256])
_AGREEING = 3
_STAGES = 10  # 0, 1, 2 to 3, 4 to 7, ... descents without a gain
_EVIDENCE = np.array([0, 150, 150, 150, 100, 400])  # tries, before their record is trusted
_WORTHWHILE = 0.01  # gains per descent


@attrs.define(eq=False)
class Record:
    """How many descents were made after a data set's first, and how many gained.

    Each table has a row for each grade and a column for each *stage*, which counts the descents
    since the last gain.
    """

    tries: Array = attrs.Factory(lambda: np.zeros((len(GRADES), _STAGES), np.int64))
    gains: Array = attrs.Factory(lambda: np.zeros((len(GRADES), _STAGES), np.int64))

    def note(self, grades: Array, idle: Array, descents: Array, has_gained: Array) -> None:
        """Enter one round of some data sets, given their grades and idle descents before it."""
        np.add.at(self.tries, (grades, _stage(idle)), descents)
        np.add.at(self.gains, (grades, _stage(idle)), has_gained)

    def wants_more(self, grades: Array, idle: Array, agreeing: Array) -> Array:
        """Mark the data sets that are not settled."""
        tries, gains = self.tries, self.gains
        is_vain = np.zeros(tries.shape, bool)
        for _ in range(2):  # a stage is judged alone, and together with the earlier ones
            is_vain |= (tries >= _EVIDENCE[:, None]) & (gains <= _WORTHWHILE * tries)
            tries, gains = tries.cumsum(axis=1), gains.cumsum(axis=1)
        is_vain = np.logical_or.accumulate(is_vain, axis=1)
        if not self.gains.any():  # no first descent has ever been wrong
            is_vain[UNCLEAR] |= is_vain[SOUND]
        is_agreed = (agreeing >= _AGREEING) & (idle >= _LEAST[grades])
        wanted: Array = ~is_agreed & (idle < _MOST[grades]) & ~is_vain[grades, _stage(idle)]
        return wanted


def is_unsettled(grades: Array, idle: Array, agreeing: Array) -> Array:
    """Mark the fits with a pattern that too few descents have reached, though all were tried."""
    unsettled: Array = (grades >= PATTERNED) & (agreeing < _AGREEING) & (idle >= _MOST[grades])
    return unsettled


def _stage(idle: Array) -> Array:
    stages: Array = np.minimum(np.frexp(idle)[1], _STAGES - 1)
    return stages
