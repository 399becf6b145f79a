"""Auto is a portfolio like any other, and its stages have no privileges."""

import ast
import collections
import hashlib
import inspect
import pickle
import re
from pathlib import Path

import attrs
import numpy as np
import pytest

import swarmops
from swarmops import DE, Auto, InputError, Portfolio, minimize, stages
from swarmops.portfolio.base import REVISION
from swarmops.problems import CurveFit, Noisy, PressureVessel, Rastrigin, Sphere

PACKAGE = Path(swarmops.__file__).parent
OFFERED = {name for name in vars(stages.Attempt) if not name.startswith("_")} | set(
    re.findall(
        r"\w+", " ".join(re.findall(r"^    (\w[\w, ]*):", inspect.getdoc(stages.Attempt), re.M))
    )
)


class Documented:
    """An attempt that has only the members which its documentation names."""

    def __init__(self, attempt):
        self._attempt = attempt

    def __getattr__(self, name):
        assert name in OFFERED, f"Attempt.{name} is not public"
        return getattr(self._attempt, name)


@attrs.frozen
class Forward(stages.Stage):
    inner: stages.Stage
    name = property(lambda self: self.inner.name)
    behaviour = property(lambda self: self.inner.behaviour)

    def search(self, attempt):
        return self.inner.search(Documented(attempt))

    def wants(self, attempt):
        return self.inner.wants(Documented(attempt))

    def head_start(self, dimensionality, integers):
        return self.inner.head_start(dimensionality, integers)

    def further_wait(self, attempt, accounts):
        return self.inner.further_wait(Documented(attempt), accounts)


def noisy():
    problem = Noisy(Sphere(2), 30)
    problem.noisy = True
    return problem


T = np.linspace(0, 5, 20)
RUNS = {
    "long": (Rastrigin(2), 5500),
    "short": (Rastrigin(2), 90),
    "noisy": (noisy(), 900),
    "constrained": (PressureVessel(), 1500),
    "residuals": (CurveFit(lambda t, a, w: a * np.sin(w * t), T, np.cos(T), [(0, 9)] * 2), 400),
}
TUNED = Auto(favour=7, stages=[*Auto().stages, DE()]).with_parameters({"simplex.share": 1})


@pytest.mark.slow
@pytest.mark.parametrize("auto", [Auto(), TUNED], ids=["plain", "tuned"])
@pytest.mark.parametrize("name", RUNS)
def test_the_parts_of_auto_give_its_bits_also_behind_the_public_contract(name, auto):
    problem, budget = RUNS[name]
    wrapped = [Forward(stage, share=stage.share) for stage in auto.stages]
    histories = [
        each.with_problem(problem)
        .optimize(max_evaluations=budget, seed=1, history=True)
        .history.rows
        for each in (
            auto,
            Portfolio(stages=auto.stages, rule=auto.rule),
            attrs.evolve(auto, stages=wrapped),
        )
    ]
    assert histories[0] == histories[1] == histories[2]


def test_the_rule_of_auto_follows_its_favour_unless_one_is_given():
    auto = pickle.loads(pickle.dumps(Auto(favour=4))).with_parameters({"favour": 5})
    assert Portfolio(stages=auto.stages, rule=auto.rule).rule == stages.Balanced(factor=5)
    assert "rule.hurry" not in auto.parameters and Auto(rule=None) == Auto()
    given = Auto(rule=stages.Balanced(factor=2)).with_parameters({"favour": 5, "rule.hurry": 9})
    assert given.rule == stages.Balanced(factor=2, hurry=9)


@pytest.mark.parametrize("state", [{"favour": 5.0}, {"favour": 5.0, "rule": None}])
def test_a_pickle_of_auto_without_a_rule_gets_that_of_its_favour(state):
    auto = object.__new__(Auto)
    auto.__setstate__(state)
    assert auto == Auto(favour=5) and auto.rule.factor == 5


@pytest.mark.parametrize(
    ("declared", "account", "weight"),
    [
        ({}, {"leads": True, "repeats": 3}, 2 * 3),
        ({"local": True}, {"repeats": 3}, 2 / 9),
        ({"pays_late": True}, {}, 2 * 20),
        ({"pays_late": True}, {"attempts": 1}, 2),
        ({"noise": "misled"}, {"noisy": True}, 2 / 100),
        ({"noise": "averages"}, {"noisy": True, "leads": True}, 2),
    ],
)
def test_the_balanced_rule_heeds_what_a_stage_declares(declared, account, weight):
    stage = type("Mine", (Jiggle,), {"behaviour": stages.Behaviour(**declared)})(share=2)
    assert stages.Balanced().weight(stages.Account(stage, "mine", **account)) == pytest.approx(
        weight
    )


