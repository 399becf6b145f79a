import itertools

import pytest

from swarmops import Portfolio
from swarmops.stages import Covariance


def generations(growth):
    """Return the size of each generation. After 600 evaluations, a plateau ends every attempt."""
    method = Portfolio(stages=[Covariance(population=0.8, growth=growth, polish=0)])
    search, sizes = method.ask_tell(bounds=[(0, 1)] * 10, max_evaluations=2000, seed=1), []
    while not search.done:
        sizes.append(len(search.ask()))
        search.tell([-min(sum(sizes), 600)] * sizes[-1])
    return sizes[:-1]  # the budget cuts the last one short


@pytest.mark.parametrize(("growth", "expected"), [(1, [8]), (1.5, [8, 12, 18, 27])])
def test_each_attempt_multiplies_the_population_by_growth(growth, expected):
    assert [size for size, _ in itertools.groupby(generations(growth))][:4] == expected


def test_the_population_grows_only_to_a_twentieth_of_the_evaluations_so_far():
    sizes = generations(100)
    second = next(index for index, size in enumerate(sizes) if size > 8)
    assert sizes[second] == round(sum(sizes[:second]) / 20)
