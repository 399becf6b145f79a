"""What holds for every wrapper, and for wrappers within wrappers."""

import pickle

import numpy as np
import pytest

from swarmops import DE, LUS, InputError, Precision, Problem
from swarmops.model.hooks import Hooks
from swarmops.model.vectorized import is_vectorized
from swarmops.problems import Maximized, Noisy, Repeated, Rosenbrock, Rotated, Shifted, Sphere

WRAPPERS = {
    "Maximized": Maximized,
    "Shifted": Shifted,
    "Rotated": Rotated,
    "Noisy": lambda problem: Noisy(problem, 0.01),
    "normal": lambda problem: Noisy(problem, 0.01, distribution="normal"),
    "Repeated": lambda problem: Repeated(Noisy(problem, 0.01), 3),
    "nested": lambda problem: Repeated(Noisy(Shifted(Rotated(problem)), 0.01), 2),
}
OPTIONAL = ["enforce_constraints", "feasible", "constraints", "equalities"]
OPTIONAL += ["begin_run", "end_run", "should_continue"]


@pytest.fixture(params=WRAPPERS)
def wrap(request):
    return WRAPPERS[request.param]


class Full(Problem):
    """Has every hook, one point at a time."""

    lower_bound, upper_bound = (-1.0, -20.0, 0.0, 3.0), (2.0, 20.0, 5.0, 3.0)
    integers, parameter_names = (2,), ("a", "b", "count", "pinned")
    min_fitness, max_evaluations, gradient_cost = 0.0, 120, 2

    def __init__(self):
        self.events = []

    def fitness(self, x):
        assert x.shape == (4,) and x[2] % 1 == 0 and x[3] == 3
        return (x[0] - 1) ** 2 + (x[0] * x[1]) ** 2 + x[2] ** 2

    def fitness_within(self, x, limit):
        return min(self.fitness(x), limit)

    def gradient(self, x):
        return [2 * (x[0] - 1) + 2 * x[0] * x[1] ** 2, 2 * x[0] ** 2 * x[1], 2 * x[2], 0]

    def constraints(self, x):
        return [x[1] - 5]

    def begin_run(self):
        self.events.append("begin")

    def end_run(self):
        self.events.append("end")

    def should_continue(self, evaluations, fitness, feasible):
        return evaluations < 100


def test_settings_and_hooks_are_forwarded(wrap):
    inner = Full()
    wrapped = wrap(inner)
    result = LUS(wrapped).optimize(seed=1)
    assert (result.evaluations, result.stop_reason) == (100, "should_continue")
    assert result.feasible and wrapped.constraints(result.x)[0] <= 0
    assert inner.events == ["begin", "end"]
    assert (wrapped.parameter_names, wrapped.max_evaluations) == (inner.parameter_names, 120)
    assert wrapped.gradient_cost == 2


def test_vectorized_stays_vectorized_and_absent_stays_absent(wrap):
    wrapped = wrap(Sphere(3))
    hooks = Hooks.of(wrapped)
    assert hooks.vectorized and is_vectorized(hooks.gradient)
    assert [getattr(hooks, name) for name in OPTIONAL] == [None] * len(OPTIONAL)
    assert not Hooks.of(wrap(Full())).vectorized
    assert np.ndim(wrapped.fitness([1, 2, 3])) == 0
    assert wrapped.feasible([1, 2, 3])


@pytest.mark.parametrize("inner", [Rosenbrock(11), Full()], ids=["vectorized", "one-point"])
def test_a_run_is_the_same_alone_in_a_batch_and_after_pickling(wrap, inner):
    optimizer, options = DE(wrap(inner), population=6), {"max_evaluations": 60, "seed": 3}
    assert optimizer.repeat(7, **options)[0] == pickle.loads(pickle.dumps(optimizer)).optimize(
        **options
    )


@pytest.mark.slow
def test_pre_emption_changes_nothing(wrap):
    class Unhurried(Full):
        def fitness_within(self, x, limit):
            return self.fitness(x)

    def best(problem, **options):
        return [(r.x.tolist(), r.fitness) for r in LUS(wrap(problem)).repeat(3, seed=2, **options)]

    # With room to keep every solution, none is cut short.
    assert best(Full()) == best(Unhurried(), keep=200)


@pytest.mark.parametrize(
    "wrap", [Maximized, Shifted, Rotated, lambda p: Maximized(Shifted(Rotated(Noisy(p, 0))))]
)
def test_the_gradient_matches_finite_differences(wrap):
    for wrapped, x, free in [
        (wrap(Rosenbrock(4)), np.array([0.3, -1.2, 2.0, 0.7]), 4),
        (wrap(Full()), np.array([0.3, -1.2, 2.0, 3.0]), 2),
    ]:
        steps = 1e-5 * np.eye(4)[:free]
        slopes = [(wrapped.fitness(x + h) - wrapped.fitness(x - h)) / 2e-5 for h in steps]
        np.testing.assert_allclose(wrapped.gradient(x)[:free], slopes, rtol=1e-5)


def test_precision_is_kept(wrap):
    pytest.importorskip("gmpy2")
    result = LUS(wrap(Sphere(2))).optimize(max_evaluations=20, seed=1, precision=Precision(200))
    assert result.fitness.precision == 200


def test_a_subclass_may_replace_the_fitness():
    class Doubled(Shifted):
        def fitness(self, x):
            return 2 * super().fitness(x)

    for inner in (Sphere(2), Full()):
        result = LUS(Doubled(inner)).optimize(max_evaluations=50, seed=1)
        assert result.fitness == 2 * Shifted(inner).fitness(result.x)


def test_a_bad_answer_of_the_problem_is_shown(wrap):
    class Silent(Full):
        def fitness(self, x):
            return None

    with pytest.raises(InputError, match="must return one real number, got None"):
        LUS(wrap(Silent())).optimize()


def test_only_a_problem_can_be_wrapped(wrap):
    with pytest.raises(InputError, match=r"must be a Problem instance.*Sphere\(...\)"):
        wrap(Sphere)