class Jiggle(stages.Stage):
    def search(self, attempt):
        yield attempt.rng.normal(attempt.best.x, 0.1)  # it counts on another stage's first point


def spent(mine, n, budget, noisy=False, **settings):
    auto = Auto(stages=[*Auto().stages, mine], **settings)
    options = {"max_evaluations": budget, "noisy": noisy, "history": True, "seed": 1}
    result = minimize(lambda x: np.cumsum(x**2).dot(x**2), [(-4, 5)] * n, auto, **options)
    return collections.Counter(result.history.column("stage"))


@pytest.mark.parametrize("settings", [{}, {"width": 4}, {"noisy": True}], ids=str)
@pytest.mark.parametrize("n", [1, 2, 10, 30, 200])
def test_an_added_stage_gets_its_share_of_a_small_budget(n, settings):
    assert 6 <= spent(Jiggle(share=5), n, 60, **settings)["jiggle"] <= 40


def test_a_head_start_leaves_each_stage_that_does_not_wait_exactly_its_share():
    assert spent(Jiggle(share=1), 10, 600)["jiggle"] == pytest.approx(600 / 6, abs=3)
    waiting = type("Jiggle", (Jiggle,), {"behaviour": stages.Behaviour(waits=True)})
    assert spent(waiting(share=5), 10, 600)["jiggle"] == 0


def test_a_request_that_is_cut_up_gets_all_its_solutions_in_order():
    class Long(stages.Stage):
        def head_start(self, dimensionality, integers):
            return 1000

        def search(self, attempt):
            rows = attempt.random_positions(70)
            checked.append(np.array_equal([each.x for each in (yield rows)], rows))

    checked = []
    portfolio = Portfolio(Sphere(2), stages=[Long(), Jiggle()])
    names = portfolio.optimize(max_evaluations=200, seed=1, history=True).history.column("stage")
    assert checked[0] and names[:32] == ["long"] * 16 + ["jiggle"] * 16


def test_a_stage_can_polish_a_point_and_delegate_to_an_optimizer():
    class Mine(stages.Stage):
        def search(self, attempt):
            rough = yield from attempt.delegate(DE(), max_evaluations=30)
            found.extend([attempt.spent, rough.fitness, (yield from attempt.polish(rough)).fitness])

    found = []
    Portfolio(Sphere(3), stages=[Mine()]).optimize(max_evaluations=400, seed=1)
    assert found[0] == 30 and found[1] > 1 and found[2] < 1e-12


def test_a_noisy_run_measures_what_a_stage_recommends():
    class Knowing(stages.Stage):
        def search(self, attempt):
            attempt.recommend([0, 0])
            yield [90, 90]

    result = Portfolio(noisy(), stages=[Knowing()]).optimize(max_evaluations=200, seed=1)
    assert result.x.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"behaviour": "local"}, "Odd.behaviour must be a stages.Behaviour, got 'local'"),
        ({"further_wait": lambda *_: None}, "Odd.further_wait must be"),
        ({"search": lambda _, attempt: attempt.polish([0, 0])}, "polish needs a Solution"),
        ({"search": lambda _, attempt: attempt.recommend([0])}, r"point of shape \(2,\)"),
        ({"search": lambda _, attempt: attempt.delegate(DE)}, "an instance like DE"),
    ],
)
def test_a_slip_in_the_contract_is_named(members, message):
    with pytest.raises(InputError, match=message):
        Portfolio(Sphere(2), stages=[type("Odd", (Jiggle,), members)()]).optimize(seed=1)


def code_of(node):
    """Describe a syntax tree without its docstrings, alike in every version of Python."""
    if isinstance(node, list):
        return [code_of(each) for each in node if not is_text(each)]
    if not isinstance(node, ast.AST):
        return node
    fields = [value for _, value in ast.iter_fields(node) if value is not None and value != []]
    return [type(node).__name__, *map(code_of, fields)]


def is_text(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


# The points themselves differ between processors, so the code stands in for them.
CODE_BY_REVISION = {10: "2626d813c11d"}


@pytest.mark.slow
def test_a_change_to_the_stages_comes_with_a_revision():
    folders = ["stages", "portfolio", "descent", "surrogates", "optimizers/cma_es"]
    paths = [path for folder in folders for path in sorted((PACKAGE / folder).glob("*.py"))]
    paths += [PACKAGE / "optimizers/attempt.py", PACKAGE / "model/ranking.py"]
    code = [code_of(ast.parse(path.read_text("utf-8"))) for path in paths]
    digest = hashlib.sha256(ascii(code).encode()).hexdigest()[:12]
    assert CODE_BY_REVISION.get(REVISION) == digest, (
        "the code of the stages has changed. Unless every run keeps its points, raise REVISION in "
        f"swarmops/portfolio/base.py. Then enter {digest!r} for it in CODE_BY_REVISION"
    )
