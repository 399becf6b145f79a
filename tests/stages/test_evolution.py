import numpy as np
import pytest

from swarmops import Choice, Portfolio, minimize
from swarmops.stages import Evolution, agents
from tests.seeds import holds_for_most_seeds

ALONE = Portfolio(stages=[Evolution(length=600, generations=110)])


def schwefel(x):
    return 418.9828872724 * len(x) - np.sum(x * np.sin(np.sqrt(abs(x))))


@pytest.mark.slow
def test_it_finds_the_remote_minimum_of_a_deceptive_function():
    def finds_it(seed):
        options = {"max_evaluations": 30_000, "acceptable_fitness": 1e-6, "seed": seed}
        result = minimize(schwefel, [(-500, 500)] * 6, ALONE, **options)
        return result.x == pytest.approx([420.9687] * 6, abs=0.1)

    assert holds_for_most_seeds(finds_it)


@pytest.mark.parametrize(("budget", "length"), [(20_000, 6000), (5000, 4900), (9000, 8820)])
def test_its_generations_shrink_fastest_at_first_and_fit_a_budget_that_is_near(budget, length):
    search = ALONE.ask_tell(bounds=[(-500, 500)] * 10, max_evaluations=budget, seed=1)
    sizes, noise = [], np.random.default_rng(1)
    while len(sizes) < length:
        sizes += [len(points := search.ask())] * len(points)
        search.tell(noise.random(len(points)))  # so that the agents never agree
    assert sizes[length // 2] == pytest.approx(5 + 50 / 4, abs=1)
    assert (sizes[0], sizes[length - 10]) == (55, 5)


@pytest.mark.slow
def test_a_fitted_run_can_be_given_more_and_repeats_nothing(tmp_path):
    calls, options = [], {"seed": 1, "checkpoint": tmp_path / "run", "recheck": False}

    def counted(x):
        calls.append(x)
        return schwefel(x)

    first, second = (
        minimize(counted, [(-500, 500)] * 2, ALONE, max_evaluations=budget, history=True, **options)
        for budget in (1000, 2500)
    )
    assert len(calls) == 2500 and second.history.rows[:1000] == first.history.rows


@pytest.mark.slow
@pytest.mark.parametrize(("gains_until", "end"), [(0, 6000), (7000, 7000 + 30 * 5), (np.inf, 9000)])
def test_a_run_goes_on_while_it_gains_but_not_for_ever(gains_until, end):
    search = ALONE.ask_tell(bounds=[(-500, 500)] * 10, max_evaluations=20_000, seed=1)
    spent, noise = 0, np.random.default_rng(1)
    while len(points := search.ask()) == 5 or spent < 5900:  # a descent asks for other numbers
        search.tell(10_000 - min(spent, gains_until) + 0.1 * noise.random(len(points)))
        spent += len(points)
    assert spent == pytest.approx(end, abs=5)


@pytest.mark.slow
def test_differences_tend_from_worse_agents_to_better_ones(monkeypatch):
    monkeypatch.setattr(agents, "_REDRAW_UNTIL", 0)  # or a step too far down would go anywhere
    method = Portfolio(stages=[Evolution(generations=1)])

    def shift(seed):
        search = method.ask_tell(bounds=[(0, 1)] * 200, max_evaluations=8000, seed=seed)
        search.tell(first := search.ask()[:, 0])
        trials = search.ask()[:, 0]
        kept = np.sort(first)[: len(trials)]
        return (kept.mean() - trials.mean()) / kept.max()

    # On average the best fifth lie at 0.1 of the range, and a draw by a falling line at 1/3.
    weight, crossover, pull = 0.32, 0.8, (1 / 2 - 0.1) + (1 / 2 - 1 / 3)
    mean = np.mean([shift(seed) for seed in range(8)])
    assert mean == pytest.approx(weight * crossover * pull, abs=0.015)


def test_it_becomes_feasible_and_passes_over_failures():
    def cost(x):
        return np.nan if x[0] < -2 else x.sum()

    options = {"constraints": lambda x: np.sum((x - 3) ** 2) - 0.03, "max_evaluations": 1700}
    result = minimize(cost, [(-5, 5)] * 3, ALONE, seed=1, **options)
    assert result.feasible and result.fitness == pytest.approx(8.7, abs=0.01)


def test_choices_need_no_order():
    prices = np.random.default_rng(1).permuted(np.tile(np.arange(12), (8, 1)), axis=1)
    variables = {f"c{i}": Choice(*range(12)) for i in range(8)}
    method = Portfolio(stages=[Evolution(length=3000)])

    def total(p):
        return prices[np.arange(8), list(p.values())].sum()

    assert minimize(total, variables, method, max_evaluations=2000, seed=1).fitness <= 1
