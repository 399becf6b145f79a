import traceback

import pytest
from distributed import Client, LocalCluster

from swarmops import DE, LUS
from tests.execution.subjects import CASES, Fatal, Logged, bits, run_case
from tests.execution.test_workers import Failing, SolverError


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path_factory.mktemp("dask")),
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


# One test, so that a parallel test run starts one cluster.
def test_a_cluster_gives_the_serial_bits_even_if_a_worker_is_killed(client, serial, tmp_path):
    for name in CASES:
        assert bits(run_case(name, workers=client)) == serial(name), name

    with pytest.raises(SolverError) as caught:
        LUS(Failing("odd")).repeat(2, workers=client)
    assert "raise error" in "".join(traceback.format_exception(caught.value))

    for runs in (1, 2):
        folder = tmp_path / str(runs)
        folder.mkdir()
        (folder / "armed").touch()
        client.wait_for_workers(2, timeout=60)
        optimizer = DE(Fatal(folder, 0.002), population=8, synchronous=True)
        results = optimizer.repeat(runs, max_evaluations=100, seed=1, workers=client)
        assert not (folder / "armed").exists()
        loads = optimizer.problem.notes("loaded")
        assert len(loads) == len(set(loads)) >= 2
        unharmed = optimizer.with_problem(Logged(folder))
        assert results == unharmed.repeat(runs, max_evaluations=100, seed=1)
