from pathlib import Path

import pytest
from matplotlib.image import imread

from swarmops.hippso.errors import ConfigurationError
from tests.hippso.support import run

SWARM = "steps 10\nshowStatistics 10 10 1\nshowStatistic globalBestPosition\n"
PICTURES = "debugSwarm\ndebugSwarmXresolution 333\ndebugSwarmYresolution 250\n"


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [1, 3])
def test_pictures_have_the_size_asked_for_and_leave_the_run_alone(dimensions, capsys):
    text = f"{SWARM}dimensions {dimensions}\n"
    (row,) = run(text)["GlBest"].splitlines()
    assert run(text + PICTURES)["GlBest"].splitlines() == [row, row]
    assert sorted(path.name for path in Path("run").iterdir()) == ["00.png", "10.png"]
    assert imread("run/10.png").shape[:2] == (250, 333)
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == 11
    assert printed[-1].endswith(" at " + row.removeprefix("10 "))


def test_a_swarm_far_smaller_than_a_double_is_drawn_like_a_large_one():
    text = PICTURES + "steps 0\ndebugSwarmShowGlobalAttractor false\n"
    run(text)
    run(text + "filePrefix tiny\ninitializationInformation position 0 1 0 1 powerscale -5000")
    large, tiny = (imread(f"{prefix}/0.png")[50:200, 60:] for prefix in ("run", "tiny"))
    assert large.std() > 0
    assert (large == tiny).all()


def test_a_format_that_cannot_be_drawn_is_refused_before_anything_is_written():
    with pytest.raises(ConfigurationError, match=r"line 4, word 2.*nearest valid word is 'png'"):
        run("debugSwarm\ndebugSwarmOutput pgn")
    assert [path.name for path in Path().iterdir()] == ["run.conf"]
