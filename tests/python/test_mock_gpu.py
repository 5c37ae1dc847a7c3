"""The whole product on a machine that seems to have GPUs: the software OpenCL device, behind `mock_gpu.c`."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the mock is an ELF library")

# The least frame for which `auto` takes a GPU in place of one thread.
LARGE = (1024, 2048)


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    if "CSREC" not in os.environ:
        pytest.skip("needs CSREC, the path of the csrec binary")
    path, source = tmp_path_factory.mktemp("mock") / "mock.so", Path(__file__).with_name("mock_gpu.c")
    subprocess.run(
        ["cc", "-shared", "-fPIC", source, "-o", path, "-Wl,--no-as-needed", "-l:libOpenCL.so.1"], check=True
    )
    return path


@pytest.fixture
def run(library, tmp_path):
    """Runs a program beside the mock and no other driver, and returns its exit status and the JSON that it prints."""
    machine = {"OPENCL_DYLIB_PATH": library, "CSREC_CACHE": tmp_path / "cache", "TMPDIR": tmp_path}
    machine |= {"VK_DRIVER_FILES": "/nonexistent", "VK_ICD_FILENAMES": "/nonexistent"}

    def run(command, **settings):
        variables = {name: str(value) for name, value in {**os.environ, **machine, **settings}.items()}
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=400)
        assert done.stdout, done.stderr
        return done.returncode, json.loads(done.stdout)

    return run


def csrec(line):
    return [os.path.abspath(os.environ["CSREC"]), *line.split(), "--json"]


def python(script):
    return [sys.executable, "-c", "import json, numpy as np, cs_recover\n" + textwrap.dedent(script)]


def test_the_default_deblur_finishes_on_the_cpu_and_a_named_backend_does_not(run, tmp_path):
    random = np.random.default_rng(0)
    stars = random.uniform(2e3, 4e4, LARGE) * (random.random(LARGE) < 3e-4)
    np.save(tmp_path / "y.npy", gaussian_filter(stars, 1.7) + random.normal(500, 5, LARGE))
    line = "deblur y.npy --threads 1 --overwrite -o "
    assert run(csrec(line + "wanted.npy --backend cpu"))[0] == 0
    for launches in (0, 60):
        status, report = run(csrec(line + "found.npy"), MOCK_LARGE=2**13, MOCK_LAUNCHES=launches)
        assert (status, report["backend"]) == (0, "cpu")
        assert "Took the opencl" in report["backend_reason"] and "It failed" in report["backend_reason"]
        assert any("CL_OUT_OF_RESOURCES" in warning for warning in report["warnings"])
        np.testing.assert_allclose(np.load(tmp_path / "found.npy"), np.load(tmp_path / "wanted.npy"), atol=0.5)
    status, report = run(csrec(line + "named.npy --backend opencl"), MOCK_LARGE=2**13, MOCK_LAUNCHES=0)
    assert status == 1 and "CL_OUT_OF_RESOURCES" in report["error"] and not (tmp_path / "named.npy").exists()


def test_the_check_reaches_the_large_kernels_and_auto_heeds_it(run):
    status, report = run(csrec("devices --check --backend opencl"), MOCK_LARGE=2**18, MOCK_LAUNCHES=0)
    assert status == 1 and "[480, 560]" in report["devices"][0]["checks"][0]["error"]
    report = run(csrec("demo --size 128 --matvec direct --max-iter 1"))[1]
    assert report["backend"] == "cpu" and "devices --check" in report["backend_reason"]


def test_kernels_keep_to_their_own_work_group_limit(run):
    script = """
        x = np.random.default_rng(0).random((24, 20))
        cases = [{"prior": "tv"}, {"prior": "pixel", "solver": "ista", "matvec": "direct"}]
        solve = lambda **how: cs_recover.deblur(x, "box:3", boundary="periodic", alpha=0.01, tol=0, max_iter=8, **how).x
        print(json.dumps([np.abs(solve(backend="opencl", **c) - solve(backend="cpu", **c)).max() for c in cases]))
    """
    assert max(run(python(script), MOCK_GROUP=24)[1]) < 1e-4


def test_auto_follows_the_crossover_that_bench_records(run, tmp_path):
    line = "bench --backend cpu,opencl --threads 1 --solvers admm --sizes 128x128,512x512 --seconds 60"
    status, report = run(csrec(line))
    crossover = report["runs"][0]["devices"][0]["crossover"]["values"]
    assert status == 0 and any(str(tmp_path / "cache") in note for note in report["notes"])
    np.save(tmp_path / "y.npy", np.ones(LARGE))
    report = run(csrec("deblur y.npy --psf box:3 --prior pixel --alpha 1 --max-iter 1 --threads 1 -o x.npy"))[1]
    loses = crossover is None or crossover > np.prod(LARGE)
    assert (report["backend"] == "cpu", "`csrec bench` measured" in report["backend_reason"]) == (loses, loses)


def test_a_child_keeps_from_drivers_that_auto_started_and_passed_over(run):
    script = """
        import multiprocessing
        y = np.ones((128, 128))

        def solve(**how):
            try:
                return cs_recover.deblur(y, "box:3", alpha=1, matvec="direct", max_iter=1, **how).backend_reason
            except RuntimeError as error:
                return str(error)

        said = [solve()]
        with multiprocessing.get_context("fork").Pool(1) as pool:
            said += [pool.apply(solve), pool.apply(solve, kwds={"backend": "opencl"})]
        print(json.dumps(said))
    """
    parent, child, named = run(python(script), MOCK_GROUP=0)[1]
    assert "Took the cpu" in parent and "failed a quick check" in parent
    assert "Took the cpu" in child and "check" not in child and "spawn" in named


def test_dask_workers_spread_over_the_devices(run):
    script = """
        import cs_recover.dask
        from distributed import Client, LocalCluster

        frames = cs_recover.sense(np.eye(16), seed=1)
        scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            said = []
            for worker in 2 * list(client.nthreads()):
                [task] = cs_recover.dask.recover([frames], backend="opencl", alpha=0.01, max_iter=2, tol=0)
                said.append(client.compute(task, workers=[worker]).result().backend_reason)
        print(json.dumps(said))
    """
    said = run(python(script), POCL_DEVICES="pthread pthread")[1]
    assert said[:2] == said[2:] and [f"device {k} fell" in said[k] for k in (0, 1)] == [True, True]
