"""The bare transforms of the peers. Each timer gives the seconds for the four real transforms of one ADMM iteration."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyfftw

from .ours import Shape, Timer, output, sparse_signal

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

# The powers of two below the number of cores, and that number.
THREAD_COUNTS = sorted({min(1 << power, CORES) for power in range(CORES.bit_length() + 1)})


def timer(there_and_back: Callable[[], object], wait: Callable[[], object] = lambda: None) -> Timer:
    """Times two round trips on one pair of arrays, which is kinder to the cache than an iteration's two pairs."""

    def mean(count: int) -> float:
        began = time.perf_counter()
        for _ in range(2 * count):
            there_and_back()
        wait()
        return (time.perf_counter() - began) / count

    mean(1)
    count = max(3, round(0.3 / mean(2)))
    return lambda: mean(count)


def fftw_plans(shape: Shape, threads: int) -> tuple[Any, Any]:
    """Measured plans for a real transform in f32 and its inverse, on aligned arrays that they share."""
    real = pyfftw.empty_aligned(shape, np.float32)
    half = pyfftw.empty_aligned((*shape[:-1], shape[-1] // 2 + 1), np.complex64)
    options = {"axes": tuple(range(len(shape))), "flags": ("FFTW_MEASURE", "FFTW_DESTROY_INPUT"), "threads": threads}
    return pyfftw.FFTW(real, half, **options), pyfftw.FFTW(half, real, direction="FFTW_BACKWARD", **options)


def fftw(shape: Shape, threads: int) -> Timer:
    """FFTW with no copying and no normalisation."""
    forward, backward = fftw_plans(shape, threads)
    # Zeros take as long as any other numbers, and do not overflow.
    forward.input_array[...] = 0
    return timer(lambda: (forward.execute(), backward.execute()))


def vkfft(shape: Shape, device_name: str) -> dict[str, Timer]:
    """VkFFT on the OpenCL device of this name, in each of its settings that gives the right transform."""
    import pyopencl as cl
    import pyopencl.array
    from pyvkfft.opencl import VkFFTApp

    devices = [d for p in cl.get_platforms() for d in p.get_devices() if d.name.strip() == device_name]
    if not devices:
        raise RuntimeError(f"pyopencl does not find {device_name}")
    queue = cl.CommandQueue(cl.Context(devices[:1]))
    signal = sparse_signal(shape)
    wanted = np.fft.rfftn(signal)

    def setting(in_place: bool, tables: bool) -> Timer | None:
        host = np.pad(signal, [(0, 0)] * (len(shape) - 1) + [(0, 2 * in_place)])
        real = pyopencl.array.to_device(queue, host)
        arrays = (real,) if in_place else (real, pyopencl.array.empty(queue, wanted.shape, np.complex64))
        plan = VkFFTApp(host.shape, np.float32, queue, inplace=in_place, r2c=True, norm=0, useLUT=int(tables))
        half = plan.fft(*arrays)
        if not np.linalg.norm(half.get() - wanted) < 1e-4 * np.linalg.norm(wanted):
            return None
        real.fill(0)
        back = (half,) if in_place else (half, real)
        return timer(lambda: (plan.fft(*arrays), plan.ifft(*back)), queue.finish)

    settings = {"in place": (True, False), "in place, with tables": (True, True), "with tables": (False, True)}
    timers = {name: found for name, choice in settings.items() if (found := setting(*choice))}
    if not timers:
        raise RuntimeError(f"VkFFT gives wrong transforms on {device_name}")
    return timers


def wgsl_fft(program: Path, side: int, device_name: str) -> Timer:
    """The wgsl-fft crate, through the program in wgsl-peer/."""
    count = min(max(3, round(1 / float(output(program, device_name, side, 1)))), 1000)
    return lambda: float(output(program, device_name, side, count))
