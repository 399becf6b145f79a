"""The contract, one function per rule. Each uses the public interface alone."""

import contextlib
import io
import itertools
import logging
import math
import random
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from swarmops.model.result import Result
from swarmops.model.results import Interrupted
from swarmops.optimizers.base import Optimizer
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.testing.probe import CENTRE, NamedProbe, Probe, bowl, expect, raised

Check = Callable[[Optimizer], None]
RULES: list[Check] = []


def _rule(check: Check) -> Check:
    RULES.append(check)
    return check


def _run(optimizer: Optimizer, problem: Probe, **options: Any) -> Result:
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        return optimizer.with_problem(problem).optimize(**{"seed": 0, **options})


def _failing_at(call: int, error: BaseException) -> Callable[[Array], float]:
    calls = itertools.count(1)

    def fitness(x: Array) -> float:
        if next(calls) == call:
            raise error
        return bowl(x)

    return fitness


@_rule
def bad_bounds_are_refused_first(optimizer: Optimizer) -> None:
    for lower in [(0, 4), (0, math.nan), (0, -math.inf), (), (0, 0, 0)]:
        problem = Probe(lower_bound=lower)
        error = raised(InputError, _run, optimizer, problem)
        expect("lower_bound" in str(error), f"the error for {lower} does not name lower_bound")
        expect(not problem.seen, f"the bounds {lower} were refused too late")


@_rule
def bad_parameters_are_refused_by_name(optimizer: Optimizer) -> None:
    for name, value in itertools.product(optimizer.parameters, [math.nan, math.inf, "1", None]):
        error = raised(InputError, optimizer.with_parameters, {name: value})
        expect(name.rpartition(".")[2] in str(error), f"the error for {name} does not name it")
    raised(InputError, optimizer.with_parameters, {"no_such_parameter": 1})
    raised(TypeError, _run, optimizer, Probe(), max_evaluatoins=10)


@_rule
def the_ends_of_every_tuning_range_work(optimizer: Optimizer) -> None:
    ends = [optimizer.lower_bound, optimizer.upper_bound] if optimizer.parameters else []
    for end in filter(optimizer.feasible, map(np.array, ends)):
        problem = Probe(lower_bound=[-2], upper_bound=[2], max_evaluations=1000)
        expect(_run(optimizer.with_parameters(end), problem).success, f"{end} finds nothing")


@_rule
def the_result_is_the_best_point_evaluated(optimizer: Optimizer) -> None:
    problem = Probe()
    result = _run(optimizer, problem)
    expect(result.fitness == min(map(bowl, problem.seen)), "a better point was evaluated")
    expect(result.fitness == bowl(result.x), "the fitness is not that of x")


@_rule
def invalid_fitness_ranks_last(optimizer: Optimizer) -> None:
    for invalid in [math.nan, math.inf]:
        problem = Probe(lambda x, invalid=invalid: invalid if x[0] > 1.0 else bowl(x))  # type: ignore[misc]
        result = _run(optimizer, problem)
        valid = [bowl(x) for x in problem.seen if x[0] <= 1.0]
        expect(result.fitness == min(valid, default=math.inf), f"{invalid} did not rank last")

        result = _run(optimizer, Probe(lambda x, invalid=invalid: invalid))  # type: ignore[misc]
        expect(not result.success and "NaN" in result.message, f"only {invalid} is no success")
        expect(np.isfinite(result.x).all(), f"with only {invalid}, x is {result.x}")


@_rule
def fitness_is_one_real_number(optimizer: Optimizer) -> None:
    plain = _run(optimizer, Probe())
    for wrap in [lambda x: np.array([bowl(x)]), lambda x: np.longdouble(bowl(x))]:
        expect(_run(optimizer, Probe(wrap)) == plain, "a NumPy number changed the result")
    for answer in [None, 1j, [1.0, 2.0]]:
        error = raised(InputError, _run, optimizer, Probe(lambda x, answer=answer: answer))  # type: ignore[misc]
        expect(repr(answer) in str(error), f"the error does not show {answer!r}")


@_rule
def exceptions_pass_through_with_the_position(optimizer: Optimizer) -> None:
    mistake = ZeroDivisionError("the user's own")
    problem = Probe(_failing_at(2, mistake))
    error = raised(ZeroDivisionError, _run, optimizer, problem)
    expect(error is mistake, "the exception was replaced")
    notes = " ".join(getattr(error, "__notes__", []))
    expect(str(problem.seen[-1].tolist()) in notes, "no note gives the position")


@_rule
def user_code_owns_its_arrays(optimizer: Optimizer) -> None:
    def scribbling(x: Array) -> float:
        fitness = bowl(x)
        x[:] = math.nan
        return fitness

    def keeping(x: Array) -> float:
        kept.append(x)
        return bowl(x)

    kept: list[Array] = []
    keeper = Probe(keeping)
    expect(_run(optimizer, Probe(scribbling)) == _run(optimizer, keeper), "writing to x matters")
    expect(np.array_equal(kept, keeper.seen), "an array changed after it was handed out")


@_rule
def small_budgets_are_honoured(optimizer: Optimizer) -> None:
    for budget in [1, 2, 7, 101]:
        problem = Probe()
        try:
            result = _run(optimizer, problem, max_evaluations=budget)
        except InputError as error:  # a method may refuse a budget, as a grid does
            expect("max_evaluations" in str(error) and not problem.seen, str(error))
            continue
        expect(0 < len(problem.seen) <= result.evaluations <= budget, f"{budget} was exceeded")
        spent = result.evaluations == budget or result.stop_reason == "finished"
        expect(spent, f"only {result.evaluations} of {budget} evaluations were used")


