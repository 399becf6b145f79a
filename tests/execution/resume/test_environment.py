import numpy as np
import pytest

from swarmops import Auto, InputError, Optimizer, Outcome, Result, minimize
from swarmops.execution.resume import environment
from swarmops.problems import Rosenbrock
from swarmops.stages.base import Attempt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

UPGRADED = r"environment has changed since .*\(NumPy was \S+ and is now 9.0\).* best stored"


@pytest.fixture
def upgrade(monkeypatch):
    """Gives a function that changes NumPy's version, and the last bits of some random points."""

    def change(rounds_otherwise=True, version="9.0"):
        draw = Attempt.random_positions
        monkeypatch.setattr(environment.np, "__version__", version)
        if rounds_otherwise:
            monkeypatch.setattr(Attempt, "random_positions", lambda *a: draw(*a) * (1 - 1e-15))

    return change


@pytest.mark.parametrize("with_workers", [False, True])
def test_a_replay_that_strays_names_what_changed_and_goes_on(with_workers, upgrade, path, threads):
    auto, workers = Auto(Rosenbrock(4)), threads if with_workers else None
    first = auto.repeat(2, max_evaluations=250, seed=1, checkpoint=path)
    upgrade()
    with pytest.warns(UserWarning, match=UPGRADED) as caught:
        later = auto.repeat(2, max_evaluations=400, checkpoint=path, workers=workers)
    assert len(caught) == 1
    for old, new in zip(first, later, strict=True):
        assert new.fitness <= old.fitness and new.evaluations == 400
    assert auto.repeat(2, max_evaluations=420, checkpoint=path)[1].evaluations == 420


def test_another_environment_with_the_same_bits_goes_unmentioned(upgrade, path):
    auto = Auto(Rosenbrock(4))
    auto.optimize(max_evaluations=250, seed=1, checkpoint=path)
    upgrade(rounds_otherwise=False)
    resumed = auto.optimize(max_evaluations=400, checkpoint=path)
    assert resumed == auto.optimize(max_evaluations=400, seed=1)


@pytest.mark.slow
def test_a_fit_whose_recorded_residuals_no_longer_suit_goes_on(upgrade, path):
    def fit(budget):
        def misses(x):
            return Outcome(residuals=np.sin(3 * np.cumsum(x)) + x / 9 - 0.5)

        return minimize(misses, [(-5, 5)] * 3, max_evaluations=budget, seed=1, checkpoint=path)

    first = fit(900)
    upgrade()
    with pytest.warns(UserWarning, match=UPGRADED):
        assert fit(950).fitness <= first.fitness


def test_ask_and_tell_goes_on_too(upgrade, path):
    options = {"bounds": [(-1, 1)] * 2, "max_evaluations": 200, "seed": 1, "checkpoint": path}
    search = Auto().ask_tell(**options)
    for _ in range(5):
        search.tell([x @ x for x in search.ask()])
    upgrade()
    with pytest.warns(UserWarning, match=UPGRADED):
        resumed = Auto().ask_tell(**options)
    assert resumed.ask().tolist() == [search.result.x.tolist()]


def test_an_edited_gradient_is_among_the_suspects(path):
    options = {"bounds": [(-1, 2)] * 3, "seed": 1, "checkpoint": path}
    minimize(np.linalg.norm, gradient=lambda x: x**3, max_evaluations=30, **options)
    with pytest.warns(UserWarning, match="Auto chooses other points .* a gradient"):
        minimize(np.linalg.norm, gradient=lambda x: x, max_evaluations=60, **options)


class Careless(Optimizer):
    def search(self, run):
        while True:
            run.evaluate(np.random.default_rng().uniform(run.lower, run.upper))


def test_ones_own_method_is_blamed_only_if_nothing_else_has_changed(upgrade, path):
    careless = Careless(Rosenbrock(2))
    careless.optimize(max_evaluations=9, checkpoint=path)
    with pytest.raises(InputError, match="Careless cannot go on"):
        careless.optimize(max_evaluations=20, checkpoint=path)
    upgrade()
    with pytest.warns(UserWarning, match=UPGRADED):
        assert careless.optimize(max_evaluations=20, checkpoint=path) == Result.load(path)
