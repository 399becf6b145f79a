import gmpy2
import pytest

from swarmops import DE, LUS, PSO, Auto, DESuite, __version__, pso
from swarmops.problems import Rastrigin, Sphere
from tests.cli.sample import Beam, Jiggle, Steady

RING = PSO(neighborhood=pso.Ring(2), population=7, inertia=pso.Linear(0.8))
SAME = {
    "rastrigin": Auto(Rastrigin(10)),
    "Rastrigin --dimensions 3 --method DE": DE(Rastrigin(3)),
    "sphere,displaced=true --method de --set population=9 weight=-1e-1 synchronous=true": DE(
        Sphere(10, displaced=True), population=9, weight=-0.1, synchronous=True
    ),
    "sphere --method de,population=5 --set population=9": DE(Sphere(10), population=5),
    "sphere --method pso,population=7,neighborhood=ring,neighborhood.reach=2"
    " --set inertia=linear --set inertia.start=0.8": RING.with_problem(Sphere(10)),
    "sphere --method pso,inertia=mine.py:Steady,inertia.level=0.1": PSO(
        Sphere(10), inertia=Steady(0.1)
    ),
    "sphere --method de-suite,mutation=best1,dither=element,dither.weight_range=0.1": DESuite(
        Sphere(10), mutation="best1", dither=DESuite.Dither("element", weight_range=0.1)
    ),
    "mine.py:Beam,load=3 --method mine.py:Jiggle,step=0.3": Jiggle(Beam(3), step=0.3),
    "mine.py:heavy --method mine.py:patient": LUS(Beam(60), gamma=9),
}


@pytest.mark.parametrize("line", SAME)
def test_the_command_gives_the_bits_of_the_same_call_in_python(cli, line):
    found = cli(f"optimize {line} --evaluations 150 --seed 0 --json").json
    expected = SAME[line].optimize(max_evaluations=150, seed=0)
    assert (found["x"], found["fitness"]) == (expected.x.tolist(), expected.fitness)


def test_results_go_to_stdout_and_progress_to_stderr_on_request(cli):
    line = "optimize mine.py:Beam --method lus --evaluations 1e2 --runs 3 --seed 1"
    quiet, loud = cli(line), cli(f"{line} --progress")
    assert (quiet.status, quiet.err, quiet.out) == (0, "", loud.out)
    assert "100% 300/300" in loud.err
    results = LUS(Beam()).repeat(3, max_evaluations=100, seed=1)
    assert f"the median is {sorted(results.fitness)[1]:.6g}" in quiet.out
    assert quiet.out.split()[-2:] == ["height", f"{results.best.x[1]:.12g}"]


def test_a_drawn_seed_repeats_the_run(cli):
    line = "optimize sphere --method lus --evaluations 20 --json"
    first = cli(line).json
    assert cli(f"{line} --seed {first['seed']}").json == first


def test_a_failed_search_has_status_1_and_strict_json(cli):
    outcome = cli("optimize mine.py:Hopeless --evaluations 20 --json")
    assert (outcome.status, outcome.json["fitness"], outcome.json["success"]) == (1, "inf", False)


def test_precision_keeps_its_digits_in_json(cli):
    found = cli("optimize sphere --method lus --precision 200 --evaluations 9 --json").json
    with gmpy2.context(precision=200):
        total = sum(gmpy2.mpfr(value) ** 2 for value in found["x"])
        assert abs(total / gmpy2.mpfr(found["fitness"]) - 1) < 1e-55


@pytest.mark.parametrize(
    ("flag", "reason"), [("--seconds 0", "max_seconds"), ("--patience 1", "patience")]
)
def test_a_stopping_rule_applies(cli, flag, reason):
    assert cli(f"optimize sphere --method lus {flag} --json").json["stop_reason"] == reason


@pytest.mark.slow
def test_ctrl_c_prints_the_best_so_far_and_the_same_command_resumes(cli, folder):
    line = "optimize mine.py:Impatient --method de --evaluations 300 --json"
    stopped = cli(f"{line} --checkpoint saved")
    assert (stopped.status, stopped.json["evaluations"]) == (130, 149)
    resumed = cli(f"{line} --checkpoint saved --plot a.svg")
    assert resumed.json == cli(f"{line} --seed {stopped.json['seed']}").json
    assert "<svg" in (folder / "a.svg").read_text()


def test_a_name_cannot_steer_the_terminal(cli):
    assert cli("optimize mine.py:Garish --evaluations 5").out.split()[1] == r"red\x1b[31m\n,"


def test_version(cli):
    assert cli("--version").out == f"swarmops {__version__}\n"


def test_failed_evaluations_are_counted_when_they_are_skipped(cli, folder):
    outcome = cli("optimize mine.py:Faulty --evaluations 5 --on-error skip")
    assert (outcome.status, outcome.err) == (1, "")
    assert "5 failed evaluations" in outcome.out


@pytest.mark.slow
def test_a_timeout_is_reported_without_a_traceback(cli, folder):
    outcome = cli("optimize mine.py:Sleepy --timeout 0.1")
    assert outcome.status == 1
    assert outcome.err.startswith("swarmops: error: Sleepy at x = [")
    assert "timeout of 0.1 s" in outcome.err and "use --on-error skip" in outcome.err
