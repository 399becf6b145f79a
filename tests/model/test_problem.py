"""The ways to state a problem, and what each of its hooks does."""

import functools
import math

import attrs
import numpy as np
import pytest

from swarmops import DE, LUS, InputError, Problem, vectorized
from swarmops.problems import Shifted
from swarmops.testing.probe import Probe, bowl


class Beam(Problem):
    lower_bound = (0.1, 0.1)
    upper_bound = (2.0, 10.0)
    min_fitness = 0.0

    def fitness(self, x):
        return x[0] * x[1]

    def feasible(self, x):
        return x[0] * x[1] ** 2 >= 6.0


@pytest.mark.slow
def test_the_beam_reaches_its_analytic_optimum():
    result = DE(Beam(), population=30).optimize(max_evaluations=5_000, seed=1)
    assert result.feasible
    assert result.fitness == pytest.approx(0.1 * math.sqrt(60), rel=1e-6)
    assert (result.fun, result.nfev, result.success) == (result.fitness, 5_000, True)


def test_defaults_are_derived():
    beam = Beam()
    assert (beam.name, beam.dimensionality, beam.parameter_names) == ("Beam", 2, ("x0", "x1"))
    assert (beam.lower_init, beam.max_evaluations, beam.acceptable_fitness) == ((0.1, 0.1), 4000, 0)


def test_settings_may_be_fields_properties_or_instance_attributes():
    @attrs.frozen
    class Fields(Problem):
        lower_bound: tuple
        max_evaluations: int

        @property
        def upper_bound(self):
            return Probe.upper_bound

        def fitness(self, x):
            return bowl(x)

    expected = LUS(Probe(max_evaluations=30)).optimize(seed=1)
    assert LUS(Fields(Probe.lower_bound, 30)).optimize(seed=1) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lower_bound": (0, 5)}, r"lower_bound\[1\] must not exceed upper_bound\[1\], got 5"),
        ({"upper_bound": (2, None)}, r"upper_bound\[1\] must be finite"),
        ({"lower_bound": 0}, "one number per variable"),
        ({"lower_bound": ("0", "1")}, "real numbers"),
        ({"lower_bound": range(10**9)}, "at most 1,000,000"),
        ({"lower_bound": (-1e308, 0), "upper_bound": (1e308, 1)}, "overflows"),
        ({"lower_init": (-3, 0)}, r"lower_bound\[0\] must not exceed lower_init\[0\]"),
        ({"dimensionality": 3}, "dimensionality is 3"),
        ({"integers": [2]}, "index in integers must be at most 1"),
        ({"integers": [True, 0]}, "index in integers must be a whole number"),
        ({"integers": [0], "lower_bound": (0.2, 0), "upper_bound": (0.8, 1)}, "there is none"),
        ({"min_fitness": math.nan}, "min_fitness"),
        ({"max_evaluations": 0}, "max_evaluations must be at least 1"),
        ({"feasible": lambda x: None}, "feasible must return True or False"),
        ({"constraints": lambda x: None}, "constraints must return real numbers"),
        ({"constraints": lambda x: [x[0] > 1]}, "not True or False"),
        ({"constraints": [1.0]}, "constraints must be a method"),
        ({"constraints": lambda x: [0] * (1 + (x[0] > 0))}, "values for each point"),
        ({"enforce_constraints": lambda x: x[:1]}, "must return 2 values"),
        ({"should_continue": lambda *state: None}, "should_continue must be True or False"),
        ({"fitness": vectorized(lambda x: x.sum())}, "must return 37 real numbers"),
    ],
)
def test_a_mistake_in_a_problem_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        DE(Probe(**settings)).optimize(seed=1)


def test_missing_bounds_are_named():
    class Boundless(Problem):
        def fitness(self, x):
            return 0

    with pytest.raises(InputError, match="Boundless needs a lower_bound"):
        DE(Boundless()).optimize()


def test_vectorized_hooks_give_the_same_run_in_few_calls():
    def fitness(x):
        shapes.add(x.shape)
        return 1 + ((x - 0.3) ** 2).sum(axis=1)

    shapes = set()
    rows = Probe(
        fitness=functools.partial(vectorized(fitness)),
        constraints=vectorized(lambda x: x[:, 0] - 5),
        equalities=vectorized(lambda x: np.zeros((len(x), 2))),
        feasible=vectorized(lambda x: x[:, 0] < 5),
        enforce_constraints=vectorized(np.abs),
    )
    method = DE(population=10, synchronous=True)
    expected = method.with_problem(Probe(enforce_constraints=np.abs)).repeat(3, seed=1)
    assert method.with_problem(rows).repeat(3, seed=1) == expected
    assert shapes == {(30, 2)}


def test_a_fitness_may_return_the_same_buffer_each_time():
    buffer = np.empty(1)

    def fitness(x):
        buffer[0] = bowl(x)
        return buffer

    assert DE(Probe(fitness)).optimize(seed=1) == DE(Probe()).optimize(seed=1)


