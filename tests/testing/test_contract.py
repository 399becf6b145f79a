"""Every built-in method, in both of its modes, obeys every rule."""

import attrs
import numpy as np
import pytest

from swarmops import Choice, InputError, Integer, Optimizer, check_optimizer, minimize
from swarmops.methods import METHODS
from swarmops.testing.rules import RULES

OPTIMIZERS = {name: method() for name, method in METHODS.items()}
OPTIMIZERS |= {
    f"{name}-synchronous": method(synchronous=True)
    for name, method in METHODS.items()
    if "synchronous" in attrs.fields_dict(method)
}
QUICK = {"auto", "de", "lus"}  # the others are checked with the slow tests


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.__name__)
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in OPTIMIZERS],
)
def test_contract(name, rule):
    rule(OPTIMIZERS[name])


class Careless(Optimizer):
    """Prints, and draws from the global generator."""

    def search(self, run):
        print("starting")
        while run.active:
            run.evaluate(np.random.uniform(run.lower, run.upper))  # noqa: NPY002


class Peeking(Optimizer):
    """Steers by the fitness of losers, though it passes a rival."""

    def search(self, run):
        current = run.evaluate(run.random_position())
        while run.active:
            trial = run.evaluate(current.x + run.rng.normal(size=run.dimensionality), current)
            if trial.fitness < current.fitness + 0.5:
                current = trial


@pytest.mark.slow
@pytest.mark.parametrize(
    ("optimizer", "rules"),
    [
        (Careless(), ["nothing global is touched", "the same alone and in a batch"]),
        (Peeking(), ["pre emption changes nothing"]),
    ],
)
def test_an_author_is_told_each_broken_rule(optimizer, rules):
    with pytest.raises(AssertionError) as caught:
        check_optimizer(optimizer)
    for rule in rules:
        assert rule in str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in OPTIMIZERS if name not in ("gd", "ged")])
def test_a_gradient_free_method_leaves_its_start_for_each_integer_and_option(name):
    variables = {"count": Integer(1, 4), "kind": Choice(*"abcd"), "x": (-1, 1)}
    for count, kind in zip(range(1, 5), "cadb", strict=True):

        def cost(p, count=count, kind=kind):
            return abs(p["count"] - count) + 0.01 * (p["kind"] != kind) + p["x"] ** 2

        start = {"count": 5 - count, "kind": "a" if kind != "a" else "d", "x": 0}
        options = {"x0": start, "max_evaluations": 600, "history": True}
        seen = (
            minimize(cost, variables, OPTIMIZERS[name], seed=k, **options).history for k in range(5)
        )
        assert any(count in h.column("count") and kind in h.column("kind") for h in seen)


def test_a_class_is_refused():
    with pytest.raises(InputError, match="instance"):
        check_optimizer(METHODS["lus"])
