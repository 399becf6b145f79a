"""Every command in the manual and in --help runs."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
QUICK = {"--classic": "--runs 1 --restarts 1 --candidates 2 --workers 1", "--method": "--runs 2"}


def commands(text):
    joined = text.replace("\\\n", "")
    return re.findall(r"^ *swarmops ((?:optimize|tune|compare|landscape|list) ?.*)$", joined, re.M)


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


@pytest.fixture
def beam(folder):
    (folder / "beam.py").write_text(blocks("python")[0])


@pytest.mark.parametrize("line", commands("".join(blocks("sh"))))
def test_a_command_of_the_manual_runs(cli, beam, folder, line):
    outcome = cli(line)
    assert (outcome.status, outcome.err) == (0, "")
    assert all((folder / file).stat().st_size for file in re.findall(r"--plot (\S+)", line))


@pytest.mark.parametrize("block", blocks("console"), ids=lambda block: block.split()[2])
def test_an_output_of_the_manual_has_the_present_form(cli, beam, block):
    # The figures depend on the NumPy build, so the first word of each line is compared.
    line, *shown = block.removeprefix("$ swarmops ").splitlines()
    printed = cli(line).out.splitlines()
    assert [row.split()[:1] for row in printed] == [row.split()[:1] for row in shown]


@pytest.mark.parametrize("command", ["", "optimize", "tune", "compare", "landscape", "list"])
def test_the_examples_in_help_run(cli, folder, command):
    for name in ("beam.py", "jiggle.py"):
        (folder / name).write_text((folder / "mine.py").read_text())
    (folder / "sim").write_text('#!/bin/sh\necho "$1"\n')
    (folder / "sim").chmod(0o755)
    examples = commands(cli(f"{command} --help").out.partition("examples:")[2])
    assert len(examples) >= 3
    for line in examples:
        words, (flags, *program) = shlex.split(line), line.partition(" -- ")
        quick = [extra for flag, extra in QUICK.items() if flag in words]
        if "--evaluations" in words or words[0] in ("optimize", "tune", "compare"):
            quick.append("--evaluations 20")
        outcome = cli(" ".join([flags, *quick, *program]))
        assert (outcome.status, outcome.err) == (0, ""), line
