import csv
import json
import sys
from pathlib import Path

import pytest

from swarmops import Choice, Integer, Real
from swarmops.cli import main
from swarmops.cli.lookup import variables


def test_every_kind_of_variable_has_a_form():
    texts = ["n=1:1000:log:int", "wall=1:8:step=0.1", "kernel=linear,rbf,poly", "basis=a,b"]
    assert variables.read(texts, ["wall:kernel=rbf,poly", "basis:n=2", "basis:kernel=poly"]) == {
        "n": Integer(1, 1000, log=True),
        "wall": Real(1, 8, step=0.1, when={"kernel": ["rbf", "poly"]}),
        "kernel": Choice("linear", "rbf", "poly"),
        "basis": Choice("a", "b", when={"n": [2], "kernel": ["poly"]}),
    }


@pytest.mark.parametrize(
    ("text", "when", "cause"),
    [
        ("x=0:0.1:1", [], "write a step as"),
        ("x=0:9:int:step=2", [], "int and step"),
        ("x=0:1", ["x"], "NAME:OTHER"),
    ],
)
def test_a_wrong_form_is_refused(text, when, cause):
    with pytest.raises(ValueError, match=cause):
        variables.read([text], when)


@pytest.mark.slow
def test_a_run_goes_on_from_a_spreadsheet_and_loses_none_of_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("sim.py").write_text("x = {x}\nprint(x, 1 - x)")
    Path("runs.csv").write_text(typed := "X;Fitness;least;note\n2,5;2,5;-1,5;by hand\n")
    flags = "optimize --var x=0:5 --template sim.py --constraints least --keep-best best --seed 1"
    flags += " --known runs.csv --history runs.csv --evaluations 4"
    for more in [], ["--json"]:
        assert main([*flags.split(), *more, "--", sys.executable, "-S", "sim.py"]) == 0
    report, _, record = capsys.readouterr().out.partition("{")
    record = json.loads("{" + record)
    assert "constraint" in report and record["constraints"] == {"least": 1 - record["x"][0]}
    assert len(list(csv.DictReader(Path("runs.csv").read_text().splitlines()))) == 1 + 4 + 4
    assert [path.read_text() for path in Path().glob("runs.csv.old*")] == [typed]
    assert Path("best/sim.py").read_text().startswith(f"x = {record['x'][0]}")
