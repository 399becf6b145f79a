import itertools
import random

import attrs
import gmpy2
import pytest

from swarmops import DE, JDE, LUS, MOL, PS, PSO, Interrupted, Precision, maths, pso
from swarmops.problems import QuarticNoise, Rosenbrock, Step
from tests.precision.problems import Function, bowl, exact, paper_swarm, raised_bowl

pytestmark = pytest.mark.filterwarnings("error")

ADAPTIVE = Precision(64, adaptive=True)
START = 768


def run(method, problem, evaluations, precision=ADAPTIVE, **options):
    return method.with_problem(problem).optimize(
        max_evaluations=evaluations, seed=1, precision=precision, **options
    )


def digits(*values):
    return [f"{value:.19e}" for value in values]


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        LUS(),
        PS(),
        DE(population=8),
        DE(population=8, synchronous=True),
        JDE(population=8),
        MOL(population=4, inertia=0.5, social=1.5),
        PSO(population=4, inertia=0.5),
    ],
    ids=lambda method: method.name,
)
def test_a_grown_run_is_the_fixed_run_at_its_final_bits_and_agrees_with_a_longer_one(method):
    def run_at(precision):
        return run(method, Function(raised_bowl), 600, precision, trace=8, keep=2)

    result = run_at(ADAPTIVE)
    assert result.bits > START
    assert result == run_at(Precision(result.bits))
    assert digits(*result.x) == digits(*run_at(Precision(4_000)).x)


@pytest.mark.slow
def test_the_swarm_of_two_matches_2048_bits_at_every_stage_and_64_bits_do_not():
    def course(precision):
        statistics = ["best_fitness", "potential"]
        options = {"max_evaluations": 6_002, "seed": 4, "precision": precision}
        recording = pso.record(paper_swarm(2), statistics, steps=500, **options)
        return digits(*recording["best_fitness"], *recording["potential"].flat)

    assert course(ADAPTIVE) == course(Precision(2048)) != course(Precision(64))


@pytest.mark.slow
def test_cancellation_inside_the_fitness_is_noticed():
    # The positions are near 0, where they would keep their digits at any precision.
    problem = Function(lambda x: 2 - maths.cos(x).sum())
    result = run(PS(), problem, 3_000, x0=[gmpy2.mpq(1, 3), gmpy2.mpq(1, 7)])
    assert 0 < result.fitness < gmpy2.exp2(-START)


def test_small_differences_of_a_large_fitness_are_noticed():
    result = run(PS(), Function(lambda x: 2**700 + bowl(x)), 600)
    assert max(abs(exact(value) * 3 - 1) for value in result.x) < 1e-25


@pytest.mark.parametrize("method", [PS(), DE(population=8), PSO(population=8)])
@pytest.mark.parametrize("exponent", [750, 1_000, 4_000])
def test_a_term_that_is_swamped_from_the_start_is_noticed(method, exponent):
    problem = Function(lambda x: 1 + bowl(x) / 2**exponent)
    assert digits(*run(method, problem, 100).x) == digits(*run(method, Function(bowl), 100).x)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: maths.floor(x[0]),
        lambda x: abs(x[0] / 3) + abs(x[1] / 3) - abs(x[1]) / 3,
        lambda x: maths.sin(x[0]) ** 2 + maths.cos(x[0]) ** 2,
    ],
)
def test_true_ties_cause_no_growth_and_few_calls(function):
    problem = Function(function)
    assert run(DE(population=6, weight=0.5), problem, 600).bits == START
    assert 600 < len(problem.points) <= 660


def test_a_particle_at_rest_still_ties_with_its_attractor_after_growth():
    # With a weight of 0 for its neighbor, neither particle ever moves.
    swarm = PSO(Rosenbrock(2), population=2, social=0, accept_ties=True)
    tight = Precision(64, adaptive=True, max_bits=4096)
    arithmetic = attrs.evolve(tight.arithmetic(), drift=10.0)

    class Hasty:
        def arithmetic(self):
            return attrs.evolve(arithmetic)

        check = tight.check

    recording = pso.record(swarm, ["local_updates", "bits"], max_evaluations=100, precision=Hasty())
    assert recording["bits"][0] < recording["bits"][-1]
    assert (recording["local_updates"][-1] - recording["local_updates"][0]).tolist() == [49, 49]


def test_a_larger_margin_means_more_bits():
    wide = Precision(64, adaptive=True, margin=2_000)
    assert run(LUS(), Step(2), 10, wide).bits == 2_512


@pytest.mark.slow
def test_the_ceiling_ends_the_run_with_digits_that_are_right():
    result = run(PS(), Function(bowl), 5_000, Precision(64, adaptive=True, max_bits=1_000))
    assert (result.stop_reason, result.bits, result.success) == ("max_bits", 1_000, True)
    assert "max_bits" in result.message
    longer = run(PS(), Function(bowl), result.evaluations, Precision(4_000))
    assert digits(result.fitness) == digits(longer.fitness)


@pytest.mark.slow
def test_a_replay_is_hidden_from_the_callback_and_the_budget():
    seen, problem = [], Function(bowl)
    result = run(PS(), problem, 1_500, callback=lambda so_far: seen.append(so_far.evaluations))
    assert seen == list(range(1, 1_501))
    assert result.evaluations == 1_500 < len(problem.points) < 3 * 1_500


@pytest.mark.slow
def test_noise_from_the_runs_stream_is_replayed():
    result = run(PS(), QuarticNoise(2), 1_500)
    assert result.bits > START
    assert result == run(PS(), QuarticNoise(2), 1_500, Precision(result.bits))


@pytest.mark.slow
def test_a_fitness_that_is_not_repeatable_gets_a_warning():
    noise = random.Random(1)
    with pytest.warns(UserWarning, match="the run took another course"):
        run(PS(), Function(lambda x: bowl(x) + noise.random()), 1_500)


def test_ctrl_c_in_a_replay_keeps_what_was_found():
    def impatient(x):
        if x[0].precision == 2 * START and next(calls) == 5:
            raise KeyboardInterrupt
        return bowl(x)

    calls = itertools.count()
    with pytest.raises(Interrupted) as caught:
        run(PS(), Function(impatient), 1_500)
    result = caught.value.result
    assert (result.bits, result.fitness < 1e-100) == (START, True)
    assert result.fitness == run(PS(), Function(bowl), result.evaluations, Precision(START)).fitness


def test_a_deadline_in_a_replay_keeps_what_was_found(monkeypatch):
    problem = Function(bowl)
    replaying = lambda: bool(problem.points) and problem.points[-1][0].precision == 2 * START  # noqa: E731
    monkeypatch.setattr("time.time", lambda: 100.0 * replaying())
    result = run(PS(), problem, 1_500, max_seconds=50)
    assert (result.stop_reason, result.bits, result.fitness < 1e-100) == (
        "max_seconds",
        START,
        True,
    )


def test_ties_that_noise_makes_cause_no_growth():
    problem = Function(lambda x: maths.floor(2 * x[0]) + problem.rng.integers(5))
    assert run(DE(), problem, 600).bits == START