@_rule
def only_finite_points_within_the_bounds_are_seen(optimizer: Optimizer) -> None:
    boxes = [([-1], [1]), ([1, -1], [1, 2]), ([2, 2], [2, 2]), ([-1e150, 0], [1e150, 1e-300])]
    for lower, upper in boxes:
        problem = Probe(lower_bound=lower, upper_bound=upper)
        expect(_run(optimizer, problem).success, f"no success between {lower} and {upper}")
        seen = np.array(problem.seen)
        expect(((lower <= seen) & (seen <= upper)).all(), f"a point left {lower} to {upper}")


@_rule
def integer_variables_are_whole(optimizer: Optimizer) -> None:
    problem = Probe(integers=[1])
    _run(optimizer, problem)
    expect(not (np.array(problem.seen)[:, 1] % 1).any(), "an integer variable had a fraction")


@_rule
def named_variables_arrive_as_declared(optimizer: Optimizer) -> None:
    problem = NamedProbe()
    try:
        result = optimizer.with_problem(problem).optimize(seed=0, x0=problem.start)
    except InputError as error:  # a method may refuse a budget, as a grid does
        expect("max_evaluations" in str(error) and not problem.seen, str(error))
        return
    expect(problem.seen[0] == problem.start, "x0 did not come first, as it was given")
    for point in problem.seen:
        expect(problem.admits(point), f"the point {point} is not as declared")
    expect(result.values in problem.seen, "the values of the result were never evaluated")
    expect(result.fitness == min(map(problem.cost, problem.seen)), "a better point was evaluated")


@_rule
def x0_is_evaluated_as_given(optimizer: Optimizer) -> None:
    for x0 in [[CENTRE, CENTRE], [[1.1, 2.2], [CENTRE, CENTRE], [-0.7, 0.1]]]:
        problem = Probe()
        result = _run(optimizer, problem, x0=x0)
        rows = np.atleast_2d(np.array(x0))
        expect(np.array_equal(problem.seen[: len(rows)], rows), "x0 did not come first")
        expect(result.fitness == 1, "the result is worse than x0")


@_rule
def without_a_feasible_point_the_least_violation_wins(optimizer: Optimizer) -> None:
    def constraints(x: Array) -> list[float]:
        violations.append(5 - x[0])
        return [5 - x[0]]

    violations: list[float] = []
    result = _run(optimizer, Probe(constraints=constraints))
    expect(not result.feasible and not result.success, "an infeasible result is no success")
    expect(result.violation == min(violations), "a less violating point was seen")


@_rule
def pre_emption_changes_nothing(optimizer: Optimizer) -> None:
    def within(x: Array, limit: float) -> float:
        return min(bowl(x), limit)  # as misleading as the promise allows

    for settings in [{}, {"constraints": lambda x: [x[0] + x[1] - 0.2]}]:
        cut = _run(optimizer, Probe(fitness_within=within, **settings))
        expect(cut == _run(optimizer, Probe(**settings)), "a value that was cut short was used")


def _noisy(**settings: Any) -> Probe:
    def fitness(x: Array) -> float:
        return bowl(x) + float(problem.rng.random()) / 100

    problem = Probe(fitness, **settings)
    return problem


@_rule
def a_run_is_the_same_alone_and_in_a_batch(optimizer: Optimizer) -> None:
    method = optimizer.with_problem(_noisy(acceptable_fitness=1.02))  # so that runs end apart
    three = method.repeat(3, seed=1, trace=True)
    expect(method.optimize(seed=1, trace=True) == three[0], "run 0 differs in a batch")
    expect(method.repeat(2, seed=1, trace=True)[1] == three[1], "run 1 depends on its batch")


@_rule
def workers_change_nothing(optimizer: Optimizer) -> None:
    method = optimizer.with_problem(_noisy())
    with ThreadPoolExecutor(2) as threads:
        expect(method.repeat(2, seed=1, workers=threads) == method.repeat(2, seed=1), "they do")


@_rule
def ctrl_c_keeps_the_best_and_a_checkpoint_resumes(optimizer: Optimizer) -> None:
    whole = Probe()
    unbroken = _run(optimizer, whole)
    problem = Probe(_failing_at(len(whole.seen) * 2 // 3 + 1, KeyboardInterrupt()))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "checkpoint")
        interrupt = raised(Interrupted, _run, optimizer, problem, checkpoint=path)
        best = min(map(bowl, problem.seen[:-1]))
        expect(interrupt.result.fitness == best, "Interrupted lacks the best so far")
        resumed = _run(optimizer, problem, checkpoint=path)
    expect(resumed == unbroken, "the resumed run differs")


@_rule
def nothing_global_is_touched(optimizer: Optimizer) -> None:
    def state() -> object:
        legacy = np.random.get_state()  # noqa: NPY002
        return repr(legacy), random.getstate(), np.geterr(), list(logging.root.handlers)

    before, output = state(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        _run(optimizer, Probe())
    expect(not output.getvalue(), f"it printed {output.getvalue()[:80]!r}")
    expect(state() == before, "a global random state, NumPy setting or log handler changed")