def test_the_violation_adds_up_every_kind_of_constraint():
    problem = Probe(
        constraints=lambda x: [2.0, -1.0],
        equalities=lambda x: [-0.75, 0.125],
        equality_tolerance=0.25,
        feasible=lambda x: False,
    )
    assert LUS(problem).optimize(max_evaluations=1).violation == 2 + 0.5 + 1
    assert LUS(Probe(constraints=lambda x: math.nan)).optimize().violation == math.inf


def test_a_candidate_that_loses_on_violation_counts_but_is_not_evaluated():
    problem = Probe(constraints=lambda x: x[0])
    result = LUS(problem).optimize(x0=[-1, 0], max_evaluations=100, seed=1)
    assert result.evaluations == 100 > len(problem.seen)
    assert max(x[0] for x in problem.seen) <= 0


def test_the_limit_is_the_rivals_fitness_unless_the_candidate_wins_on_violation():
    def within(x, limit):
        limits.append((x[0] <= 0, limit))
        return bowl(x)

    limits = []
    problem = Probe(fitness_within=within, feasible=lambda x: x[0] <= 0)
    LUS(problem).optimize(x0=[1.3, 0.3], max_evaluations=50, seed=3)
    feasible_limits = [limit for feasible, limit in limits if feasible]
    assert feasible_limits[0] == math.inf > feasible_limits[1] >= feasible_limits[-1]


def test_replacing_the_fitness_retires_an_inherited_fitness_within():
    class Base(Probe):
        def fitness_within(self, x, limit):
            return -1.0

    class Replaced(Base):
        def fitness(self, x):
            return bowl(x)

    assert LUS(Base()).optimize(seed=1).fitness == -1
    assert LUS(Replaced()).optimize(seed=1).fitness >= 1


def test_a_repair_is_kept_within_the_bounds():
    problem = Probe(enforce_constraints=lambda x: [x[0] + 10, math.nan])
    assert LUS(problem).optimize(max_evaluations=5).x.tolist() == [2, -1]


def test_both_ends_of_an_integer_range_start_as_often_as_the_middle():
    problem = Probe(lower_bound=[-0.5], upper_bound=[2.5], integers=[0])
    DE(problem, population=3000).optimize(max_evaluations=3000, seed=1)
    assert np.bincount(np.ravel(problem.seen).astype(int)) == pytest.approx([1000] * 3, abs=90)


def test_run_hooks_bracket_each_run_even_when_it_fails():
    events = []
    hooks = {"begin_run": lambda: events.append("("), "end_run": lambda: events.append(")")}
    LUS(Probe(lambda x: events.append("x") or 1, **hooks)).repeat(2, max_evaluations=3)
    with pytest.raises(ZeroDivisionError):
        LUS(Probe(lambda x: 1 / 0, **hooks)).optimize()
    assert "".join(events) == "(xxx)(xxx)()"


def test_user_code_keeps_its_numpy_error_settings():
    with np.errstate(over="raise"), pytest.raises(FloatingPointError):
        LUS(Probe(lambda x: np.exp(x + 1000).sum())).optimize()


@pytest.mark.parametrize(
    ("name", "by_columns"),
    [
        ("fitness", lambda self, x: (x**2).sum(axis=0)),
        ("constraints", lambda self, x: [x[:, 0] - 0.5, x[:, 1] + 0.5]),
    ],
)
def test_a_transposed_answer_is_refused_even_when_it_is_square(name, by_columns):
    hooks = {"fitness": lambda self, x: 0.0, name: vectorized(by_columns)}
    problem = type("Square", (Problem,), {"lower_bound": (0, 0), "upper_bound": (1, 1), **hooks})
    with pytest.raises(InputError, match=f"Square.{name} .*must return"):
        LUS(problem()).repeat(2, max_evaluations=5)


def test_a_square_request_keeps_its_noise_and_its_count():
    class Square(Problem):
        lower_bound, upper_bound, rows = (0, 0, 0), (1, 1, 1), 0

        @vectorized
        def fitness_within(self, x, limit):
            return self.fitness(x)

        @vectorized
        def fitness(self, x):
            self.rows += len(x)
            return self.rng.random(len(x))

        @vectorized
        def constraints(self, x):
            return self.rng.random(x.shape) - 1

    problem = Square()
    results = LUS(problem).repeat(3, max_evaluations=2, seed=1, keep=2)
    assert problem.rows == 6
    assert results == LUS(Square()).repeat(4, max_evaluations=2, seed=1, keep=2)[:3]


@pytest.mark.parametrize(
    ("answer", "shifted"),
    [(True, False), (np.False_, True), (None, False), (([1, 1], True), False)],
)
def test_a_repair_that_returns_no_position_is_told_to(answer, shifted):
    class Ported(Beam):
        def enforce_constraints(self, x):
            return answer

    with pytest.raises(InputError, match=r"must return the repaired position.*feasible\(x\)"):
        LUS(Shifted(Ported()) if shifted else Ported()).optimize()
