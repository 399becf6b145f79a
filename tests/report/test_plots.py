import io
import math

import attrs
import gmpy2
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import LogNorm
from PIL import Image

from swarmops import DE, LUS, MESH, MSO, PSO, InputError, Problem, Real, Result, pso, vectorized
from swarmops.model.trace import Trace
from swarmops.problems import Rosenbrock, Sphere
from swarmops.report import (
    animate_swarm,
    compare,
    plot_convergence,
    plot_landscape,
    plot_potential,
    plot_tuning,
)
from swarmops.tuning.contest import validate
from tests.model.space.design import Design


class Slope(Problem):
    lower_bound, upper_bound = (0, 10), (4, 12)
    parameter_names = ("$a_$", "b")
    min_fitness = -12.0

    @vectorized
    def fitness(self, x):
        return x[:, 0] - x[:, 1]

    @vectorized
    def feasible(self, x):
        return x[:, 0] >= 1


def traced(fitness, violation=0.0):
    fitness = np.array(fitness)
    counts = 10 * np.arange(1, len(fitness) + 1)
    trace = Trace(counts, fitness, np.zeros(len(fitness)) + violation)
    ends = {"fitness": fitness[-1], "violation": trace.violation[-1], "evaluations": counts[-1]}
    return Result(x=np.zeros(1), stop_reason="finished", seed=0, trace=trace, **ends)


def drawn(ax):
    """Render, which is when matplotlib trips over a scale or a label."""
    ax.figure.draw_without_rendering()
    return ax


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_convergence_shows_numpys_median_and_quartiles():
    results = LUS(Sphere(3)).repeat(7, max_evaluations=100, seed=1, trace=10)
    given = plt.subplots()[1]
    assert plot_convergence(results, ax=given) is given
    low, median, high = np.percentile([r.trace.fitness for r in results], [25, 50, 75], axis=0)
    assert given.lines[0].get_ydata() == pytest.approx(median)
    band = np.unique(given.collections[0].get_paths()[0].vertices[:, 1])
    assert band == pytest.approx(np.unique([low, high]))
    assert (given.get_yscale(), given.get_xlabel()) == ("log", "evaluations")


@pytest.mark.parametrize("smallest", [1e-3, 5e-324])
def test_zero_has_a_place_at_the_foot_of_a_log_axis(smallest):
    ax = drawn(plot_convergence(traced([100, smallest, 0])))
    heights = ax.lines[0].get_ydata()
    assert ax.get_ylim()[0] < heights[2] < heights[1] < heights[0]
    assert (ax.get_yticks()[0], texts(ax.get_yticklabels())[0]) == (heights[2], "0")


def test_values_beyond_float64_are_drawn_by_their_exponents():
    ax = drawn(plot_convergence(traced([gmpy2.mpfr(v) for v in ("inf", "1e400", "1e-5000")])))
    assert ax.lines[0].get_ydata() == pytest.approx([math.nan, 400, -5000], nan_ok=True)
    assert any("10^{-4000}" in label for label in texts(ax.get_yticklabels()))


@pytest.mark.slow
def test_negative_values_get_a_linear_axis_unless_the_minimum_is_known():
    run = traced([88, -11, -11.99])
    assert drawn(plot_convergence(run)).get_yscale() == "linear"
    ax = drawn(plot_convergence(run, problem=Slope()))
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "best fitness + 12")
    assert ax.lines[0].get_ydata() == pytest.approx([100, 1, 0.01])


def test_infeasible_fitness_does_not_show_as_progress():
    ax = drawn(plot_convergence({"_$a_$": traced([1, 3], [1, 0]), "b": traced([1, 1], 1)}))
    assert ax.lines[0].get_ydata() == pytest.approx([math.nan, 3], nan_ok=True)
    assert texts(ax.get_legend().get_texts()) == [r"_\$a_\$", "b (most runs failed)"]


def test_an_empty_plot_says_why():
    assert "no feasible point" in drawn(plot_convergence(traced([math.inf]))).texts[0].get_text()


def test_a_landscape_has_its_first_variable_across_and_a_star_on_the_best_feasible_point():
    ax = drawn(plot_landscape(MESH(Slope(), points=5).landscape()))
    across, up = np.linspace(0, 4, 5), np.linspace(10, 12, 5)
    assert ax.collections[0].get_array().ravel().tolist() == (across - up[:, None]).ravel().tolist()
    assert ax.lines[0].get_xydata().tolist() == [[1, 12]]
    assert texts(ax.get_legend().get_texts()) == ["infeasible"]


def test_a_landscape_of_one_variable_is_a_curve():
    ax = drawn(plot_landscape(MESH(Slope(), points=5, fixed={"b": 10}).landscape(), label="cost"))
    assert ax.lines[0].get_xydata().tolist() == [[a, a - 10] for a in range(5)]
    assert ax.get_ylabel() == "cost"


