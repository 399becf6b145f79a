"""Files with pending points, named constraints, steps and conditions. Never rewrite them."""

import shutil
from pathlib import Path

import pytest

from swarmops import DE, Auto, Choice, Outcome, Real, Result

FOLDER = Path(__file__).with_name("format_2")
METHODS = {"auto": Auto(width=4), "de": DE(population=4, synchronous=True)}
BOX = {"kind": Choice("a", "b"), "x": Real(-5, 5, step=0.25), "y": Real(0, 1, when={"kind": "b"})}


def simulate(p):
    return Outcome(p["x"] ** 2 + p.get("y", 2), constraints={"least": 1 - p["x"]})


def resumed(name, path):
    options = {"bounds": BOX, "max_evaluations": 20, "seed": 1, "history": True}
    return METHODS[name].ask_tell(checkpoint=path, **options)


def tell_newest(search):
    search.ask()
    search.tell([simulate(search.pending[-1])], points=search.pending[-1:])


@pytest.mark.parametrize("name", METHODS)
def test_a_search_with_pending_points_keeps_opening(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.swarmops", tmp_path)
    stored, search = Result.load(path), resumed(name, path)
    assert (stored.evaluations, len(search.pending)) == (9, 3)
    assert stored.constraints == simulate(stored.values).constraints
    for row in stored.history:
        assert (row["least"], row["y"] is None) == (1 - row["x"], row["kind"] == "a")
    while not search.done:
        tell_newest(search)
    rows = search.result.history.rows
    assert (len(rows), rows[:9]) == (20, stored.history.rows)
