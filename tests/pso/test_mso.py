"""Multi-swarm optimization against the figures of McCaffrey's article."""

import numpy as np
import pytest

from swarmops import MSO
from swarmops.problems import Rastrigin, Sphere


def test_the_worked_example_of_a_velocity():
    x, velocity, *bests = np.array([(12, 24), (-1, -3), (8, 10), (7, 9), (5, 6)])[:, None, None]
    swarms = MSO(inertia=0.7, cognitive=1.4, social=1.4, global_social=0.4)
    new = swarms._velocity(x, velocity, bests, swarms._pulls(np.full((1, 1, 3, 2), 0.2)))
    np.testing.assert_allclose(new.ravel(), [-3.78, -11.66])


@pytest.mark.slow
def test_a_quarter_of_the_demo_runs_find_the_optimum():
    class Demo(Rastrigin):
        lower_bound = lower_init = (-100, -100)
        upper_bound = upper_init = (100, 100)

    results = MSO(Demo(2)).repeat(100, max_evaluations=12 * 151, seed=1)
    assert np.mean(results.fitness < 1e-3) >= 0.25


def test_a_partition_starts_each_swarm_in_its_own_slice():
    class Slab(Sphere):
        lower_init, upper_init = (0, 0), (1, 30)

    optimizer = MSO(Slab(2), swarms=3, particles=20, partition=True)
    first = np.array(optimizer.ask_tell(seed=1).ask())
    assert (first[:, 1] // 10).tolist() == [0] * 20 + [1] * 20 + [2] * 20
    assert np.ptp(first[:20, 0]) > 0.5
