"""Our side of each comparison: the csrec binary, run as a user runs it."""

import json
import math
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]
Floats = NDArray[np.float32]
Report = dict[str, Any]
Timer = Callable[[], float]

ALPHA = 1e-4
TARGET_MSE = 1e-4

# A child's peak memory starts at its parent's, so a small process stands between this one and csrec.
WEIGH = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:]).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
"""


def output(*command: object) -> str:
    """What a program prints, or a RuntimeError with its complaint."""
    done = subprocess.run([str(part) for part in command], capture_output=True, encoding="utf-8", check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr.strip() or f"{command[0]} ended with status {done.returncode}")
    return done.stdout


def sparse_signal(shape: Shape) -> Floats:
    """The paper's signal: a tenth of the values are standard normal, and the rest zero."""
    random, n = np.random.default_rng(1), math.prod(shape)
    signal = np.zeros(n, np.float32)
    signal[random.choice(n, n // 10, replace=False)] = random.standard_normal(n // 10)
    return signal.reshape(shape)


def mse(estimate: Floats, signal: Floats) -> float:
    """The mean squared error."""
    return float(np.mean(np.square(estimate.ravel() - signal.ravel()), dtype=np.float64))


@dataclass
class Problem:
    """The paper's setting on one axis, with the kernel spelled out so that every solver gets the same one."""

    signal: Floats
    kernel: Floats
    indices: NDArray[np.int64]
    y: Floats

    @classmethod
    def draw(cls, n: int, variance: float) -> "Problem":
        """Half as many measurements as values, with kernel entries of this variance."""
        random, signal = np.random.default_rng(2), sparse_signal((n,))
        kernel = (math.sqrt(variance) * random.standard_normal(n)).astype(np.float32)
        indices = np.sort(random.choice(n, n // 2, replace=False))
        full = np.fft.irfft(np.fft.rfft(kernel.astype(float)).conj() * np.fft.rfft(signal.astype(float)), n)
        return cls(signal, kernel, indices, full[indices].astype(np.float32))


class Csrec:
    """The binary, and a folder for its files."""

    def __init__(self, binary: Path, folder: Path, smoke: bool) -> None:
        """With `smoke`, every problem is tiny."""
        self.binary, self.folder, self.smoke = binary, folder, smoke
        self.result = folder / "result.npy"

    def sized(self, shape: Shape) -> Shape:
        """The shape that stands for this one."""
        if not self.smoke:
            return shape
        return (max(shape[0] // 256, 2048),) if len(shape) == 1 else tuple(axis // 16 for axis in shape)

    def run(self, *args: object) -> Report:
        """The JSON object of a command."""
        report: Report = json.loads(output(self.binary, *args, "--json", "--quiet"))
        return report

    def bench(self, backend: str, shape: Shape, *flags: object, seconds: float = 0.01) -> Report:
        """A run of `csrec bench` with ADMM on the backend's first device."""
        flags += ("--backend", backend, "--device", 0, "--sizes", "x".join(map(str, shape)), "--solvers", "admm")
        run: Report = self.run("bench", *flags, "--seconds", seconds, "-o", self.folder, "--overwrite")["runs"][0]
        return run

    def seeded(self, shape: Shape) -> Path:
        """A measurement file of the paper's signal, as `csrec sense` writes it."""
        path = self.folder / f"{'x'.join(map(str, shape))}.npz"
        if not path.exists():
            np.save(self.result, sparse_signal(shape))
            self.run("sense", self.result, "-o", path)
        return path

    def recovery(self, path: Path, *flags: object, backend: str = "cpu", prior: str = "pixel") -> list[object]:
        """The arguments that solve exactly the paper's problem in f32."""
        model = ("--backend", backend, "--prior", prior, "--alpha", ALPHA)
        return ["recover", path, "-o", self.result, "--overwrite", *model, *flags]

    def iteration(self, shape: Shape, *flags: object, prior: str = "pixel") -> Timer:
        """A timer of one whole ADMM iteration on the CPU, in a solve with no tolerance that lasts about 0.6 s."""
        args = self.recovery(self.seeded(shape), "--solver", "admm", "--tol", 0, *flags, prior=prior)

        def pace(count: int) -> float:
            report = self.run(*args, "--max-iter", count)
            return float(report["solve_seconds"] / report["iterations"])

        count = 20 if self.smoke else min(max(round(0.6 / pace(20)), 60), 5000)
        return lambda: pace(count)

    def warm_iteration(self, backend: str, shape: Shape, seconds: float, *flags: object) -> Timer:
        """The same from `csrec bench`, which leaves out the compiling of kernels and can force an instruction set."""

        def timer() -> float:
            run = self.bench(backend, shape, *flags, seconds=0.01 if self.smoke else seconds)
            return float(run["devices"][0]["solves"][0]["iteration_seconds"]["median"])

        return timer

    def automatic(self, path: Path, *flags: object) -> list[object]:
        """The arguments that leave the prior and the solver to csrec."""
        return ["recover", path, "-o", self.result, "--overwrite", "--backend", "cpu", *flags]

    def iterations_to_recover(self, problem: Problem, command: Callable[..., list[object]]) -> tuple[int, Path]:
        """The iterations of `recovery` or `automatic` to the target error, and the problem's measurement file."""
        path, truth = self.folder / "explicit.npz", self.folder / "truth.npy"
        np.savez(path, y=problem.y, kernel=problem.kernel, indices=problem.indices)
        np.save(truth, problem.signal)
        report = self.run(*command(path, "--truth", truth, "--target-mse", TARGET_MSE))
        self.verify(problem.signal)
        return report["iterations"], path

    def verify(self, signal: Floats) -> float:
        """The error of the last result, which must have reached the target."""
        error = mse(np.load(self.result, mmap_mode="r"), signal)
        if not error <= TARGET_MSE:
            raise RuntimeError(f"csrec ended at an MSE of {error:.1e}")
        return error

    def weighed(self, *args: object) -> tuple[Report, int]:
        """The JSON object of a command, and the peak resident memory of its process in bytes."""
        report, peak = output(sys.executable, "-S", "-c", WEIGH, self.binary, *args, "--json", "--quiet").splitlines()
        return json.loads(report), int(peak)
