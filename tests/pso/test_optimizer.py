import attrs
import numpy as np
import pytest

from swarmops import LUS, PSO, InputError, MetaFitness, parameter, pso
from swarmops.problems import Sphere
from tests.pso.plain import FencedValley, PlainPSO, Terraces, Valley, random_point, spans, stream

SIZE, STEPS = 6, 12
BUDGET = SIZE * (STEPS + 1)
TIMINGS = {
    "particle": {},
    "iteration": {"attractor_updates": "iteration"},
    "synchronous": {"synchronous": True},
}
STATE = ["positions", "velocities", "local_attractors", "local_updates", "global_updates"]


def assert_ends_like(plain, swarm, **options):
    names = [*STATE, "global_attractors"]
    recording = pso.record(swarm, names, steps=[STEPS], max_evaluations=BUDGET, **options)
    told = plain.told if plain.lists else plain.told * SIZE
    expected = plain.x, plain.v, plain.own, plain.local_updates, plain.global_updates, told
    for name, values in zip(names, expected, strict=True):
        np.testing.assert_allclose(recording[name][0], values, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("problem", [Valley, FencedValley, Terraces])
@pytest.mark.parametrize("neighborhood", [None, pso.Ring(), pso.Wheel()], ids=repr)
def test_default_form_follows_the_plain_rule(timing, ties, problem, neighborhood):
    lists = neighborhood and [neighborhood.neighbors(i, SIZE) for i in range(SIZE)]
    plain = PlainPSO(problem(), stream(5, 2), SIZE, lists=lists, ties=ties)
    for _ in range(STEPS):
        plain.step(timing)
    settings = {"neighborhood": neighborhood or pso.GlobalBest(), **TIMINGS[timing]}
    swarm = PSO(problem(), population=SIZE, accept_ties=ties, **settings)
    assert_ends_like(plain, swarm, seed=5, run=2)


@pytest.mark.parametrize("timing", TIMINGS)
def test_published_form_follows_the_plain_rule(timing):
    plain = PlainPSO(Valley(), stream(5, 0), SIZE, swarmops=True)
    for _ in range(STEPS):
        plain.step(timing, inertia=-0.3488, cognitive=-0.2746, social=4.8976)
    published = PSO.published(10, 20_000)
    swarm = attrs.evolve(published, problem=Valley(), population=SIZE, **TIMINGS[timing])
    assert_ends_like(plain, swarm, seed=5)


def test_a_schedule_sets_the_inertia_of_each_step():
    plain = PlainPSO(Valley(), stream(1, 0), SIZE)
    for step in range(1, STEPS + 1):
        plain.step(inertia=0.9 - 0.5 * step / (STEPS + 1))
    swarm = PSO(Valley(), population=SIZE, inertia=pso.Linear(0.9, 0.4))
    assert_ends_like(plain, swarm, seed=1)
    assert swarm.depends_on_budget and not PSO().depends_on_budget


def test_ties_with_a_duplicate_listener_count_twice():
    swarm = PSO(Terraces(), population=1, neighborhood=pso.Ring(), accept_ties=True)
    counts = pso.record(swarm, "global_updates", max_evaluations=3, seed=1)["global_updates"]
    assert counts.tolist() == [[3], [6], [9]]


@pytest.mark.parametrize("mode", ["zero", "half_difference", "random", "full_span"])
def test_initial_velocities(mode):
    draw, problem = stream(4, 0), Valley()
    x = np.array([random_point(problem, draw) for _ in range(SIZE)])
    second = np.array([random_point(problem, draw) for _ in range(SIZE)])
    centered = second - problem.lower_bound - np.divide(spans(problem), 2)
    expected = {
        "zero": 0 * x,
        "half_difference": (second - x) / 2,
        "random": centered,
        "full_span": 2 * centered,
    }
    swarm = PSO(problem, population=SIZE, initial_velocity=mode)
    recording = pso.record(swarm, "velocities", max_evaluations=SIZE, seed=4)
    np.testing.assert_allclose(recording["velocities"][0], expected[mode], atol=1e-14)


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize("outside", ["infinity", "normal", "periodic"])
def test_what_the_problem_sees_of_particles_outside(outside, synchronous):
    problem = Valley()
    settings = {"bound_handling": pso.Unbounded(), "outside": outside, "synchronous": synchronous}
    swarm = PSO(problem, population=SIZE, **settings)
    recording = pso.record(swarm, STATE, max_evaluations=BUDGET, seed=1)
    x, low = recording["positions"].reshape(-1, 3), np.array(problem.lower_bound)
    inside = ((low <= x) & (x <= problem.upper_bound)).all(axis=1)
    assert 0 < inside.sum() < BUDGET == recording.result.evaluations
    expected = {"infinity": x[inside], "normal": x, "periodic": low + (x - low) % spans(problem)}
    np.testing.assert_allclose(problem.seen, expected[outside], atol=1e-14)
    np.testing.assert_allclose(np.diff(recording["positions"], axis=0), recording["velocities"][1:])
    attractors = recording["local_attractors"].reshape(-1, 3)
    assert {*map(tuple, attractors)} <= {*map(tuple, x[inside] if outside == "infinity" else x)}


@pytest.mark.parametrize("outside", ["infinity", "normal", "periodic"])
def test_a_swarm_that_explodes_shows_only_finite_points_and_whole_integers(outside):
    class Whole(Valley):
        integers = (1,)

        def value(self, x):
            return abs(x).max()

    problem = Whole()
    swarm = PSO(
        problem, population=3, inertia=1e30, bound_handling=pso.Unbounded(), outside=outside
    )
    assert swarm.optimize(max_evaluations=90, seed=1).evaluations == 90
    seen = np.array(problem.seen)
    assert np.isfinite(seen).all() and (seen[:, 1] % 1 == 0).all()


def test_a_particle_goes_on_from_its_repaired_position():
    class Halves(Valley):
        def enforce_constraints(self, x):
            return np.round(2 * x) / 2

    positions = pso.record(PSO(Halves()), "positions", max_evaluations=200, seed=1)["positions"]
    assert (positions % 0.5 == 0).all()


@pytest.mark.parametrize("ties", [False, True])
def test_stopping_a_fitness_early_changes_nothing(ties):
    class Hasty(Terraces):
        def fitness_within(self, x, limit):
            return min(self.value(x), limit)

    full, hasty = (
        pso.record(
            PSO(problem, population=SIZE, accept_ties=ties), STATE, seed=1, max_evaluations=60
        )
        for problem in (Terraces(), Hasty())
    )
    assert all((full[name] == hasty[name]).all() for name in STATE)


def test_velocities_do_not_linger_among_subnormal_numbers():
    swarm = PSO(Valley(), population=1, cognitive=0, social=0, initial_velocity="random")
    recording = pso.record(swarm, "velocities", steps=[2_500], max_evaluations=2_501, seed=1)
    assert recording["velocities"].tolist() == [[[0, 0, 0]]]


@pytest.mark.parametrize(
    "neighborhood", [pso.RandomNeighbors(10**9), pso.Ring(10**9), pso.Grid(), pso.Wheel()], ids=repr
)
def test_a_neighborhood_too_large_to_hold_is_refused_before_any_evaluation(neighborhood):
    swarm = PSO(Sphere(1), population=10**7, neighborhood=neighborhood)
    with pytest.raises(InputError, match=f"links of {type(neighborhood).__name__} must be at most"):
        swarm.optimize(max_evaluations=1)


def test_parameters_of_strategies_are_tuned_with_the_rest():
    @attrs.frozen
    class Brake(pso.VelocityAdjustment):
        keep: float = parameter(0.1, low=0.0, high=1.0)

        def velocity(self, move, position, marked):
            return move.velocity * self.keep

    swarm = PSO(inertia=pso.Linear(), velocity_adjustment=Brake(), neighborhood=pso.Ring())
    assert list(swarm.parameters) == [
        *("population", "inertia.start", "inertia.end", "cognitive", "social"),
        *("velocity_adjustment.keep", "neighborhood.reach"),
    ]
    meta = MetaFitness(swarm, [Sphere(2, max_evaluations=100)], runs=2, seed=1)
    best = LUS(meta).optimize(max_evaluations=5, seed=1)
    assert swarm.with_parameters(best.x).velocity_adjustment == Brake(keep=best.x[5])


def test_a_strategy_may_be_a_plain_class_with_settings():
    class Back(pso.VelocityAdjustment):
        def __init__(self, factor):
            self.factor = factor

        def velocity(self, move, position, marked):
            return -self.factor * move.velocity

    own, built_in = (
        PSO(Valley(), velocity_adjustment=back).optimize(max_evaluations=200, seed=1)
        for back in (Back(0.3), pso.DeterministicBack(0.3))
    )
    assert own == built_in
    assert repr(Back(0.3)) == "Back(factor=0.3)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PSO(neighborhood=pso.Ring), r"instance of pso.Neighborhood, such as Ring\(\)"),
        (lambda: PSO(updater=pso.Ring()), r"updater must be .* pso.Standard\(\), got Ring"),
        (lambda: PSO(bound_handling="reflect"), "bound_handling must be .* got 'reflect'"),
        (lambda: PSO(outside="periodical"), "did you mean 'periodic'"),
        (lambda: PSO(initial_velocity=None), "unknown initial_velocity None"),
        (lambda: PSO(max_velocity=-1), "max_velocity must be at least 0"),
        (lambda: PSO(inertia=(0.9, 0.4)), "inertia must be a number"),
        (lambda: pso.Absorption("some"), "unknown mark 'some'"),
        (lambda: pso.Ring(0), "reach must be at least 1"),
        (lambda: pso.Grid(columns=2.5), "columns must be a whole number"),
        (lambda: pso.Delta(float("nan")), "delta must be a number"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("field", "family", "method", "answer", "message"),
    [
        ("updater", pso.Updater, "velocity", lambda move: None, r"shape \(2, 1, 3\).*got None"),
        ("updater", pso.Updater, "velocity", lambda move: move.velocity[0], r"shape \(1, 3\)"),
        ("bound_handling", pso.BoundHandling, "position", lambda move: move.target, "a pair"),
        ("bound_handling", pso.BoundHandling, "position", lambda m: (m.target, [0]), "a mask"),
        ("velocity_adjustment", pso.VelocityAdjustment, "velocity", lambda *_: None, "real"),
        ("velocity_adjustment", pso.VelocityAdjustment, "velocity", lambda *_: [1, 2], "shape"),
        ("neighborhood", pso.Neighborhood, "neighbors", lambda i, n: [i + 1], "at most 39"),
        ("neighborhood", pso.Neighborhood, "neighbors", lambda i, n: i, "particle numbers"),
        ("inertia", pso.Schedule, "value", lambda progress: "high", "real"),
    ],
)
def test_a_faulty_strategy_is_named(field, family, method, answer, message):
    faulty = type("Faulty", (family,), {method: staticmethod(answer)})()
    with pytest.raises(InputError, match=f"Faulty.{method} must .*{message}"):
        PSO(Valley(), **{field: faulty}).repeat(2, seed=1)
