"""tune with many parameters, choices, stages and fresh instances."""

import math
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

from swarmops import (
    LUS,
    PSO,
    Auto,
    Choice,
    DESuite,
    InputError,
    Interrupted,
    MetaFitness,
    Optimizer,
    Portfolio,
    Problem,
    Real,
    parameter,
    pso,
    stages,
    tune,
)
from swarmops.problems import Sphere, Synthesizer
from swarmops.tuning.arguments import ranges_for_each, tuning_ranges
from swarmops.tuning.contest import validate
from swarmops.tuning.parameter_space import ParameterSpace
from swarmops.tuning.regression.grid import LevelGrid
from tests.tuning.toys import Archer, Line

IDLE = {f"idle{i}": parameter(0.5, low=0.0, high=1.0) for i in range(22)}


@attrs.frozen
class Sniper(attrs.make_class("Idle", IDLE, bases=(Optimizer,), frozen=True)):
    """Makes one noisy shot. Of 25 parameters, three matter."""

    aim: float = parameter(0.1, low=0.0, high=1.0)
    rate: float = parameter(1.0, low=1e-8, high=10.0, log=True)
    bow: str = parameter("short", options=["short", "long", "cross"])

    def miss(self):
        return abs(self.aim - 0.7) + abs(math.log10(self.rate) + 6) / 8 + (self.bow != "long") / 2

    def search(self, run):
        run.evaluate([10.0 ** (-6 + 2 * self.miss() + 0.4 * run.rng.normal())])


def lines(number):
    """Instances whose scales differ far more than any optimizers do."""
    return Line(scale=10.0 ** (number % 40), offset=-number)


@pytest.mark.slow
@pytest.mark.parametrize("source", [{"instances": lines}, {"problems": [Line(), Line(scale=1e9)]}])
def test_it_finds_and_names_the_few_parameters_that_matter(source):
    tuning = tune(Sniper(), **source, budget=2500, seed=1)
    assert tuning.optimizer.miss() < 0.2
    assert set(tuning.important) == {"aim", "rate", "bow"}
    assert sum(tuning.parameters[name] != 0.5 for name in IDLE) < 8
    assert "bow=long" in str(tuning).splitlines()[-1]


@pytest.mark.slow
def test_the_minimum_of_an_instance_may_be_unknown():
    tuning = tune(
        Archer(), instances=lambda k: Line(offset=k % 7, known=False), budget=2000, seed=1
    )
    assert tuning.optimizer.miss(None) < 0.15


@pytest.mark.slow
def test_it_follows_a_valley_between_two_parameters():
    @attrs.frozen
    class Coupled(Archer):
        draw: float = parameter(0.1, low=0.0, high=1.0)

        def miss(self, problem):
            return 3 * (self.aim - self.draw) ** 2 + (self.aim + self.draw - 1.6) ** 2 / 4

    tuning = tune(Coupled(), instances=lines, ranges={"arrows": 3}, budget=2000, seed=1)
    assert tuning.optimizer.miss(None) < 0.04


@pytest.mark.slow
def test_no_instance_serves_twice_and_the_validation_has_its_own():
    @attrs.frozen
    class Marked(Archer):
        def search(self, run):
            shots.setdefault(run.problem.scale, []).append(self.with_problem(None))
            super().search(run)

    shots = {}
    validation = tune(Marked(), instances=lambda k: Line(scale=k), budget=900, seed=1).validation
    sides = [validation.default, validation.tuned]
    assert sum(each == sides for each in shots.values()) == validation.runs > 5
    assert {len(each) for each in shots.values()} == {2, 8} and min(shots) >= 1_000_000
    assert f"{validation.runs} unseen instances" in str(validation)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [400, 777, 3000])
def test_the_budget_holds_for_instances_of_unequal_cost(budget):
    made = []

    def make(number):
        made.append(Line(known=False))
        made[-1].max_evaluations = 2 + number % 9
        return made[-1]

    tuning = tune(LUS(), instances=make, budget=budget, seed=1)
    assert 0.7 * budget < tuning.evaluations == sum(each.calls for each in made) <= budget


@pytest.mark.slow
def test_workers_and_a_resume_change_nothing(tmp_path):
    class Fragile(Line):
        def fitness(self, x):
            if fuse and not fuse.pop():
                raise KeyboardInterrupt
            return super().fitness(x)

    fuse, call = [], {"instances": lambda k: Fragile(scale=k), "budget": 700, "seed": 1}
    unbroken = tune(Sniper(), **call)
    fuse += [False] + [True] * 450
    with pytest.raises(Interrupted) as interrupt:
        tune(Sniper(), **call, checkpoint=tmp_path / "tuning")
    assert interrupt.value.result.validation is None
    with ThreadPoolExecutor(2) as threads:
        assert tune(Sniper(), **call, checkpoint=tmp_path / "tuning", workers=threads) == unbroken


