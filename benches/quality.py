"""Score csrec's automatic mode on real skies and generated star fields.

    python benches/quality.py IMAGE... [--only deblur,recover,sparse,spikes,photometry,cost]

csrec gets no truth and no flags. docs/automatic.md and docs/recovery.md describe each test.
The exit status is 1 if a goal is missed.
Needs NumPy, SciPy, Astropy, Pillow and scikit-image.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, signal
from skimage import restoration

Array = NDArray[np.float64]
Report = dict[str, Any]


@dataclass
class Csrec:
    """The binary, with a folder for its files."""

    binary: Path
    folder: Path

    def run(self, *arguments: object) -> Report:
        command = [str(self.binary), *map(str, arguments), "--json", "--overwrite"]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
        report: Report = json.loads(done.stdout)
        return report

    def deblur(self, image: Array, psf: Array, *flags: str) -> tuple[Array, Report]:
        np.save(self.folder / "in.npy", image)
        np.save(self.folder / "psf.npy", psf)
        # The truths here are as sharp as their pixels.
        aim = () if "--resolution" in flags else ("--resolution", "full")
        report = self.run("deblur", "in.npy", "--psf", "psf.npy", "-o", "out.npy", *aim, *flags)
        return np.load(self.folder / "out.npy").astype(float), report

    def recover(self, truth: Array, psf: Array, noise: float, seed: int, *flags: str) -> tuple[Array, Report]:
        """Sense half the samples of the blurred truth, and recover from them."""
        np.save(self.folder / "psf.npy", psf)
        return self.round_trip(truth, ("--psf", "psf.npy", "--noise", noise, "--seed", seed), *flags)

    def round_trip(self, truth: Array, sensing: tuple[object, ...], *flags: str) -> tuple[Array, Report]:
        """Sense the truth with these arguments, and recover it."""
        np.save(self.folder / "in.npy", truth)
        self.run("sense", "in.npy", *sensing, "-o", "m.npz")
        report = self.run("recover", "m.npz", "-o", "out.npy", *flags)
        return np.load(self.folder / "out.npy").astype(float), report


def read(path: Path) -> Array:
    """The first image of a file in grey, with the median in place of NaN."""
    if path.suffix.lower() in {".jpg", ".jpeg", ".png"}:
        return np.array(Image.open(path).convert("L"), dtype=float)
    with warnings.catch_warnings(action="ignore"), fits.open(path) as hdus:
        image = next(hdu.data for hdu in hdus if hdu.is_image and hdu.data is not None).astype(float).squeeze()
    return np.where(np.isnan(image), np.nanmedian(image), image)


def read_psf(text: str) -> Array:
    """`moffat:FWHM[,BETA]` on 21 x 21 pixels or a FITS file, with odd sides and a sum of 1."""
    if text.startswith("moffat:"):
        fwhm, beta = [*map(float, text.removeprefix("moffat:").split(",")), 3.0][:2]
        rows, columns = np.mgrid[-10:11, -10:11]
        psf = (1 + 4 * (2 ** (1 / beta) - 1) * (rows**2 + columns**2) / fwhm**2) ** -beta
    else:
        psf = read(Path(text))
        psf = np.pad(psf, [(0, 1 - side % 2) for side in psf.shape])
    return np.asarray(psf / psf.sum())


def truths(args: argparse.Namespace, most: int) -> Iterator[tuple[str, Array]]:
    for path in args.images:
        image = read(path)
        starts = [int(max(side - most, 0) * share) for side, share in zip(image.shape, args.at, strict=True)]
        yield path.name, image[starts[0] : starts[0] + most, starts[1] : starts[1] + most]


def observe(truth: Array, psf: Array, noise: float, seed: int) -> tuple[Array, Array]:
    """The part of the truth that a valid convolution keeps, and that part as seen."""
    blurred = signal.fftconvolve(truth, psf, mode="valid")
    rows, columns = (side // 2 for side in psf.shape)
    seen = blurred + noise * blurred.std() * np.random.default_rng(seed).standard_normal(blurred.shape)
    return truth[rows : rows + seen.shape[0], columns : columns + seen.shape[1]], seen


def gain(truth: Array, before: Array, after: Array) -> float:
    return float(10 * np.log10(np.sum((before - truth) ** 2) / np.sum((after - truth) ** 2)))


def peer(truth: Array, seen: Array, psf: Array) -> tuple[float, str]:
    """The best gain of scikit-image's methods on a mirror-padded frame, and its setting."""
    margin = max(psf.shape)
    padded, inner = np.pad(seen, margin, mode="reflect"), np.s_[margin:-margin, margin:-margin]
    scores = {}
    for balance in np.logspace(-5, -2, 7):
        estimate = restoration.wiener(padded, psf, balance, clip=False)
        scores[f"Wiener {balance:.0e}"] = gain(truth, seen, estimate[inner])
    # Richardson-Lucy needs positive data, and starts from 0.5.
    floor = min(padded.min(), 0.0)
    scale = padded.max() - floor
    for iterations in (10, 20, 30, 50, 100, 300):
        estimate = restoration.richardson_lucy((padded - floor) / scale, psf, iterations, clip=False)
        scores[f"Richardson-Lucy {iterations}"] = gain(truth, seen, estimate[inner] * scale + floor)
    return max((score, name) for name, score in scores.items() if np.isfinite(score))


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def deblur(csrec: Csrec, psf: Array, args: argparse.Namespace) -> bool:
    """Lead the peer by 2 dB on average, and never trail it by more than 1 dB."""
    table("Image", "deblur, dB", "Prior", "Peer, dB", "Peer's setting", "Lead, dB")
    leads = []
    for name, whole in truths(args, args.side):
        truth, seen = observe(whole, psf, args.noise, args.seed)
        estimate, report = csrec.deblur(seen, psf)
        ours, (theirs, setting) = gain(truth, seen, estimate), peer(truth, seen, psf)
        leads.append(ours - theirs)
        row(name, ours, report["prior"], theirs, setting, leads[-1])
    row("Mean", "", "", "", "", np.mean(leads))
    return bool(np.mean(leads) >= 2 and min(leads) >= -1)


