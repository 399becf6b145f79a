"""What a ``search`` method may do with its run, and its slips."""

import pytest

from swarmops import CMAES, DE, GED, InputError, Optimizer, Precision
from swarmops.problems import Sphere


def searching(search):
    class Method(Optimizer):
        supports_precision = True

        def search(self, run):
            search(run)

    return Method(Sphere(2))


def test_the_steps_that_a_delegate_skips_count_against_the_budget(tmp_path):
    spent = []

    def search(run):
        while run.active:
            found = run.delegate(GED(probability=0.2), max_evaluations=30)
            spent.append((found.evaluations, run.evaluations))

    options = {"max_evaluations": 70, "seed": 1, "trace": 8}
    result = searching(search).optimize(**options)
    assert spent == [(30, 30), (30, 60), (10, 70)]
    assert (result.evaluations, result.stop_reason) == (70, "max_evaluations")
    searching(search).optimize(**options | {"max_evaluations": 60}, checkpoint=tmp_path / "run")
    assert searching(search).optimize(**options, checkpoint=tmp_path / "run") == result


def test_many_points_may_come_from_a_generator():
    method = searching(lambda run: run.evaluate_many([i, 1] for i in range(3)))
    assert (method.optimize().evaluations, method.optimize().fitness) == (3, 1)


@pytest.mark.parametrize(
    ("search", "precision", "message"),
    [
        (lambda run: run.delegate(DE), None, r"an instance like DE\(\), got <class"),
        (lambda run: run.delegate("de"), None, r"an instance like DE\(\), got 'de'"),
        (lambda run: run.evaluate([0, 1], rival=2.5), None, "rival must be a solution.*got 2.5"),
        (lambda run: run.delegate(CMAES()), 80, "CMAES computes in float64 only"),
    ],
)
def test_a_slip_is_named(search, precision, message):
    with pytest.raises(InputError, match=message):
        searching(search).optimize(precision=precision and Precision(precision))