@attrs.frozen
class Dart(stages.Stage):
    """A user's stage, which narrows in on 0 at some rate."""

    rate: float = parameter(0.0, low=0.0, high=0.3)

    def search(self, attempt):
        while True:
            yield [10.0 ** (-self.rate * attempt.spent + 0.2 * attempt.rng.normal())]


@pytest.mark.slow
def test_a_users_stage_is_tuned_and_a_useless_one_is_turned_down():
    problem = Line()
    problem.max_evaluations = 20
    tuning = tune(
        Portfolio(stages=[Dart(), stages.Covariance(share=2)]), problem, seed=1, budget=8000
    )
    assert tuning.parameters["dart.rate"] > 0.25
    assert tuning.parameters["cmaes.share"] < tuning.parameters["dart.share"] / 10


@pytest.mark.slow
def test_without_an_optimizer_it_tunes_auto_with_as_small_a_budget_as_ever():
    tuning = tune(problems=Sphere(2, max_evaluations=20), budget=409, seed=1)
    assert tuning.validation.default == Auto() and tuning.validation.auto is None


def test_a_stages_parameters_count_only_while_it_is_on():
    def grid(**ranges):
        return LevelGrid([ParameterSpace(Auto(), tuning_ranges(Auto(), ranges), [Synthesizer()])])

    names = [axis.name for axis in grid().axes]
    levels = grid().default.copy()
    levels[[names.index("cmaes.share"), names.index("cmaes.step")]] = 0
    assert grid().build(levels) == Auto().with_parameters({"cmaes.share": 0})
    assert not any("cmaes" in axis.name for axis in grid(**{"cmaes.share": 0}).axes)


@pytest.mark.slow
def test_a_strategy_is_tuned_as_a_choice_and_brings_its_own_parameters():
    @attrs.frozen
    class Sight:
        error: float = parameter(0.9, low=0.0, high=1.0)

    @attrs.frozen
    class Equipped(Archer):
        sight: object = None

        def miss(self, problem):
            return 0.7 if self.sight is None else self.sight.error

    options = {"ranges": {"sight": Choice(None, Sight())}, "budget": 600, "seed": 1}
    tuning = tune(Equipped(), Line(), **options)
    assert tuning.optimizer.sight.error < 0.15 and set(tuning.important) == {"sight", "sight.error"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("optimizer", "name", "options"),
    [
        (PSO(), "neighborhood", [pso.Ring(), pso.RandomNeighbors(2)]),
        (DESuite(), "mutation", ["rand1", "best1"]),
    ],
)
def test_built_in_strategies_are_choices(optimizer, name, options):
    problem, ranges = Sphere(2, max_evaluations=30), {name: Choice(*options)}
    tuned = tune(optimizer, problem, ranges=ranges, budget=3000, seed=1).validation.tuned
    # A strategy's own parameters are tuned too, so only its class is known.
    kinds = [type(getattr(attrs.evolve(optimizer, **{name: each}), name)) for each in options]
    assert type(getattr(tuned, name)) in kinds


@pytest.mark.slow
def test_of_several_optimizers_the_better_wins_on_instances():
    assert isinstance(
        tune([LUS(), Archer()], instances=lines, budget=900, seed=1).optimizer, Archer
    )


@pytest.mark.slow
def test_a_range_may_be_a_log_variable_and_a_choice_may_be_fixed():
    ranges = {"aim": Real(1e-3, 1, log=True), "bow": "cross"}
    assert tune(Sniper(), Line(), ranges=ranges, budget=300, seed=1).parameters["bow"] == "cross"


def test_a_meta_fitness_has_the_kinds_of_the_parameters():
    meta = MetaFitness(Sniper(), Line(), runs=1)
    history = LUS(meta).repeat(40, max_evaluations=1, seed=1)
    assert -5 < np.median([math.log10(each.values["rate"]) for each in history]) < -2
    assert {each.values["bow"] for each in history} == {"short", "long", "cross"}


