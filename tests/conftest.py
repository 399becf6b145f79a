"""Settings for the whole suite."""

import collections
import gc
import os
import signal
import threading

from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

# A shell starts background jobs with Ctrl-C ignored, which child processes would inherit.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, help="run at most so many cases of a parametrized test")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through all that the tests have imported


def pytest_collection_modifyitems(config, items):
    if (most := config.getoption("--cases")) is not None:
        counts, kept = collections.Counter(), []
        for item in items:
            counts[name := item.nodeid.partition("[")[0]] += 1
            kept += [item] * (counts[name] <= most)
        items[:] = kept