def recover(csrec: Csrec, psf: Array, args: argparse.Namespace) -> bool:
    """Gain 5 dB on average from half the samples, and lose on no image."""
    table("Image", "recover, dB", "Prior")
    gains = []
    for name, truth in truths(args, args.side):
        blurred = ndimage.convolve(truth, psf, mode="wrap")
        estimate, report = csrec.recover(truth, psf, args.noise * blurred.std(), args.seed)
        gains.append(gain(truth, blurred, estimate))
        row(name, gains[-1], report["prior"])
    row("Mean", np.mean(gains), "")
    return bool(np.mean(gains) >= 5 and min(gains) >= 0)


def sparse(csrec: Csrec, _psf: Array, args: argparse.Namespace) -> bool:
    """Bring the brightest tenth of each image back to a normalised MSE of 1e-5."""
    table("Image", "A fifth, no blur", "Prior", "Half, box of 5", "Prior")
    errors = []
    for name, image in truths(args, 512):
        truth, cells = np.where(image > np.quantile(image, 0.9), image, 0), []
        for sensing in (("--ratio", 0.2), ("--psf", "box:5")):
            estimate, report = csrec.round_trip(truth, (*sensing, "--seed", args.seed))
            errors.append(np.sum((estimate - truth) ** 2) / np.sum(truth**2))
            cells += [f"{errors[-1]:.0e}", report["prior"]]
        row(name, *cells)
    return bool(max(errors) <= 1e-5)


