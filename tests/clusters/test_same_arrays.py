"""The whole of `sbm-growth`, in three places."""

import pytest

import dmc
from tests.clusters.queues.support import write_settings
from tests.clusters.support import DMC, joined
from tests.engine.support import assert_same_bits

pytestmark = pytest.mark.hosts


@pytest.fixture(scope="module")
def local(cluster, tmp_path_factory):
    results = dmc.run("sbm-growth", tmp_path_factory.mktemp("local"), cluster).load()
    assert results["p_mccv"].notnull().all()
    return results


def done(store):
    try:
        return dmc.status(store).done
    except dmc.DmcError:
        return 0


def test_on_a_tls_cluster_writing_to_s3_with_a_worker_killed(local, processes, tls, bucket):
    scheduler, store = processes.scheduler(tls), f"s3://{bucket}/growth.zarr"
    victim = joined(processes.worker(scheduler))
    where = ["--scheduler", scheduler.address, "--tls", tls, "--wait", "5m"]
    driver = processes.start(*DMC, "run", "sbm-growth", "--store", store, *where)
    driver.until(lambda: done(store) > 200)
    victim.kill_all()
    assert dmc.status(store).pending
    for _ in range(2):
        processes.worker(scheduler)
    driver.ends_with(0)
    assert_same_bits(dmc.open(store), local)


def test_on_slurm_with_a_job_cancelled(local, processes, slurm, tmp_path):
    settings, store = write_settings(tmp_path, cores=2, memory="3GB"), tmp_path / "sbm-growth.zarr"
    driver = processes.start(*DMC, "run", "sbm-growth", "--jobs", settings, cwd=tmp_path)
    driver.until(lambda: done(store) > 200)
    (job,) = slurm.jobs()
    slurm("scancel", job)
    assert f"Job {job} has ended; submitting another." in driver.ends_with(0)
    assert slurm.jobs() == []
    assert_same_bits(dmc.open(store), local)
