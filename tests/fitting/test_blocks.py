"""fit_many on workers, across interruptions, and on a stack that is larger than a block."""

import gc
import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from swarmops import Fit, Fits, InputError, Interrupted, fit_many
from swarmops.fitting.many import waves
from tests.fitting.models import BOUNDS, T, Watched, Y, decay, scalar_decay, stack_of

STACK = stack_of(100)[0]
SHIFT = 0
FOLDER = Path(__file__).with_name("format_2")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    for name, rows in (("_MOST_ROWS", 16), ("_MOST_ROWS_ONE_BY_ONE", 8), ("_TEACHING", 32)):
        monkeypatch.setattr(waves, name, rows)


def call(model=decay, y=STACK, **options):
    return fit_many(model, T, y, BOUNDS, **{"seed": 1} | options)


@pytest.mark.parametrize("model", [decay, scalar_decay])
@pytest.mark.slow
def test_the_bits_are_the_same_on_any_workers(model, capsys):
    alone = call(model, progress=True)
    assert alone.success.all() and "100/100" in capsys.readouterr().err
    with ThreadPoolExecutor(3) as threads:
        assert call(model, workers=threads) == alone == call(model, workers=2)


@pytest.mark.slow
def test_the_bits_are_the_same_on_dask():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, processes=False, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert call(workers=client) == call()


@pytest.mark.parametrize("model", [decay, scalar_decay])
@pytest.mark.slow
def test_ctrl_c_keeps_what_is_done_and_a_resume_has_the_same_bits(model, tmp_path):
    whole, path = call(unbroken := Watched(model)), tmp_path / "fits"
    with pytest.raises(Interrupted) as interrupt:
        call(Watched(model, 0.7 * len(unbroken.points)), checkpoint=path)
    part = interrupt.value.result
    assert 20 < part.success.sum() < 100 and "stopped" in "".join(part.remarks)
    assert part.x[part.success] == pytest.approx(whole.x[part.success], abs=0.01)
    assert call(resumed := Watched(model), checkpoint=path, seed=None) == whole
    assert len(resumed.points) < 0.6 * len(unbroken.points)


@pytest.mark.slow
def test_a_resume_after_a_kill_has_the_same_bits(tmp_path):
    script = f"""
import os, swarmops.execution.resume.checkpoint as file, tests.fitting.test_blocks as test
file.INTERVAL = file.FIRST_INTERVAL = 0
file._SHARE_OF_TIME = 1e9
test.waves._MOST_ROWS, test.waves._TEACHING = 16, 32
class Kill(Exception):
    def __init__(self): os._exit(9)
test.call(test.Watched(test.decay, 9000, Kill), checkpoint={str(tmp_path / "fits")!r})
"""
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2]).returncode
        == 9
    )
    whole = call(unbroken := Watched(decay))
    assert call(resumed := Watched(decay), checkpoint=tmp_path / "fits") == whole
    assert len(resumed.points) < len(unbroken.points) - 4000


@pytest.mark.slow
def test_a_checkpoint_knows_its_data_and_its_model(tmp_path):
    call(lambda t, a, b, c: decay(t, a, b, c), checkpoint=(path := tmp_path / "fits"))
    with pytest.raises(InputError, match="from another data"):
        call(
            lambda t, a, b, c: decay(t, a, b, c),
            STACK + (np.arange(100) == 77)[:, None],
            checkpoint=path,
        )
    with pytest.warns(UserWarning, match="the model has changed .* start over"):
        edited = call(lambda t, a, b, c: decay(t, a, 2 * b, c), checkpoint=path)
    assert 2 * edited.x[:, 1] == pytest.approx(call().x[:, 1], rel=0.01)


@pytest.mark.slow
def test_a_checkpoint_sees_a_change_in_what_the_model_reads(tmp_path, monkeypatch):
    def model(t, size, tau, floor):
        return decay(t, size, tau, floor) + SHIFT * (tau < 5)

    before = call(model, checkpoint=tmp_path / "fits")
    monkeypatch.setitem(globals(), "SHIFT", 0.5)
    with pytest.warns(UserWarning, match="gives other curves"):
        after = call(model, checkpoint=tmp_path / "fits")
    assert after.x[:, 2] == pytest.approx(before.x[:, 2] - 0.5, abs=0.01)


@pytest.mark.slow
def test_a_mapped_stack_of_integers_is_never_copied_whole(tmp_path, request):
    stack = np.lib.format.open_memmap(tmp_path / "stack.npy", "w+", np.uint16, (20, 100, 2000))
    stack[:] = np.arange(100)[:, None]
    fit_many(
        lambda x, level: level + 0 * x, np.arange(2000), stack[:1], (0, 999)
    )  # for the imports
    gc.freeze()  # or the objects of earlier tests would make collections of garbage rare
    request.addfinalizer(gc.unfreeze)
    gc.collect()
    tracemalloc.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("swarmops.fitting.search.starts._MOST_MADE_UP", 10)
        fits = fit_many(lambda x, level: level + 0 * x, np.arange(2000), stack, (0, 999), seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fits.values["level"] == pytest.approx(stack[..., 0], abs=1e-9)
    assert peak < 6 * stack.size  # a copy as floats would take 8


@pytest.mark.slow
def test_stored_files_keep_opening(tmp_path):
    """Never rewrite these files."""
    one, many = Fit.load(FOLDER / "fit.swarmops", decay), Fits.load(FOLDER / "fits.swarmops")
    assert one.fitness == pytest.approx(np.sum((decay(T, *one.x) - Y) ** 2))
    assert one.interval("tau")[0] < 1.5 < one.interval("tau")[1]
    assert many.x == pytest.approx(call().x, abs=0.01)
    path = shutil.copy(FOLDER / "fit-many.swarmops", tmp_path)
    stack = np.load(FOLDER / "stack.npy")  # the last bits of STACK depend on the processor
    resumed = call(model := Watched(decay), stack, checkpoint=path)
    assert resumed.x == pytest.approx(many.x, abs=0.01)
    call(unbroken := Watched(decay))
    assert len(model.points) < 0.6 * len(unbroken.points)
