import json
import runpy
import subprocess
import sys

import pytest

from swarmops import DE, LUS, MESH, PSO, DESuite, MetaFitness, pso, tune
from swarmops.cli import main
from swarmops.cli.paste import python_line
from swarmops.methods import METHODS
from swarmops.problems import Rastrigin, Sphere
from swarmops.tuning.contest import validate

PROBLEMS = [Sphere(2, max_evaluations=40), Rastrigin(2, max_evaluations=40)]
LINE = "tune de --problems sphere rastrigin --dimensions 2 --evaluations 40 --seed 1"
CLASSIC = f"{LINE} --classic --runs 4 --restarts 2 --candidates 10"


def pasted(line, folder):
    (folder / "pasted.py").write_text(line)
    return runpy.run_path(str(folder / "pasted.py"))["optimizer"]


@pytest.mark.slow
def test_tune_reports_what_the_function_finds(cli, folder):
    ranges = {"population": 6, "weight": (0.2, 0.9)}
    expected = tune(DE(), PROBLEMS, budget=9_000, seed=1, weights=[1, 3], ranges=ranges)
    line = f"{LINE} --budget 9e3 --weights 1 3 --range population=6 weight=0.2:0.9"
    found = cli(f"{line} --json").json
    assert found["parameters"] == expected.parameters
    assert found["validation"]["gain"] == expected.validation.overall.gain
    text = cli(line).out
    assert str(expected.validation) in text
    assert ["population", "37", "6"] in [row.split() for row in text.splitlines()]
    assert pasted(text.splitlines()[-1], folder) == expected.optimizer


@pytest.mark.slow
def test_a_winner_among_methods_stands_beside_its_own_defaults(cli):
    text = cli("tune rnd lus --problems sphere --dimensions 2 --evaluations 60 --seed 1").out
    assert ["gamma", "3"] in [row.split()[:2] for row in text.splitlines()]


def test_classic_is_lus_on_meta_fitness(cli):
    meta = MetaFitness(DE(), PROBLEMS, runs=4, seed=1)
    best = LUS(meta).repeat(2, max_evaluations=10, seed=1).best
    found = cli(f"{CLASSIC} --json").json
    assert list(found["parameters"].values()) == best.x.tolist()
    assert found["meta_fitness"] == best.fitness


@pytest.mark.slow
def test_preemption_changes_the_cost_alone_and_by_the_share_printed(cli):
    on, off = cli(f"{CLASSIC} --json").json, cli(f"{CLASSIC} --json --no-preemption").json
    assert (on["python"], on["meta_fitness"]) == (off["python"], off["meta_fitness"])
    assert off["evaluations"] == 2 * 10 * 2 * 4 * 40
    assert on["preemption_saved"] == 1 - on["evaluations"] / off["evaluations"] > 0
    assert f"saved {on['preemption_saved']:.0%}" in cli(CLASSIC).out


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["--budget 2000", "--classic --runs 2 --restarts 2"])
def test_ctrl_c_prints_parameters_and_the_same_command_resumes(cli, recipe):
    line = f"tune lus --problems mine.py:Impatient --evaluations 10 {recipe} --json"
    stopped = cli(f"{line} --checkpoint saved")
    assert (stopped.status, stopped.json["validation"]) == (130, None)
    resumed = cli(f"{line} --checkpoint saved").json
    whole = cli(f"{line} --seed {stopped.json['seed']}").json
    assert (resumed["python"], resumed["validation"]) == (whole["python"], whole["validation"])


COMPOSED = [
    PSO(inertia=pso.Linear(0.1 + 0.2), neighborhood=pso.Ring(2), outside="normal"),
    DESuite(mutation="best1", dither="element"),
    MESH(fixed={"x0": 1.0}),
]


