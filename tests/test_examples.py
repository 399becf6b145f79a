"""Every example in the README, the docs and the numbered tutorials runs, and every link holds."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted((ROOT / "tutorials").glob("[0-9][0-9]_*.py"))


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def run(script, folder):
    command = [sys.executable, "-W", "error::RuntimeWarning", str(script)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path):
    runner = tmp_path / "page.py"
    runner.write_text("\n".join(blocks(page)), "utf-8")
    run(runner, tmp_path)


@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda tutorial: tutorial.stem)
def test_a_tutorial_runs_and_reports(tutorial, tmp_path):
    output = run(tutorial, tmp_path)
    assert output.strip()
    if tutorial.stem == "01_your_own_problem":
        assert "weight 0.012665, feasible: True" in output
    if tutorial.stem == "03_tune_a_method":
        pairs = re.findall(r"default (\S+), tuned (\S+)", output)
        assert [float(tuned) < float(default) for default, tuned in pairs] == [True, True]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
