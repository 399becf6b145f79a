import numpy as np
import pytest

from swarmops import PSO, pso
from swarmops.problems import Sphere
from swarmops.pso.strategies.neighborhoods import link_count
from tests.pso.plain import PlainPSO, Valley, stream


@pytest.mark.parametrize(
    ("neighborhood", "particle", "population", "told"),
    [
        (pso.Ring(), 0, 5, [0, 1, 4]),
        (pso.Ring(), 0, 2, [0, 1, 1]),
        (pso.Ring(2), 4, 6, [0, 2, 3, 4, 5]),
        (pso.Ring(9), 1, 2, [0, 0, 1, 1, 1]),
        (pso.Grid(columns=4), 11, 12, [3, 7, 8, 10, 11]),
        (pso.Grid(columns=3), 1, 3, [0, 1, 1, 1, 2]),
        (pso.Grid(), 4, 9, [1, 3, 4, 5, 7]),
        (pso.Grid(columns=4), 9, 10, [1, 5, 8, 8, 9]),
        (pso.Wheel(), 0, 3, [0, 1, 2]),
        (pso.Wheel(), 2, 3, [0, 2]),
    ],
    ids=repr,
)
def test_whom_a_particle_tells(neighborhood, particle, population, told):
    assert sorted(neighborhood.neighbors(particle, population)) == told


@pytest.mark.parametrize("population", range(1, 20))
def test_a_grid_of_any_size_is_mutual(population):
    told = [pso.Grid().neighbors(i, population) for i in range(population)]
    assert all(i in told[j] for i in range(population) for j in told[i])


def test_random_neighbors_are_drawn_anew_for_every_step():
    draw = stream(3, 0)

    def lists():
        return [[i, int(6 * draw()), int(6 * draw())] for i in range(6)]

    class Drawing(PlainPSO):
        def announce(self, i):
            if not any(self.global_updates):
                self.lists = lists()
            super().announce(i)

    plain = Drawing(Valley(), draw, 6, lists=True)
    for step in range(8):
        plain.lists = lists() if step else plain.lists
        plain.step()
    swarm = PSO(Valley(), population=6, neighborhood=pso.RandomNeighbors(2))
    recording = pso.record(swarm, "global_attractors", steps=[8], max_evaluations=54, seed=3)
    np.testing.assert_allclose(recording["global_attractors"][0], plain.told)


def test_a_subclass_of_global_best_is_asked_for_its_neighbors():
    class Loners(pso.GlobalBest):
        def neighbors(self, particle, population):
            return [particle]

    swarm = PSO(Sphere(2), population=3, neighborhood=Loners())
    recording = pso.record(swarm, ["local_attractors", "global_attractors"], steps=[0], seed=1)
    assert (recording["local_attractors"] == recording["global_attractors"]).all()


@pytest.mark.parametrize("population", [1, 2, 7])
@pytest.mark.parametrize("neighborhood", [pso.Ring(3), pso.Grid(), pso.Wheel()], ids=repr)
def test_links_are_counted_without_making_them(neighborhood, population):
    made = sum(len(neighborhood.neighbors(i, population)) for i in range(population))
    assert link_count(neighborhood, population) == made


@pytest.mark.parametrize(
    ("given", "example"),
    [("ring", "Ring"), ("random_neighbors", "RandomNeighbors"), ("star", "GlobalBest")],
)
def test_a_name_in_place_of_a_strategy_is_answered_with_the_class(given, example):
    with pytest.raises(TypeError, match=rf"such as pso\.{example}\(\)"):
        PSO(neighborhood=given)
