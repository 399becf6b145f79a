import sys

import pytest

MISTAKES = {
    "optimise sphere": "did you mean 'optimize'?",
    "--verison": "did you mean '--version'?",
    "optimize": "required: PROBLEM",
    "optimize spere": "did you mean 'sphere'?",
    "optimize sphere --method lsu": "unknown method 'lsu'",
    "optimize sphere --dimension 3": "did you mean '--dimensions'?",
    "optimize sphere --population 3": "--set population=VALUE",
    "optimize sphere --dimensions 1e9": "--dimensions: must be at most 1,000,000",
    "optimize sphere --runs 1000000000": "--runs: must be at most 1,000,000",
    "optimize sphere --evaluations 2.5": "--evaluations: must be a whole number, got 2.5",
    "optimize sphere --seconds nan": "--seconds: must be a number",
    "optimize sphere --seed -1": "--seed: must be at least 0",
    "optimize sphere --method de --set populaton=3": "did you mean 'population'?",
    "optimize sphere --method de --set population": "NAME=VALUE",
    "optimize sphere --method de --set population.size=3": "population has no settings",
    "optimize sphere --method de --set 'weight=__import__(\"os\")'": "weight must be a number",
    "optimize sphere --method pso --set neighborhood=rng": "did you mean 'ring'?",
    "optimize sphere --method pso,neighborhood=ring,neighborhood.rech=2": "did you mean 'reach'?",
    "optimize sphere --method pso,updater=mine.py:Beam": "subclass or an instance of Updater",
    "optimize sphere,displace=true": "did you mean 'displaced'?",
    "optimize sphere --plot a.doc": "must end in .png, .svg or .pdf",
    "optimize sphere --plot nowhere/a.png": "no folder 'nowhere'",
    "optimize sphere --checkpoint nowhere/saved": "no folder 'nowhere'",
    "optimize sphere --checkpoint .": "it is a folder",
    "optimize mine.py:Misnamed": "must name its 2 variables",
    "optimize min.py:Beam": "did you mean 'mine.py'?",
    "optimize mine.py:Bem": "did you mean 'Beam'?",
    "optimize mine.py": "needs a problem after a colon; choose from Beam, heavy",
    "optimize mine.py:calls": "must be a subclass or an instance of Problem",
    "optimize mine:Beam": "is written file.py:Name",
    "optimize sphere --method mine:Jiggle": "is written file.py:Name",
    "optimize mine.py:Unfinished": "needs a method of its own for: fitness",
    "optimize mine.py:Beam --dimensions 3": "Beam has 2 variables",
    "optimize mine.py:Stubborn --evaluations 3": "read-only property",
    "optimize sphere --method mine.py:Beam": "instance of Optimizer",
    "tune de --problem sphere": "did you mean '--problems'?",
    "tune de --problems sphere --budget 3": "budget must be at least",
    "tune de --problems sphere --runs 3": "--runs applies only with --classic",
    "tune de --problems sphere --classic --budget 9": "no --budget",
    "tune de --problems sphere --classic --score lg": "did you mean 'log'?",
    "tune de lus --problems sphere --classic": "one method, got 2",
    "tune de --problems sphere --range wieght=0:1": "did you mean 'weight'?",
    "tune de --problems sphere --range weight=0:x": "must be a number, got 'x'",
    "tune de --problems sphere --weights 1 2": "one number per problem",
    "compare de --problems sphere --csv --json": "not allowed with",
    "compare de lus --problems sphere --set inertia=1": "unknown setting 'inertia'",
    "landscape sphere --points 1e9": "--points: must be at most 1,000",
    "landscape sphere step": "name one problem",
    "landscape sphere --runs 3": "--runs applies only with --method",
    "landscape sphere --variables x0 x1 x2": "one or two variables",
    "landscape sphere --variables x0 --at x0=1": "x0 is held",
    "landscape mine.py:Beam --at hight=1": "did you mean 'height'?",
    "landscape mine.py:Beam --at height=99": "height must be at most 10.0",
    "list problem": "did you mean 'problems'?",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_gets_one_line_and_status_2(cli, line):
    outcome = cli(line)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert MISTAKES[line] in outcome.err


def test_an_error_in_the_users_code_is_not_caught(cli):
    with pytest.raises(ValueError, match="my own fault") as caught:
        cli("optimize mine.py:Faulty")
    assert caught.traceback[-1].path.name == "mine.py"


def test_a_failing_import_in_the_users_file_is_not_caught(cli, folder):
    (folder / "broken.py").write_text("import no_such_module")
    with pytest.raises(ModuleNotFoundError, match="no_such_module"):
        cli("optimize broken.py:Beam")


def test_a_broken_rule_in_the_users_file_names_the_line(cli, folder):
    (folder / "rule.py").write_text("import swarmops\nswarmops.DE(population=1)")
    assert cli("optimize rule.py:Beam").err.endswith("got 1 (rule.py, line 2)\n")


@pytest.mark.parametrize("name", ["json.py", "a.b.py"])
def test_a_file_that_cannot_be_imported_under_its_name_is_refused(cli, folder, name):
    (folder / "mine.py").rename(folder / name)
    assert "rename" in cli(f"optimize {name}:Beam").err


def test_a_missing_extra_is_named_before_the_work(cli, monkeypatch):
    for name in ("matplotlib", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, name, None)
    outcome = cli("optimize mine.py:Faulty --plot a.png")
    assert outcome.status == 2
    assert "pip install matplotlib" in outcome.err


def test_a_plain_function_is_told_how_to_become_a_problem(cli, folder):
    (folder / "plain.py").write_text("def cost(x):\n    return x[0]")
    assert "make it the fitness of a subclass" in cli("optimize plain.py:cost").err
