"""`cs_recover.dask` on two worker processes that the tests start on 127.0.0.1."""

import os
import signal
import sys
import time
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from scenes import PSF, distance, sky, sparse

import cs_recover
import cs_recover.dask

TV = {"prior": "tv", "alpha": 0.02}


@pytest.fixture(scope="module")
def client():
    # With no dashboard there is still a page of health checks, which must not take a fixed port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_a_tiled_solve_survives_a_killed_worker_and_equals_the_whole(client):
    image = sky((768, 768))[1]
    whole = cs_recover.deblur(image, PSF, **TV).x
    tiled = cs_recover.dask.deblur(da.from_array(image, chunks=128), PSF, **TV)
    pids = client.run(os.getpid)
    assert len(set(pids.values()) - {os.getpid()}) == 2

    def holders():
        return [worker for worker, keys in client.has_what().items() if any(key[0] == tiled.name for key in keys)]

    # Some tiles are finished first, so that the kill loses results as well as work in progress.
    begun = client.persist(tiled)
    deadline = time.monotonic() + 120
    while not (victims := holders()):
        assert time.monotonic() < deadline, "no tile was finished"
        time.sleep(0.01)
    os.kill(pids[victims[0]], signal.SIGKILL)

    found = client.compute(begun).result(timeout=300)
    print(f"tiled against whole: {distance(found, whole):.2%}")
    assert distance(found, whole) < 0.01 and np.abs(found - whole)[8:-8, 8:-8].max() < 0.01 * np.ptp(whole)
    client.wait_for_workers(2, timeout=120)
    assert pids[victims[0]] not in client.run(os.getpid).values()


def test_workers_use_one_thread_a_task_and_warn_the_client(client):
    signals = [sparse(512, seed) for seed in range(3)]
    results = dask.compute(*cs_recover.dask.recover(map(cs_recover.sense, signals)))
    np.testing.assert_allclose([result.x for result in results], signals, atol=1e-2)
    assert all("1 thread," in result.device for result in results)
    with pytest.warns(cs_recover.ConvergenceWarning):
        dask.compute(*cs_recover.dask.recover([cs_recover.sense(signals[0])], alpha=1e-4, max_iter=2))


def test_a_persisted_mosaic_gives_what_the_local_scheduler_gives(client):
    image = da.from_array(sky((140, 210))[1], chunks=70)
    local = cs_recover.dask.deblur(image, PSF).compute(scheduler="threads")
    assert distance(cs_recover.dask.deblur(image.persist(), PSF).compute(), local) < 1e-4


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_peak_memory_stays_level_when_the_mosaic_grows_tenfold(client, tmp_path):
    chunk = sky((512, 512))[1]

    def status():
        return Path("/proc/self/status").read_text()

    def peak(rows, columns):
        """From disk to disk, with settings chosen from the data."""
        source, target = tmp_path / f"in-{rows}.zarr", tmp_path / f"out-{rows}.zarr"
        zarr.create_array(source, data=np.tile(chunk, (rows, columns)), chunks=chunk.shape, compressors=None)
        sharp = cs_recover.dask.deblur(da.from_zarr(source), PSF, reweight=1, tol=0, max_iter=4)
        sharp.to_zarr(target)
        assert zarr.open_array(target)[-512:, -512:].min() != 0
        return max(int(text.split("VmHWM:")[1].split()[0]) * 1024 for text in client.run(status).values())

    client.restart(timeout=120)
    small, large = peak(3, 4), peak(10, 12)
    print(f"peak memory: {small >> 20} MiB, then {large >> 20} MiB")
    # The larger mosaic has 108 more chunks, in and out. One row of it has 12.
    assert large - small < 12 * chunk.nbytes
