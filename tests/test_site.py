"""The documentation site in a browser. SWARMOPS_SITE may name a folder that holds it already."""

import functools
import http.server
import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from tests.browser import chromium
from tests.test_reference import CALLABLES

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
ELSEWHERE = re.compile(r'(?:\bsrc|<link rel="stylesheet" href)="(?:https?:)?//[^"]*')


@pytest.fixture
def browser(tmp_path):
    with chromium(tmp_path) as tab:
        yield tab


@pytest.fixture
def site(tmp_path):
    if built := os.environ.get("SWARMOPS_SITE"):
        return Path(built)
    for module in ("material", "mkdocstrings_handlers.python"):
        pytest.importorskip(module, reason="needs the docs extra")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path / "site"]
    subprocess.run(command, cwd=ROOT, check=True)
    return tmp_path / "site"


@pytest.fixture
def address(site):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def values(browser, selector, attribute):
    return browser.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => e.{attribute})")


def search_finds(browser, word, anchor):
    """Type a word into the search box, and tell whether a link to the anchor comes up."""
    browser.evaluate("box = document.querySelector('.md-search__input'); box.focus(); box.select()")
    browser.type(word)
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        browser.call("Input.dispatchKeyEvent", type="keyUp")  # the box is read when a key goes up
        if anchor in values(browser, ".md-search-result__link", "hash"):
            return True
        time.sleep(0.1)
    return False


def test_the_site_shows_and_finds_the_api_without_errors_or_other_hosts(address, site, browser):
    def check_requests():
        assert browser.errors == []
        assert [url for url in browser.requests if not url.startswith((address, "data:"))] == []

    for page in site.rglob("*.html"):  # opening every page would take too long
        assert not ELSEWHERE.findall(page.read_text("utf-8")), page
    anchors, signatures, prose = [], [], []
    for page in sorted(site.glob("api/*/index.html")):
        browser.open(f"{address}api/{page.parent.name}/")
        anchors += values(browser, ".doc-class > .doc-heading, .doc-function > .doc-heading", "id")
        signatures += values(browser, ".doc-signature", "textContent.replace(/\\s/g, '')")
        prose += values(browser, ".doc-contents p", "textContent")
        check_requests()
    assert sorted(anchors) == sorted(CALLABLES)
    assert "LUS(problem=None,*,gamma=3.0)" in signatures
    assert [text for text in prose if "Args:" in text or "``" in text] == []
    assert any(code.startswith(">>>") for code in values(browser, ".highlight code", "textContent"))

    assert search_finds(browser, "tune", "#swarmops.tune")
    assert search_finds(browser, "timeout", "#swarmops.Optimizer.optimize")
    check_requests()
