import pytest

from swarmops import DE, LUS
from swarmops.problems import Sphere, Step
from swarmops.report import compare

LINE = "compare de lus --problems sphere step --set population=5 --dimensions 2 --evaluations 30"


@pytest.mark.parametrize(
    ("flag", "form"),
    [
        ("", str),
        ("--csv", lambda found: found.table.to_csv()),
        ("--markdown", lambda found: found.to_markdown()),
    ],
)
def test_the_command_prints_what_the_function_finds(cli, flag, form):
    found = compare([DE(population=5), LUS()], [Sphere(2), Step(2)], max_evaluations=30, seed=1)
    assert cli(f"{LINE} --seed 1 {flag}").out.strip() == form(found).strip()


def test_json_is_strict_when_no_run_is_feasible(cli):
    found = cli("compare lus --problems mine.py:Beam,load=1e9 --evaluations 5 --runs 2 --json").json
    assert (found["table"][0]["median"], found["table"][0]["feasible"]) == ("inf", 0)


@pytest.mark.slow
def test_ctrl_c_prints_and_plots_the_finished_part(cli, folder):
    problems = "sphere mine.py:Impatient --dimensions 2"
    outcome = cli(
        f"compare lus ps --problems {problems} --evaluations 50 --runs 2 --csv --plot a.png"
    )
    assert (outcome.status, len(outcome.out.splitlines())) == (130, 1 + 3)
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")
