"""What is printed fits on a line."""

import numpy as np
import pytest

from swarmops import DE, LUS, MESH, InputError
from swarmops.problems import Sphere


def test_a_table_in_a_message_takes_one_line():
    with pytest.raises(InputError, match=r"got array\(\[\[1., 0.\], \[0., 1.\]\]\)"):
        DE(np.eye(2))


def test_large_objects_print_a_summary():
    trace = LUS(Sphere(2)).optimize(max_evaluations=100, seed=1, trace=4).trace
    assert repr(trace) == "Trace(evaluations, fitness and violation at 4 points)"
    assert repr(MESH(Sphere(2), points=3).landscape()) == "Landscape(3 of x0 × 3 of x1)"
    assert repr(LUS(Sphere(2)).ask_tell()).startswith("AskTell(done=False, result=Result(")
