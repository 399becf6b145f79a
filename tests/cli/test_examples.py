"""Every command in the manual and in --help runs, and prints what the manual shows."""

import re
import shlex

import pytest

from tests.test_examples import PAGES, matches, save_files

pytestmark = pytest.mark.slow

QUICK = {"--classic": "--runs 1 --restarts 1 --candidates 2 --workers 1", "--method": "--runs 2"}


def commands(text):
    joined = text.replace("\\\n", "")
    return re.findall(r"^ *swarmops ((?:optimize|tune|compare|landscape|list) ?.*)$", joined, re.M)


def blocks(language):
    fenced = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [(page, block) for page in PAGES for block in fenced.findall(page.read_text("utf-8"))]


@pytest.mark.parametrize(
    ("page", "line"),
    [pytest.param(page, line, id=line) for page, text in blocks("sh") for line in commands(text)],
)
def test_a_command_of_the_manual_runs(cli, folder, page, line):
    save_files(page, folder)
    outcome = cli(line)
    assert (outcome.status, outcome.err) == (0, "")
    assert all((folder / file).stat().st_size for file in re.findall(r"--plot (\S+)", line))


@pytest.mark.parametrize(
    ("page", "block"),
    [pytest.param(page, block, id=block.split()[2]) for page, block in blocks("console")],
)
def test_a_command_of_the_manual_prints_what_it_shows(cli, folder, page, block):
    save_files(page, folder)
    line, _, shown = block.removeprefix("$ swarmops ").partition("\n")
    printed = cli(line).out
    assert matches(shown, printed), printed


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