def spikes(csrec: Csrec, _psf: Array, args: argparse.Namespace) -> bool:
    """Reach each MSE with a tenth of 2^18 values not zero, and know it to a factor of 2 where there is noise."""
    random, n, met = np.random.default_rng(args.seed), 1 << 18, True
    normal = np.zeros(n)
    normal[random.choice(n, n // 10, replace=False)] = random.standard_normal(n // 10)
    values = {
        "normal": normal,
        "positive": np.abs(normal),
        "heavy-tailed": np.sinh(2 * normal),
        "signs": np.sign(normal),
    }
    cases = [("normal", 0.5, 0.0, 1e-9), ("normal", 0.25, 0.0, 1e-8), ("normal", 0.5, 0.02, 1e-4)]
    cases += [("positive", 0.22, 0.0, 1e-8), ("heavy-tailed", 0.22, 0.0, 1e-8), ("signs", 0.3, 0.0, 1e-8)]
    table("Values", "m/n", "Noise", "Iterations", "MSE", "Predicted")
    for kind, ratio, noise, goal in cases:
        estimate, report = csrec.round_trip(values[kind], ("--ratio", ratio, "--noise", noise, "--seed", args.seed))
        error, predicted = np.mean((estimate - values[kind]) ** 2), report["predicted_mse"] or np.nan
        row(kind, str(ratio), f"{noise:g}", report["iterations"], f"{error:.1e}", f"{predicted:.1e}")
        met &= bool(error <= goal and (not noise or 0.5 <= predicted / error <= 2))
    return met


def star_errors(estimate: Array, stars: list[tuple[float, float, float]]) -> tuple[float, float]:
    """The median errors of flux (relative) and position (pixels) in 7 x 7 boxes, on a sky of zero."""
    errors = []
    for y, x, flux in stars:
        rows, columns = np.mgrid[round(y) - 3 : round(y) + 4, round(x) - 3 : round(x) + 4]
        box = estimate[rows, columns]
        shift = np.hypot(np.sum(box * (rows - y)), np.sum(box * (columns - x))) / box.sum()
        errors.append((abs(box.sum() / flux - 1), shift))
    flux_error, position_error = np.median(errors, axis=0)
    return flux_error, position_error


def photometry(csrec: Csrec, psf: Array, args: argparse.Namespace) -> bool:
    """Keep the median errors within 2% in flux and 0.1 pixel in position."""
    random, side, noise = np.random.default_rng(args.seed), 216, 30.0
    sky, faintest = noise**2, 30 * noise / np.sqrt(np.sum(psf**2))
    stars = [
        (y + random.random(), x + random.random(), faintest * (1000 / 30) ** random.random())
        for y in range(24, side, 24)
        for x in range(24, side, 24)
    ]
    profiles: dict[str, Callable[[Array], Array]] = {
        "points": lambda d: np.clip(1 - np.abs(d), 0, None),
        "FWHM 2": lambda d: np.exp2(-(d**2)) / np.sum(np.exp2(-(d**2))),
    }
    table("Stars", "Command", "Noise", "Prior", "Flux error", "Position error, pixels")
    pixels, met = np.arange(side, dtype=float), True
    for kind, profile in profiles.items():
        truth = sky + np.sum([flux * np.outer(profile(pixels - y), profile(pixels - x)) for y, x, flux in stars], 0)
        blurred = ndimage.convolve(truth, psf, mode="wrap")
        for command, model, (estimate, report) in [
            ("deblur", "Gaussian", csrec.deblur(random.normal(blurred, noise), psf)),
            ("deblur", "Poisson", csrec.deblur(random.poisson(blurred).astype(float), psf)),
            ("recover", "Gaussian", csrec.recover(truth, psf, noise, args.seed)),
        ]:
            flux_error, position_error = star_errors(estimate - sky, stars)
            row(kind, command, model, report["prior"], f"{flux_error:.1%}", f"{position_error:.3f}")
            met &= flux_error <= 0.02 and position_error <= 0.1
    return met


def cost(csrec: Csrec, psf: Array, args: argparse.Namespace) -> bool:
    """At 1024 x 1024, cost at most five runs with the chosen settings."""
    largest = max(map(read, args.images), key=np.size)
    sides = [1023 + side for side in psf.shape]
    mirrored = np.pad(largest, [(0, max(sides))] * 2, mode="reflect")[: sides[0], : sides[1]]
    truth, seen = observe(mirrored, psf, args.noise, args.seed)
    commands: dict[str, Callable[..., tuple[Array, Report]]] = {
        "deblur": lambda *flags: csrec.deblur(seen, psf, *flags),
        "recover": lambda *flags: csrec.recover(truth, psf, args.noise * seen.std(), args.seed, *flags),
    }
    table("Command", "Automatic, iterations", "Repeated, iterations", "Automatic, s", "Repeated, s", "Ratio of times")
    ratios = []
    for name, command in commands.items():
        automatic = command()[1]
        repeated = command(*automatic["repeat"])[1]
        seconds = [report["setup_seconds"] + report["solve_seconds"] for report in (automatic, repeated)]
        ratios.append(seconds[0] / seconds[1])
        row(name, automatic["iterations"], repeated["iterations"], *seconds, ratios[-1])
    return bool(max(ratios) <= 5)


TESTS = {test.__name__: test for test in (deblur, recover, sparse, spikes, photometry, cost)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("images", nargs="+", type=Path, metavar="IMAGE", help="FITS, JPEG or PNG")
    parser.add_argument("--csrec", type=Path, default=Path(__file__).parents[1] / "target/release/csrec")
    parser.add_argument("--only", default=",".join(TESTS), help="the tests to run (default: %(default)s)")
    parser.add_argument("--psf", default="moffat:3", help="moffat:FWHM[,BETA] or a FITS file (default: %(default)s)")
    parser.add_argument("--noise", type=float, default=0.01, help="over the blurred image's deviation (default: 0.01)")
    parser.add_argument("--side", type=int, default=276, help="the longest side of a crop (default: 276)")
    parser.add_argument(
        "--at", type=float, nargs=2, default=[0.5, 0.5], help="the crop's place on each axis, 0 to 1 (default: centre)"
    )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    names = args.only.split(",")
    if not set(names) <= set(TESTS):
        parser.error(f"--only takes some of {', '.join(TESTS)}")
    if not args.csrec.is_file():
        parser.error(f"{args.csrec} is missing; run `cargo build --release`, or give --csrec")
    psf = read_psf(args.psf)
    with tempfile.TemporaryDirectory() as folder:
        missed = [name for name in names if not TESTS[name](Csrec(args.csrec.resolve(), Path(folder)), psf, args)]
    for name in missed:
        print(f"\nMissed the goal of {name}: {TESTS[name].__doc__}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
