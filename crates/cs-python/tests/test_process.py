"""Threads, signals, forks and memory. A fault here is a hang, so each script has a process and a timeout."""

import subprocess
import sys
import textwrap
import tracemalloc

import numpy as np
import pytest

import cs_recover

PRELUDE = """
import multiprocessing, signal, threading, time
import numpy as np
import cs_recover

image = np.random.default_rng(0).random((512, 512))

def solve(iterations=5, **options):
    return cs_recover.deblur(image, "gaussian:2", prior="tv", alpha=0.1, tol=0, max_iter=iterations, **options).x
"""


def run(script):
    source = PRELUDE + textwrap.dedent(script)
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_another_thread_runs_during_an_endless_solve_and_can_interrupt_it():
    script = """
        signal.signal(signal.SIGINT, signal.default_int_handler)
        before = solve()
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        try:
            solve(10**9)
        except KeyboardInterrupt:
            print("interrupted", np.array_equal(solve(), before))
    """
    assert run(script) == "interrupted True\n"


def test_the_main_thread_runs_and_exits_during_an_endless_solve():
    assert run("threading.Thread(target=solve, args=[10**9], daemon=True).start(); time.sleep(1); print(1)") == "1\n"


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe only on Linux")
def test_a_forked_child_solves_on_the_cpu_and_refuses_inherited_drivers():
    script = """
        import cs_recover.dask

        def lazily():
            return cs_recover.dask.deblur(image, "box:3", alpha=0.1, threads=2).compute(scheduler="synchronous")

        before, lazy = solve(threads=2), lazily()
        cs_recover.devices()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(np.array_equal(pool.apply(solve, kwds={"threads": 2}), before))
            print(np.array_equal(pool.apply(lazily), lazy))
            try:
                pool.apply(solve, kwds={"backend": "opencl"})
            except RuntimeError as error:
                print("spawn" in str(error))
    """
    assert run(script).split() == ["True"] * 3


def test_only_numpy_is_imported():
    assert run("import sys; solve(); print({'scipy', 'dask', 'typing_extensions'} & set(sys.modules))") == "set()\n"


def test_numpy_copies_neither_the_input_nor_the_result():
    image = np.random.default_rng(0).random((512, 512))
    tracemalloc.start()
    cs_recover.deblur(image, "box:3", alpha=0.1, tol=0, max_iter=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < image.nbytes / 4
