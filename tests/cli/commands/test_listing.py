import pytest

from swarmops.methods import METHODS


@pytest.mark.slow
def test_every_listed_problem_and_strategy_can_be_named(cli):
    listed = cli("list --json").json
    assert [row["method"] for row in listed["methods"]] == list(METHODS)
    lines = [f"{row['problem']} --method rnd" for row in listed["problems"]]
    lines += [f"sphere --method pso,{r['setting']}={r['strategy']}" for r in listed["strategies"]]
    assert len(lines) > 30
    assert [line for line in lines if cli(f"optimize {line} --evaluations 1").status > 1] == []


@pytest.mark.parametrize("name", METHODS)
def test_every_listed_setting_can_be_given_back(cli, name):
    listed = cli(f"list {name} --json").json
    pairs = "".join(f",{row['setting']}={row['value']}" for row in listed["settings"])
    assert cli(f"list '{name}{pairs}' --json").json == listed


def test_a_users_method_shows_its_ranges(cli):
    assert cli("list mine.py:Jiggle").out.split()[-4:] == ["step", "0.1", "0", "1"]
