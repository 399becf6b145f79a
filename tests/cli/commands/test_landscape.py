import numpy as np
import pytest

from swarmops import DE, MetaFitness
from swarmops.problems import Sphere


def test_the_first_two_variables_vary_and_the_others_are_held(cli):
    found = cli("landscape sphere --dimensions 4 --points 3 --at x3=2 --json").json
    assert (found["variables"], found["at"]) == (["x0", "x1"], {"x2": 0, "x3": 2})
    assert found["fitness"] == (np.add.outer([1e4, 0, 1e4], [1e4, 0, 1e4]) + 4).tolist()


def test_csv_has_a_row_for_each_point(cli):
    lines = cli("landscape mine.py:Beam --at width=1 --points 2 --csv").out.splitlines()
    assert lines == ["height,fitness,violation", "0.1,0.1,1.0", "10.0,10.0,0.0"]


def test_the_best_point_is_a_feasible_one(cli):
    rows = [line.split() for line in cli("landscape mine.py:Beam --points 2").out.splitlines()]
    assert rows[-2:] == [["width", "0.1", "varied"], ["height", "10", "varied"]]
    assert "No point" in cli("landscape mine.py:Hopeless --points 2").out


def test_a_method_gets_its_meta_fitness_mapped(cli):
    method = "--method de,population=5 --variables weight --range weight=0.5:1 --score log"
    sizes = "--points 2 --runs 3 --dimensions 2 --evaluations 30 --seed 4"
    found = cli(f"landscape sphere {method} {sizes} --json").json
    meta = MetaFitness(DE(population=5), Sphere(2, max_evaluations=30), runs=3, seed=4, score="log")
    assert found["fitness"] == pytest.approx([meta.fitness({"weight": w}) for w in (0.5, 1)])


def test_ctrl_c_prints_the_part_reached_and_the_same_command_resumes(cli):
    line = "landscape mine.py:Impatient --points 15 --json --checkpoint saved"
    stopped = cli(line)
    assert (stopped.status, stopped.json["fitness"][-1][-1]) == (130, "nan")
    found = cli(line).json
    assert found["fitness"] == np.outer(*found["axes"]).tolist()
