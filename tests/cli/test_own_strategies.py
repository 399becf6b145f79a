import runpy

import attrs
import pytest

from swarmops import PSO, pso
from swarmops.cli import paste
from swarmops.problems import Sphere


class Fading(pso.Schedule):
    def __init__(self, start=0.9):
        self._start = start

    def value(self, progress):
        return self._start * (1 - progress)


class InPercent(Fading):
    def __init__(self, start=90):
        self._start = start / 100


@attrs.frozen
class Halved(pso.Schedule):
    start: float = attrs.field(converter=lambda start: start / 2)

    def value(self, progress):
        return self.start


@pytest.mark.parametrize(
    ("schedule", "printed"),
    [
        (Fading(0.4), "Fading(start=0.4)"),
        (InPercent(40), "InPercent(...)"),
        (Halved(1), "Halved(...)"),
    ],
)
def test_a_saved_strategy_runs_the_same_and_a_printed_one_does_not_lie(schedule, printed, tmp_path):
    paste.save_module(optimizer := PSO(inertia=schedule, population=4), str(tmp_path / "tuned.py"))
    saved = runpy.run_path(str(tmp_path / "tuned.py"))["optimizer"]
    first, second = (
        each.with_problem(Sphere(2)).optimize(max_evaluations=60, seed=1)
        for each in (optimizer, saved)
    )
    assert first == second and printed in paste.python_lines(optimizer)


def test_a_class_that_cannot_be_imported_is_refused_before_the_work(tmp_path):
    class Local(Fading):
        pass

    with pytest.raises(ValueError, match=r"cannot write the setting .*Local"):
        paste.check_module(str(tmp_path / "tuned.py"), [PSO(inertia=Local())])
