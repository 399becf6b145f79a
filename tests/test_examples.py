"""The manual's examples print what it shows, the tutorials' assertions hold, and so do all links.

A page's ``python`` blocks run as one script. A ``text`` block right after one is its output. A
block that begins with ``# name.py`` is saved under that name instead of being run.
"""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/reference/*.md")),
]
TUTORIALS = sorted((ROOT / "tutorials").glob("[0-9][0-9]_*.py"))
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\s*^```text\n(.*?)^```)?", re.M | re.S)
FILE_NAME = re.compile(r"# (\w+\.py)\n")
END_OF_BLOCK = "<end of block>"


def name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """Return the code of each block that runs, and its output, which is empty if none is shown."""
    found = EXAMPLE.findall(page.read_text("utf-8"))
    return [(code, shown) for code, shown in found if not FILE_NAME.match(code)]


def save_files(page, folder):
    for code, _ in EXAMPLE.findall(page.read_text("utf-8")):
        if file := FILE_NAME.match(code):
            (folder / file[1]).write_text(code, "utf-8")


def matches(shown, printed):
    """Compare outputs, but for blank lines and the widths of columns.

    ``...`` stands for any text within a line, or on a line of its own for any number of lines.
    """

    def lines(text):
        return [
            " ".join(re.sub("--+", "-", line).split()) for line in text.splitlines() if line.strip()
        ]

    pattern = "".join(
        r"(.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in lines(shown)
    )
    return re.fullmatch(pattern, "".join(f"{line}\n" for line in lines(printed))) is not None


def run(script, folder):
    command = [sys.executable, "-W", "error::RuntimeWarning", str(script)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("a  1.2...\n---  --", "a 1.25\n\n-----  ----\n", True),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nd", "a\nd", True),
        ("1.2", "1.25", False),
        ("1.2", "132", False),
        ("a", "a\nb", False),
        ("a...c", "a\nc", False),
        ("a", "", False),
    ],
)
def test_only_dots_and_widths_may_differ_in_an_output(shown, printed, expected):
    assert matches(shown, printed) == expected


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name)
def test_the_examples_of_a_page_print_what_it_shows(page, tmp_path):
    save_files(page, tmp_path)
    blocks, outputs = zip(*examples(page), strict=True)
    script = tmp_path / "page.py"
    script.write_text(f"print({END_OF_BLOCK!r})\n".join(blocks), "utf-8")
    for shown, printed in zip(outputs, run(script, tmp_path).split(END_OF_BLOCK), strict=True):
        assert not shown or matches(shown, printed), f"shown:\n{shown}\nprinted:{printed}"


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name)
def test_no_output_escapes_the_comparison_as_a_comment(page):
    for code, _ in examples(page):
        assert re.findall(r"print\(.*\)  #.*", code) == []


@pytest.mark.slow
@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda tutorial: tutorial.stem)
def test_a_tutorial_reports_and_asserts_its_point(tutorial, tmp_path):
    if "ngspice" in tutorial.read_text("utf-8") and not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    nodes = ast.walk(ast.parse(tutorial.read_text("utf-8")))
    assert any(isinstance(node, ast.Assert) for node in nodes)
    assert run(tutorial, tmp_path).strip()


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_within_the_project_lead_somewhere(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for path in re.findall(r"\b(?:tutorials|benchmarks)/\w+\.py", text):
        assert (ROOT / path).exists(), path
