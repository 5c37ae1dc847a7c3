"""Time a Python call against the same solve in `csrec`, and one 4k frame on one thread.

It needs the installed package and a release build of `csrec`:

    python benches/python_overhead.py --csrec target/release/csrec
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import cs_recover

PSF = "moffat:3"


def sky(side: int) -> NDArray[np.float32]:
    """Return stars and galaxies on a background, under a Moffat blur of width 3, with noise of 1% of their spread."""
    random = np.random.default_rng(1)
    offsets = np.fft.fftfreq(side, 1 / side) ** 2
    squared = offsets[:, None] + offsets

    def spread(image: NDArray[np.float64], profile: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.fft.irfft2(np.fft.rfft2(image) * np.fft.rfft2(profile / profile.sum()), image.shape)

    def sources(density: float, flux: float) -> NDArray[np.float64]:
        return (random.random(squared.shape) < density) * random.lognormal(np.log(flux), 1, squared.shape)

    truth = 100 + sources(1e-3, 300) + spread(sources(1e-4, 1e4), np.exp(-np.sqrt(squared) / 4))
    blurred = spread(truth, (1 + 4 * (2 ** (1 / 3) - 1) * squared / 9) ** -3)
    return (blurred + random.normal(0, 0.01 * blurred.std(), blurred.shape)).astype(np.float32)


def compare(name: str, call: Callable[[], cs_recover.Result], command: list[object], repeats: int) -> None:
    """Print the median times of a call and of a command, run in turn. The command's time leaves out its files."""
    python, inside, rust = [], [], []
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        python.append(time.perf_counter() - began)
        inside.append(result.setup_seconds + result.solve_seconds)
        report = json.loads(subprocess.run([*map(str, command), "--json"], check=True, capture_output=True).stdout)
        rust.append(report["setup_seconds"] + report["solve_seconds"])
        if report["iterations"] != result.iterations:
            raise SystemExit(f"{name}: the two solves differ, so their times cannot be compared")
    whole, library, other = map(statistics.median, (python, inside, rust))
    print(f"| {name} | {whole:.3f} | {other:.3f} | {whole / other:.2f} | {1 - library / whole:.1%} |", flush=True)


def overhead(csrec: str, side: int, repeats: int) -> None:
    """Print the table of Python against Rust."""
    random = np.random.default_rng(2)
    sparse = random.normal(size=(side, side)) * (random.random((side, side)) < 0.1)
    measurements, image = cs_recover.sense(sparse), sky(side).astype(">f4")
    print(f"| Call at {side} × {side} | Python, s | Rust, s | Ratio | Share outside the library |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measurements.save(folder / "m.npz")
        np.save(folder / "sky.npy", image)
        output = ["-o", folder / "out.npy", "--overwrite"]
        recover = [csrec, "recover", folder / "m.npz", *output]
        deblur = [csrec, "deblur", folder / "sky.npy", "--psf", PSF, *output]
        fixed = partial(cs_recover.recover, measurements, alpha=1e-4, tol=0, max_iter=30)
        compare("`recover`, 30 iterations", fixed, [*recover, "--alpha", 1e-4, "--tol", 0, "--max-iter", 30], repeats)
        compare("`recover`, automatic", partial(cs_recover.recover, measurements), recover, repeats)
        compare("`deblur`, automatic, big-endian `float32`", partial(cs_recover.deblur, image, PSF), deblur, repeats)


def survey(side: int) -> None:
    """Print the cost of one frame as a task of `cs_recover.dask`, and of ten thousand."""
    import cs_recover.dask

    stack, process = sky(side)[np.newaxis], Path("/proc/self")
    if process.exists():
        # This resets the peak, so that making the sky does not count.
        (process / "clear_refs").write_text("5")
    began = time.perf_counter()
    cs_recover.dask.deblur(stack, PSF, backend="cpu", threads=1, tile=side).compute(scheduler="synchronous")
    seconds = (time.perf_counter() - began) / len(stack)
    hours = 10_000 * seconds / 3600
    print("| Work | Cost |\n| --- | --- |")
    print(f"| One {side} × {side} frame on one core | {seconds:.1f} s |")
    print(f"| 10,000 frames | {hours:.0f} core-hours |")
    print(f"| The same on 256 cores | {60 * hours / 256:.0f} minutes |")
    if process.exists():
        peak = int((process / "status").read_text().split("VmHWM:")[1].split()[0])
        print(f"| Peak memory, with the frame and its result | {peak / 2**20:.1f} GiB |")


def main() -> None:
    """Run the parts that the arguments ask for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=["overhead", "survey"], help="default: both")
    parser.add_argument("--csrec", default="csrec", help="a release build of the command line")
    parser.add_argument("--side", type=int, help="default: 1024 for overhead, and 4096 for survey")
    parser.add_argument("--repeats", type=int, default=7)
    args = parser.parse_args()
    if args.part != "survey":
        overhead(args.csrec, args.side or 1024, args.repeats)
    if args.part != "overhead":
        survey(args.side or 4096)


if __name__ == "__main__":
    main()
