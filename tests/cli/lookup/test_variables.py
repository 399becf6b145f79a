"""The reader of --var, and outside programs on the command line."""

import csv
import os

import pytest
from hypothesis import given, strategies as st

from swarmops import Choice, InputError, Integer, Real
from swarmops.cli.lookup.variables import read

NAMES = st.from_regex(r"[a-z_][a-z0-9_]{0,8}", fullmatch=True)
ENDS = st.none() | st.floats(allow_nan=False, allow_infinity=False)
SPACES = st.sampled_from(["", " "])


@pytest.mark.slow
@given(NAMES, ENDS, ENDS, st.sampled_from(["", ":log", ":int", ":LOG"]), SPACES)
def test_a_range_is_read_as_written(name, low, high, kind, space):
    ends = ["" if end is None else repr(end) for end in (low, high)]
    expected = Integer(low, high) if kind == ":int" else Real(low, high, log=bool(kind))
    assert read([f"{name}{space}={space}{ends[0]}{space}:{space}{ends[1]}{kind}"]) == {
        name: expected
    }


@pytest.mark.slow
@given(
    NAMES,
    st.lists(st.from_regex(r"[a-z][a-z0-9 =/.é$]*[a-z]|\d+", fullmatch=True), min_size=1),
    SPACES,
)
def test_options_stay_the_text_that_was_typed(name, options, space):
    assert read([f"{name}=" + f",{space}".join(options)]) == {name: Choice(*options)}


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["length"], "must look like"),
        (["a=0:1", "a=0:2"], "'a' twice"),
        (["a=0,5:3,5"], "'a' .*decimal commas or a choice"),
        (["a=2..12"], "'a' .*LOW:HIGH"),
        (["a=2-12"], "'a' .*LOW:HIGH"),
        (["a=(0,1)"], "'a' .*LOW:HIGH"),
        (["a=x,,y"], "'a' has an empty option"),
        (["a=0:big"], "'a' must have numbers"),
        (["a=1:9:lgo"], "'a'.*did you mean 'log'"),
        (["a=0:1:0.1"], "'a'.*write a step as"),
    ],
)
def test_a_mistake_names_the_variable(texts, message):
    with pytest.raises(InputError, match=message):
        read(texts)


@pytest.mark.parametrize(
    ("text", "warns"),
    [("-5,5", True), ("0.5,3", True), ("0,1", False), ("8,2", False), ("2,4,8", False)],
)
def test_a_choice_that_may_be_meant_as_a_range_gets_a_warning(text, warns, capsys):
    assert read([f"a={text}"]) == {"a": Choice(*text.split(","))}
    assert (f"write a={text.replace(',', ':')}" in capsys.readouterr().err) == warns


@pytest.fixture
def sim(folder):
    if os.name != "posix":
        pytest.skip("needs sh")
    script = 'test "$1" = --seed || exit 4; test "$3" = titanium; echo $(($2 * $2 + 99 * $?))'
    (folder / "sim").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "sim").chmod(0o755)


def test_a_program_is_optimized_and_its_flags_are_its_own(cli, folder, sim):
    flags = "--var n=-3::int --var alloy==steel,titanium --x0 n=2 alloy==steel"
    flags += " --evaluations 30 --seed 1"
    outcome = cli(f"optimize {flags} --json --history runs.csv -- ./sim --seed {{n}} {{alloy}}")
    assert outcome.json["values"] == {"n": 0, "alloy": "titanium"}
    with open(folder / "runs.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["n"], rows[0]["alloy"]) == (30, "2", "'=steel")
    assert "titanium" in cli(f"optimize {flags} -- ./sim --seed {{n}} {{alloy}}").out


def test_the_history_is_saved_when_the_program_fails(cli, folder, sim):
    flags = "--var s=--seed,--other --x0 s=--seed --history runs.csv"
    assert cli(f"optimize {flags} -- ./sim {{s}} 0 steel").status == 1
    assert (folder / "runs.csv").read_text().splitlines()[1].startswith("'--seed,99.0")


def test_a_failure_is_reported_without_a_traceback(cli, sim):
    outcome = cli("optimize --var n=0:1 -- ./sim {n}")
    assert outcome.status == 1 and "exit status was 4\ncommand: ./sim 0." in outcome.err


def test_a_failure_can_be_skipped(cli, sim):
    outcome = cli("optimize --var n=0:1 --evaluations 3 --on-error skip --json -- ./sim {n}")
    assert (outcome.status, outcome.json["failures"]) == (1, 3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--var n=0:1 ./sim {n}", "after --"),
        ("sphere --var n=0:1 -- ./sim {n}", "no PROBLEM"),
        ("sphere --noisy", "only with --var"),
        ("--var n=0: -- ./sim {n}", "give x0"),
        ("--var n=0:1 -- ./sim {m}", "unknown variable 'm'"),
        ("--var n=0:1 -- sim {n}", "write ./sim"),
        ("--var n=0:1 --x0 m=1 -- ./sim {n}", "unknown variable 'm'"),
        ("--var n=0:1 --history runs.xls -- ./sim {n}", "file ending"),
    ],
)
def test_a_mistake_is_one_line(cli, sim, line, message):
    outcome = cli(f"optimize {line}")
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.slow
def test_the_other_commands_take_a_problem_with_named_variables(cli, folder):
    (folder / "named.py").write_text("from tests.model.space.design import Design\n")
    assert cli("optimize named.py --seed 1 --json").json["values"]["alloy"] == "titanium"
    grid = cli("landscape named.py --variables ribs roughness --at alloy=brass length=2 --json")
    assert grid.json["at"] == {"length": 2, "alloy": "brass"}
    assert "titanium  varied" in cli("landscape named.py --variables alloy --at length=2").out
    assert cli("compare de lus --problems named.py --runs 2").status == 0
