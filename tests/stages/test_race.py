import collections

import numpy as np
import pytest

from swarmops import Auto, Choice, Outcome, minimize


def raced(means, seed, method="auto", budget=250):
    rng, counts = np.random.default_rng(seed), collections.Counter()

    def measure(point):
        counts[point["option"]] += 1
        return means[point["option"]] + rng.normal()

    options = {"option": Choice(*range(len(means)))}
    result = minimize(measure, options, method, noisy=True, max_evaluations=budget, seed=seed)
    return result.values["option"], counts


@pytest.mark.slow
def test_the_best_of_eight_noisy_options_is_picked_as_surely_as_by_equal_shares():
    # Equal shares of 25 evaluations go wrong in one run of 800.
    picks = [raced(np.arange(8) != seed % 8, seed)[0] for seed in range(24)]
    assert np.count_nonzero(picks != np.arange(24) % 8) <= 1


@pytest.mark.parametrize("width", [None, 4])
def test_evaluations_go_to_the_close_rivals(width):
    pick, counts = raced([20, 0.1, 20, 0, 20], 1, Auto(width=width))
    assert pick in (1, 3)
    assert min(counts[1], counts[3]) > 3 * max(counts[0], counts[2], counts[4])


def test_an_infeasible_or_failing_option_is_not_picked():
    rng, means = np.random.default_rng(1), {"cheap": -9, "broken": np.nan, "sound": 0, "dear": 5}

    def measure(point):
        option = point["option"]
        return Outcome(means[option] + rng.normal(), constraints=[(option == "cheap") - 0.5])

    result = minimize(measure, {"option": Choice(*means)}, noisy=True, max_evaluations=80, seed=1)
    assert result.values == {"option": "sound"}
