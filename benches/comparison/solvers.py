"""SPGL1, PyLops and SPORCO on the paper's problem, each at the best of a range of settings.

The search for that setting knows the true signal, and costs the peer nothing. Nor do FFTW's plans.
"""

import itertools
import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pylops
import scipy.sparse.linalg
import spgl1
import sporco.fft
from pylops.optimization.sparsity import fista
from sporco.admm.cbpdn import ConvBPDNMaskDcpl

from .ours import ALPHA, TARGET_MSE, Floats, Problem, Timer, mse
from .transforms import THREAD_COUNTS, fftw, fftw_plans

Watch = Callable[[Floats], None] | None
Solver = Callable[..., Floats]

MOST_ITERATIONS = 1000


class Operator:
    """A and its transpose, through FFTW in f32."""

    def __init__(self, problem: Problem, plans: tuple[Any, Any]) -> None:
        """Takes the kernel's spectrum, which is part of a peer's set-up."""
        self.there, self.back = plans
        self.indices, self.n = problem.indices, problem.kernel.size
        self.real, self.half = self.there.input_array, self.there.output_array
        self.real[:] = problem.kernel
        self.there.execute()
        self.transposed = self.half / self.n
        self.spectrum = self.transposed.conj()

    def convolve(self, spectrum: Any) -> Any:
        """Filters the real array in place."""
        self.there.execute()
        self.half *= spectrum
        self.back.execute()
        return self.real

    def apply(self, x: Floats) -> Any:
        """A x."""
        self.real[:] = x
        return self.convolve(self.spectrum).take(self.indices)

    def apply_transpose(self, r: Floats) -> Any:
        """The transpose of A, times r."""
        self.real[:] = 0
        self.real[self.indices] = r
        return self.convolve(self.transposed).copy()


class Peers:
    """Each solver takes a number of iterations, something to show each iterate to, and its own settings."""

    def __init__(self, problem: Problem) -> None:
        """Plans the transforms, with the quickest number of threads."""
        self.problem, shape = problem, problem.kernel.shape
        sporco.fft.pyfftw_threads = min(THREAD_COUNTS, key=lambda threads: fftw(shape, threads)())
        self.plans = fftw_plans(shape, sporco.fft.pyfftw_threads)
        logging.getLogger("spgl1").setLevel(logging.ERROR)

    def spgl1(self, count: int, watch: Watch, misfit: float, dec_tol: float) -> Any:
        """Basis pursuit, down to a residual of `misfit` times the length of y."""
        a, y = Operator(self.problem, self.plans), self.problem.y
        last: list[Floats] = []

        def apply(x: Floats) -> Any:
            last[:] = [x]
            return a.apply(x)

        def apply_transpose(r: Floats) -> Any:
            # SPGL1 has no callback, but takes one gradient at each iterate.
            if watch:
                watch(last[0])
            return a.apply_transpose(r)

        operator = scipy.sparse.linalg.LinearOperator((y.size, a.n), apply, apply_transpose, dtype=np.float32)
        return spgl1.spgl1(operator, y, sigma=misfit * np.linalg.norm(y), iter_lim=count, dec_tol=dec_tol)[0]

    def pylops(self, count: int, watch: Watch, step: float, decay: float) -> Any:
        """FISTA with a threshold that decays to ours, and a step in units of the safe one."""
        a, y = Operator(self.problem, self.plans), self.problem.y
        operator = pylops.FunctionOperator(a.apply, a.apply_transpose, y.size, a.n, dtype="float32")
        first = 0.5 * np.abs(a.apply_transpose(y)).max() / ALPHA
        schedule = np.maximum(first * decay ** np.arange(count), 1).astype(np.float32)
        step /= float(np.abs(a.spectrum).max() * a.n) ** 2
        options = {"eps": 2 * ALPHA, "alpha": step, "decay": schedule, "tol": 0, "preallocate": True}
        return fista(operator, y, niter=count, callback=watch, **options)[0]

    def sporco(self, count: int, watch: Watch, rho: float, relaxation: float) -> Any:
        """ADMM with a mask and one filter, which is the same splitting as ours."""
        problem = self.problem
        samples, mask = np.zeros((2, problem.kernel.size), np.float32)
        samples[problem.indices], mask[problem.indices] = problem.y, 1
        options = {"MaxMainIter": count, "rho": rho, "RelaxParam": relaxation, "AutoRho": {"Enabled": False}}
        options |= {"FastSolve": True, "HighMemSolve": True, "Callback": watch and (lambda s: watch(s.getcoef()))}
        column = np.roll(problem.kernel[::-1], 1)[:, None]
        return ConvBPDNMaskDcpl(column, samples, ALPHA, mask, ConvBPDNMaskDcpl.Options(options), dimK=0, dimN=1).solve()

    def timers(self) -> dict[str, Timer]:
        """Timers of set-up and solve, named after the peer and its best setting."""
        found = (
            self.tuned("SPGL1", self.spgl1, dec_tol=(1e-3, 3e-3, 1e-2, 3e-4), misfit=(0.005, 0.0, 0.01)),
            self.tuned("SPGL1 at its defaults", self.spgl1, dec_tol=(1e-4,), misfit=(0.0,)),
            self.tuned("PyLops FISTA", self.pylops, decay=(0.85, 0.8, 0.75, 0.9), step=(2.0, 2.5, 3.0, 3.5)),
            self.tuned("SPORCO", self.sporco, rho=(1e-3, 7e-4, 5e-4, 1.4e-3, 2e-3), relaxation=(1.8, 1.9, 1.6)),
        )
        return dict(found)

    def tuned(self, name: str, solver: Solver, **grid: tuple[float, ...]) -> tuple[str, Timer]:
        """The solver at the setting that needs the fewest iterations, stopped there with nothing watching it."""
        fewest, best = MOST_ITERATIONS, None
        for values in itertools.product(*grid.values()):
            setting = dict(zip(grid, values, strict=True))
            if count := self.iterations(solver, fewest - 1, setting):
                fewest, best = count, setting
        if best is None:
            raise RuntimeError(f"{name} did not recover the signal in {MOST_ITERATIONS} iterations")

        def timer() -> float:
            began = time.perf_counter()
            estimate = solver(fewest, None, **best)
            seconds = time.perf_counter() - began
            if estimate.dtype != np.float32 or not mse(estimate, self.problem.signal) <= TARGET_MSE:
                raise RuntimeError(f"{name} did not repeat its recovery in f32")
            return seconds

        words = ", ".join(f"{key} {value:g}" for key, value in best.items())
        return f"{name} ({words}; {fewest} iterations)", timer

    def iterations(self, solver: Solver, limit: int, setting: dict[str, float]) -> int | None:
        """The iterations to the target error, unless they are more than `limit`."""
        errors: list[float] = []

        def watch(x: Floats) -> None:
            errors.append(mse(x, self.problem.signal))
            if not TARGET_MSE < errors[-1] < 1e3:
                raise StopIteration

        try:
            solver(limit, watch, **setting)
        except StopIteration:
            return len(errors) if errors[-1] <= TARGET_MSE else None
        return None
