import numpy as np
import pytest

from swarmops import MOL, Precision
from swarmops.problems import Sphere
from tests.pso.plain import FencedValley, Valley, random_point, rank, spans, stream


def plain_mol(problem, draw, size, generations, synchronous):
    """Return every point that MOL visits, moving one particle at a time."""
    xs = [random_point(problem, draw) for _ in range(size)]
    vs = [[span * (2 * draw() - 1) for span in spans(problem)] for _ in xs]
    visited = [list(x) for x in xs]
    for _ in range(generations):
        chosen = range(size) if synchronous else [int(size * draw()) for _ in range(size)]
        for turn, i in enumerate(chosen):
            if turn == 0 or not synchronous:
                g = min(visited, key=lambda point: rank(problem, point))
            x, v, r = xs[i], vs[i], draw()
            for d, span in enumerate(spans(problem)):
                v[d] = max(-span, min(span, -0.2723 * v[d] + 3.8283 * r * (g[d] - x[d])))
                x[d] = max(problem.lower_bound[d], min(problem.upper_bound[d], x[d] + v[d]))
            visited.append(list(x))
    return visited


@pytest.mark.parametrize("synchronous", [False, True])
def test_mol_visits_the_points_of_the_plain_rule(synchronous):
    problem = Valley()
    MOL(problem, population=7, synchronous=synchronous).optimize(max_evaluations=77, seed=3)
    expected = plain_mol(problem, stream(3, 0), 7, 10, synchronous)
    np.testing.assert_allclose(problem.seen, expected, atol=1e-10)


@pytest.mark.parametrize("synchronous", [False, True])
def test_each_constrained_run_of_a_batch_ends_like_the_plain_rule(synchronous):
    problem = FencedValley()
    results = MOL(problem, population=7, synchronous=synchronous).repeat(
        3, max_evaluations=77, seed=3
    )
    for run, result in enumerate(results):
        visited = plain_mol(problem, stream(3, run), 7, 10, synchronous)
        np.testing.assert_allclose(result.x, min(visited, key=lambda point: rank(problem, point)))
    assert len(problem.seen) < 3 * 77  # points that lose on violation need no fitness


def test_mol_takes_the_same_path_with_long_numbers():
    mol, options = MOL(Sphere(3), population=7), {"max_evaluations": 70, "seed": 1}
    long = mol.optimize(precision=Precision(200), **options)
    assert long.fitness.precision == 200
    assert abs(long.x - mol.optimize(**options).x).max() < 1e-9


def test_published_parameters_come_from_the_nearest_task():
    expected = {"population": 134, "inertia": -0.43, "social": 3.0469}
    assert MOL.published(40, 500_000).parameters == expected
