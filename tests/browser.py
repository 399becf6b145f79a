"""Headless Chromium for tests, driven through its DevTools pipe. It can reach only 127.0.0.1."""

import base64
import contextlib
import itertools
import json
import os
import select
import shutil
import subprocess
from pathlib import Path

import pytest

TIMEOUT = 60  # seconds
FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--no-first-run",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--disable-component-update",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
KEY_CODES = {"Tab": 9, "Enter": 13, "ArrowUp": 38, "ArrowDown": 40}


@contextlib.contextmanager
def chromium(folder):
    """Give a `Browser` that keeps its files in `folder`, or skip the test if there is none."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or os.name != "posix":
        pytest.skip("needs chromium on the PATH of a POSIX system")
    flags = [*FLAGS, f"--user-data-dir={folder / 'profile'}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # it refuses to start as root otherwise
    # Chromium reads from descriptor 3 and answers on 4, which `Popen` cannot set up by itself.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", program, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Browser(process, folder / "downloads")
        finally:
            process.terminate()


class Browser:
    """One tab. `events` holds what it has reported since the last `open`."""

    def __init__(self, process, downloads):
        self._process, self._downloads = process, downloads
        self._ids, self._unread, self._session, self.events = itertools.count(1), b"", {}, []
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **tab, flatten=True)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call(
            "Browser.setDownloadBehavior",
            behavior="allow",
            downloadPath=str(downloads),
            eventsEnabled=True,
        )

    def open(self, page, width=1400, height=900):
        """Load a path or a URL in a window of this size."""
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        url = page.resolve().as_uri() if isinstance(page, Path) else page
        if error := self.call("Page.navigate", url=url).get("errorText"):
            raise RuntimeError(f"cannot open {url}: {error}")
        self._wait_for("Page.loadEventFired")

    def reload(self):
        self.events.clear()
        self.call("Page.reload")
        self._wait_for("Page.loadEventFired")

    def back(self):
        """Go to the page before, and wait until it is shown."""
        history = self.call("Page.getNavigationHistory")
        self.events.clear()
        self.call(
            "Page.navigateToHistoryEntry",
            entryId=history["entries"][history["currentIndex"] - 1]["id"],
        )
        self._wait_for("Page.frameStoppedLoading")

    def evaluate(self, script):
        """Run JavaScript in the page, and return the value of its last expression."""
        reply = self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        if "exceptionDetails" in reply:
            raise RuntimeError(reply["exceptionDetails"]["exception"]["description"])
        return reply["result"].get("value")

    def type(self, text):
        """Put text into the focused control, as pasting does."""
        self.call("Input.insertText", text=text)

    def press(self, *keys):
        for key in keys:
            event = {"key": key, "windowsVirtualKeyCode": KEY_CODES[key]}
            text = "\r" if key == "Enter" else ""
            self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **event)
            self.call("Input.dispatchKeyEvent", type="keyUp", **event)

    def downloaded(self):
        """Wait for the page's first download, and return its path."""
        self._wait_for("Browser.downloadProgress", state="completed")
        return self._downloads / self._reported("Browser.downloadWillBegin")[0]["suggestedFilename"]

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    @property
    def requests(self):
        """The URLs that the page has asked for, its own included."""
        return [each["request"]["url"] for each in self._reported("Network.requestWillBeSent")]

    @property
    def errors(self):
        """Uncaught exceptions, and the browser's complaints, such as a file that failed to load."""
        entries = [each["entry"] for each in self._reported("Log.entryAdded")]
        logged = [entry for entry in entries if entry["level"] == "error"]
        return self._reported("Runtime.exceptionThrown") + logged

    def call(self, method, **params):
        """Send any command of the DevTools protocol, and return its result."""
        request = {"id": next(self._ids), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        self._process.stdin.flush()
        while (message := self._receive()).get("id") != request["id"]:
            self.events.append(message)
        if "error" in message:
            raise RuntimeError(f"{method}: {message['error']}")
        return message["result"]

    def _reported(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def _wait_for(self, method, **params):
        while not any(params.items() <= each.items() for each in self._reported(method)):
            self.events.append(self._receive())

    def _receive(self):
        pipe = self._process.stdout.fileno()
        while b"\0" not in self._unread:
            if not select.select([pipe], [], [], TIMEOUT)[0] or not (data := os.read(pipe, 2**16)):
                raise RuntimeError("Chromium has ended, or does not answer")
            self._unread += data
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)
