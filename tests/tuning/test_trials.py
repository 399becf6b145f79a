"""Runs in a shared batch against the same runs made by plain repeats."""

import attrs
import numpy as np
import pytest

from swarmops import DE, JDE, LUS, MOL, MYG, PSO, DESuite, pso
from swarmops.execution.scheduler import Scheduler
from swarmops.problems import QuarticNoise, Rastrigin
from swarmops.tuning.journal import Journal
from swarmops.tuning.merged_batches import batch_key, column_names
from swarmops.tuning.trials import Trial, TrialRunner

PROBLEMS = [Rastrigin(3, max_evaluations=45), QuarticNoise(4, max_evaluations=30)]
FAMILIES = {
    "updater": pso.Updater,
    "bound_handling": pso.BoundHandling,
    "velocity_adjustment": pso.VelocityAdjustment,
    "neighborhood": pso.Neighborhood,
}
COMPOSITIONS = [
    PSO(**{field: kind()})
    for field, base in FAMILIES.items()
    for kind in (getattr(pso, name) for name in pso.__all__)
    if isinstance(kind, type) and issubclass(kind, base) and kind is not base
]
SHARING = [
    *(kind() for kind in (DE, DESuite, JDE, MOL, MYG)),
    *(DESuite(dither=dither, mutation="best1") for dither in ("generation", "vector", "element")),
    PSO(inertia=pso.Linear()),
    PSO.published(20, 40_000),
    *COMPOSITIONS,
]


@pytest.mark.slow
@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize("optimizer", SHARING)
def test_candidates_that_share_a_batch_keep_every_bit(optimizer, synchronous):
    base = attrs.evolve(optimizer, population=6, synchronous=synchronous)
    rng = np.random.default_rng(1)
    names = column_names(base)
    candidates = [base.with_parameters({name: rng.random() for name in names}) for _ in range(3)]
    assert len(set(candidates)) == 3
    assert len(set(map(batch_key, candidates))) == 1

    streams = [range(2), range(1), range(1, 3)]
    runner = TrialRunner(PROBLEMS, Journal(7), Scheduler(None))
    outcomes = runner.run(list(map(Trial, candidates, streams)))
    for candidate, numbers, own in zip(candidates, streams, outcomes, strict=True):
        plain = [candidate.with_problem(p).repeat(numbers.stop, seed=7).fitness for p in PROBLEMS]
        assert own.fitness.tolist() == np.transpose(plain)[numbers.start :].tolist()


def test_users_code_and_other_settings_never_share_a_batch():
    class Mine(DE):
        pass

    class Own(pso.Standard):
        pass

    assert [batch_key(each) for each in (Mine(), PSO(updater=Own()), LUS())] == [None] * 3
    assert batch_key(DE(population=5)) != batch_key(DE(population=6))
    assert batch_key(PSO(neighborhood=pso.Ring())) != batch_key(PSO())
