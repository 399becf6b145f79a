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


@pytest.fixture(scope="module")
def site():
    if built := os.environ.get("SWARMOPS_SITE"):
        return Path(built)
    for module in ("zensical", "mkdocstrings_handlers.python"):
        pytest.importorskip(module, reason="needs the docs extra")
    subprocess.run([sys.executable, "-m", "zensical", "build", "--clean"], cwd=ROOT, check=True)
    return ROOT / "site"


@pytest.fixture
def address(site):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def values(browser, selector, attribute):
    return browser.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => e.{attribute})")


def search(browser, address, word):
    """Type a word into the search box, and return the links that come up."""
    browser.open(address)
    browser.evaluate("box = () => [...document.body.children].find(e => e.shadowRoot)?.shadowRoot")
    wait_for(browser, "Boolean(box()?.querySelector('input'))")
    browser.evaluate("document.querySelector('.md-search__button').click()")
    wait_for(browser, "box().querySelector('input').focus(), Boolean(box().activeElement)")
    browser.type(word)
    return wait_for(browser, "[...box().querySelectorAll('a[href]')].map(a => a.pathname + a.hash)")


def wait_for(browser, script):
    deadline = time.monotonic() + 30
    while not (value := browser.evaluate(script)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return value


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

    assert "/api/tuning/#swarmops.tune" in search(browser, address, "tune")
    for word in "checkpoint", "workers":
        links = search(browser, address, word)
        assert links[0].startswith("/parallel/") and not any("architecture" in to for to in links)
    check_requests()


def test_on_a_dark_phone_the_page_is_dark_and_no_name_is_broken(address, browser):
    dark = {"name": "prefers-color-scheme", "value": "dark"}
    browser.call("Emulation.setEmulatedMedia", features=[dark])
    browser.open(f"{address}hippso/", width=360)
    assert wait_for(browser, "document.body.dataset.mdColorScheme === 'slate'")
    assert set(values(browser, "td code", "getClientRects().length")) == {1}
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360