def test_a_vector_that_the_optimizer_refuses_ranks_last():
    class Five(DESuite.Mutation):
        donors = 5

        def mutant(self, x, best, donors, weight):
            return donors[0]

    method = DESuite(Sphere(2, max_evaluations=20), mutation=Five())
    vector = list((method.parameters | {"population": 4}).values())
    assert MetaFitness(method, runs=1).fitness(vector) == method.fitness(vector) == math.inf
    with pytest.raises(InputError, match="expected a dict or"):
        MetaFitness(method).fitness(vector[1:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs problems= or instances="),
        ({"optimizer": Line()}, r"write tune\(problems="),
        ({"instances": Line()}, "instances must be a list of problems, or a function"),
        ({"instances": [Line()]}, "at least 6 problems.* use problems="),
        ({"instances": lambda k: k}, r"instances\(\d+\) must return a Problem, got 2000000"),
        ({"instances": lambda k: Line}, "must return a Problem"),
        ({"instances": lambda k: Line() if k % 10 < 3 else None}, r"instances\(1000003\)"),
        ({"instances": lines, "problems": Line()}, "got both"),
        ({"instances": lines, "budget": 20}, "budget must be at least"),
        ({"instances": lines, "ranges": {"local.sampel": 3}}, "local.sample"),
        ({"instances": lines, "ranges": {"rul": Choice(None, 1)}}, "rule"),
        ({"instances": lines, "ranges": {"favour": Choice()}}, "no options"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        tune(**arguments)


class Kink(Problem):
    lower_bound, upper_bound, min_fitness, max_evaluations = (-5, -5), (5, 5), 0, 60

    def __init__(self, number):
        self.centre = np.random.default_rng(number).uniform(-3, 3, 2)

    def fitness(self, x):
        return abs(x - self.centre).sum()


@pytest.mark.slow
def test_it_names_no_parameter_of_a_stage_that_never_ran():
    def answers(optimizer):
        return [optimizer.with_problem(Kink(k)).optimize(seed=k).fitness for k in range(5)]

    tuning = tune(instances=Kink, budget=8_000, seed=1, ranges={"recall": None})
    reset = (tuning.optimizer.with_parameters({n: Auto().parameters[n]}) for n in tuning.important)
    assert tuning.validation.helped and answers(tuning.optimizer) not in map(answers, reset)


@pytest.mark.slow
def test_noise_below_the_least_fitness_is_no_triumph():
    class Noisy(Kink):
        noisy = True

        def fitness(self, x):
            return super().fitness(x) / 2 + self.rng.normal()

    noise = validate(LUS(), LUS(gamma=9), Noisy(1), runs=20, seed=1).overall
    assert noise.high - noise.low < 0.5


@pytest.mark.parametrize(
    ("arguments", "options", "hint"),
    [
        ([Kink], {}, r"tune\(instances=Kink\)"),
        ([LUS(), lambda number: Kink(number)], {}, r"tune\(instances=\.\.\.\)"),
        ([PSO(), Kink(1)], {"ranges": {"neighborhood": pso.Ring()}}, r"write Choice"),
    ],
)
def test_a_likely_slip_gets_a_hint(arguments, options, hint):
    with pytest.raises(InputError, match=hint):
        tune(*arguments, **options)


def test_the_range_of_an_options_parameter_applies_among_several_optimizers():
    ranges = {"neighborhood": Choice(pso.Ring()), "neighborhood.reach": (1, 2)}
    swarm, _ = ranges_for_each([PSO(), LUS()], ranges)
    assert {entry.name: entry.high for entry in swarm}["neighborhood.reach"] == 2


@attrs.frozen
class Fickle(Optimizer):
    """Spends one evaluation. On the validation's instances, aim gains its mean, plus or minus 1."""

    mean_gain: float = attrs.field(kw_only=True)
    aim: float = parameter(0.0, low=0.0, high=1.0)

    def search(self, run):
        number = run.problem.scale
        gain = 1 if number >= 2_000_000 else self.mean_gain + (-1) ** number
        run.evaluate([10.0 ** (-4 - gain * self.aim)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean_gain", "looks", "helped"), [(1.0, 1, True), (0.25, 3, True), (-0.25, 1, False)]
)
def test_saved_evaluations_extend_only_an_unclear_lead(mean_gain, looks, helped):
    def make(number):
        line = Line(scale=number)
        line.max_evaluations = 10
        return line

    tuning = tune(Fickle(mean_gain=mean_gain), instances=make, budget=6200, seed=1)
    validation = tuning.validation
    assert (validation.runs, validation.helped) == (30 * looks, helped)
    assert validation.overall.gain == pytest.approx(mean_gain * validation.tuned.aim, abs=1e-3)
    assert len(set(validation.problems[0].default)) == validation.runs