def test_a_few_extremes_do_not_hog_the_colours():
    landscape = MESH(Rosenbrock(2), points=21).landscape()
    fitness = landscape.fitness.copy()
    fitness[0, :4] = 0, 1e-300, 1e300, math.inf
    norm = drawn(plot_landscape(attrs.evolve(landscape, fitness=fitness))).collections[0].norm
    assert isinstance(norm, LogNorm)
    assert 1e-6 < norm.vmin < norm.vmax < 1e20


@pytest.mark.parametrize("value", [0.0, -3.0, 1e308, math.inf])
def test_a_flat_landscape_can_be_drawn(value):
    landscape = attrs.evolve(MESH(Sphere(2), points=3).landscape(), fitness=np.full((3, 3), value))
    ax = drawn(plot_landscape(landscape))
    assert len(ax.lines) == (value < math.inf)


def test_tuning_shows_each_interval():
    problems = [Sphere(2, max_evaluations=50), Rosenbrock(2, max_evaluations=50)]
    validation = validate(DE(), DE(population=8), problems, 5, seed=1)
    ax = drawn(plot_tuning(validation))
    assert texts(ax.get_yticklabels()) == ["Sphere", "Rosenbrock", "overall"]
    assert list(ax.lines[4].get_xdata()) == [validation.overall.low, validation.overall.high]


def recorded(*statistics, dimensions=2):
    swarm = PSO(Sphere(dimensions), population=3)
    return pso.record(swarm, statistics, max_evaluations=12, seed=1)


def test_potential_has_a_line_for_each_variable():
    recording = recorded("potential", dimensions=3)
    ax = drawn(plot_potential(recording))
    assert texts(ax.get_legend().get_texts()) == ["x0", "x1", "x2"]
    assert ax.lines[2].get_ydata()[1] == recording["potential"][1, 2]


@pytest.mark.slow
def test_an_animation_has_a_frame_for_each_step(tmp_path):
    recording, ax = recorded("positions", "best_position"), plt.subplots(figsize=(3, 2))[1]
    landscape = MESH(Sphere(2), points=5).landscape()
    animate_swarm(recording, landscape=landscape, ax=ax).save(tmp_path / "a.gif", writer="pillow")
    assert Image.open(io.BytesIO((tmp_path / "a.gif").read_bytes())).n_frames == 4
    assert ax.lines[1].get_xydata().tolist() == recording["positions"][-1].tolist()


def test_each_swarm_of_an_mso_has_its_own_colour():
    swarms, ax = MSO(Sphere(2), swarms=3, particles=2), plt.subplots(figsize=(3, 2))[1]
    recording = pso.record(swarms, ["positions"], max_evaluations=12, seed=1)
    animate_swarm(recording, ax=ax).to_jshtml()
    dots = [line for line in ax.lines if line.get_marker() == "o"]
    assert len({line.get_color() for line in dots}) == 3
    drawn = [line.get_xydata().tolist() for line in dots]
    assert drawn == recording["positions"][1].reshape(3, 2, 2).tolist()


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda: plot_convergence(LUS(Sphere(1)).optimize(max_evaluations=1)), "trace=True"),
        (lambda: plot_convergence([1.0, 2.0]), "optimize or repeat"),
        (lambda: plot_convergence({}), "at least one run"),
        (lambda: plot_convergence(traced([1.0]), ax="left"), "one matplotlib Axes"),
        (lambda: plot_landscape(Sphere(2)), r"MESH\(problem\).landscape"),
        (lambda: plot_landscape(MESH(Sphere(3), points=2).landscape()), "1 or 2 variables, got 3"),
        (lambda: plot_tuning(DE()), "a finished tune"),
        (lambda: plot_potential(recorded("positions")), "needs 'relative_potential' or"),
        (lambda: animate_swarm(recorded("positions", dimensions=3)), "2 variables, got 3"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(plot, message):
    with pytest.raises(InputError, match=message):
        plot()
    assert plt.get_fignums() == []


def test_a_whole_comparison_is_answered_with_the_part_to_plot():
    comparison = compare([LUS()], Sphere(2), runs=2, max_evaluations=5, trace=True)
    with pytest.raises(InputError, match=r"pass comparison.results\['Sphere'\]"):
        plot_convergence(comparison)


def test_a_log_variable_gets_a_log_axis_and_a_choice_its_labels():
    fixed = {"ribs": 5, "length": 2.0}
    ax = plot_landscape(MESH(Design(), points=7, fixed=fixed).landscape())
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["steel", "titanium", "brass"]
    line = MESH(Design(), fixed=fixed | {"alloy": "brass"}).landscape()
    assert plot_landscape(line).get_xscale() == "log"


@pytest.mark.slow
def test_a_swarm_is_drawn_in_the_users_units():
    class Rates(Design):
        variables = {"a": Real(1e3, 1e9, log=True), "b": (0, 1)}

        def fitness(self, p):
            return p["b"]

    ax = plt.figure().add_subplot()
    animation = animate_swarm(pso.record(PSO(Rates()), ["positions"], seed=1), ax=ax)
    animation.to_jshtml()
    assert ax.get_xscale() == "log" and min(ax.lines[1].get_xdata()) >= 1e3