@pytest.mark.parametrize(
    "optimizer", [*COMPOSED, *(cls() for cls in METHODS.values())], ids=lambda o: o.name
)
def test_the_line_of_python_makes_the_same_optimizer_from_public_names(optimizer, tmp_path):
    moved = optimizer.with_parameters(optimizer.upper_bound)
    for each in (optimizer, moved):
        assert pasted(python_line(each), tmp_path) == each
        assert "swarmops." not in python_line(each)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "method"),
    [
        ("mine.py", "{}:Jiggle"),
        ("some where/my-own.py", "pso,velocity_adjustment={}:Brake,velocity_adjustment.by=3"),
    ],
)
def test_the_line_of_python_runs_for_a_users_class(cli, folder, file, method):
    (folder / file).parent.mkdir(exist_ok=True)
    (folder / "mine.py").rename(folder / file)
    tiny = "--evaluations 5 --classic --runs 1 --restarts 1 --candidates 2 --seed 1 --json"
    found = cli(f"tune '{method.format(file)}' --problems sphere {tiny}").json
    program = f"{found['python']}; print(optimizer.parameters, optimizer)"
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.startswith(str(found["parameters"]))
    assert "Jiggle(" in printed or "Brake(by=3)" in printed


def test_the_classic_recipe_reports_its_own_score_on_fresh_seeds(capsys):
    words = "tune de --problems sphere --dimensions 2 --evaluations 60 --classic --runs 10 --seed 1"
    main([*words.split(), "--restarts", "1", "--candidates", "3", "--json"])
    reported = json.loads(capsys.readouterr().out)["fresh_meta_fitness"]
    runs = validate(DE(), DE(), Sphere(2, max_evaluations=60), 10, seed=1).problems[0].default
    assert reported["default"] == pytest.approx(sum(runs))
    assert reported["tuned"] != reported["default"]


FAMILY = """
import attrs
from swarmops import Portfolio, parameter, stages
from swarmops.problems import Sphere

def spheres(number):
    return Sphere(2 + number % 2)

@attrs.frozen
class Shrink(stages.Stage):
    factor: float = parameter(0.99, low=0.1, high=1.0)

    def search(self, attempt):
        best = attempt.best or (yield attempt.random_position())
        yield self.factor * best.x

mine = Portfolio(stages=[Shrink(), stages.Simplex(size=0.2)])
"""


@pytest.mark.slow
@pytest.mark.parametrize("file", ["tuned.py", "out/tuned.py"])
def test_a_saved_optimizer_serves_as_a_method_and_as_a_module(cli, folder, file):
    (folder / "family.py").write_text(FAMILY)
    (folder / "out").mkdir()
    line = "tune family.py:mine --instances family.py:spheres --evaluations 10 --budget 4000"
    found = cli(f"{line} --seed 1 --save {file} --json").json
    assert found["validation"]["speedup"]["low"] > 1 and "shrink.factor" in found["important"]
    code = "from tuned import optimizer; print(optimizer.parameters)"
    where = (folder / file).parent
    done = subprocess.run([sys.executable, "-c", code], cwd=where, capture_output=True, text=True)
    assert done.stdout.strip() == str(found["parameters"])
    assert "Shrink(" in cli(f"optimize sphere --evaluations 20 --method {file}").out
    assert cli(f"{line.replace('4000', '600')} --save {file}").status == 0
    saved = (folder / file).read_text()
    vain = cli(f"tune lus --problems step --evaluations 1 --budget 100 --save {file}")
    assert "stays as it was" in vain.out and (folder / file).read_text() == saved


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--instances synthesizer --save mine.py", "would overwrite"),
        ("--instances synthesizer --save tuned.txt", "named like tuned.py"),
        ("--instances synthesiser", "synthesizer"),
        ("--instances synthesizer --classic", "--classic needs --problems"),
        ("--instances synthesizer --set local.sampel=3", "local.sample"),
        ("de", "--instances"),
    ],
)
def test_a_mistake_with_instances_is_named_before_the_work(cli, flags, message):
    outcome = cli(f"tune {flags}")
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.slow
def test_stages_have_settings_and_strategies_are_choices(cli):
    assert "Descent(sample=9)" in cli("optimize sphere --evaluations 9 --set local.sample=9").out
    assert "cmaes.step" in cli("list auto").out
    line = "tune pso --problems sphere --evaluations 20 --budget 2000 --seed 1 --json"
    found = cli(f"{line} --range neighborhood=ring,wheel population=4").json
    assert found["validation"]["runs"] >= 5
