"""Score `csrec deblur` with no flags on generated exposures, beside Richardson-Lucy and STARRED.

    python benches/observed.py [--seeds 3] [--starred] [--picture docs/sharpened.png]

docs/automatic.md describes each figure. Needs NumPy, SciPy, Astropy,
Pillow, scikit-image, and for --starred the package starred-astro.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from astropy.io import fits
from exposures import FULL_WELL, GAIN, NOISE, Array, Exposure, expose
from PIL import Image
from quality import Csrec, row, table
from scipy import ndimage, optimize, signal, spatial

CASES = [("galaxies", 3.6), ("galaxies", 4.8), ("galaxies", 7.0), ("nebula", 3.6), ("nebula", 5.5)]

# Each figure's heading, and its decimals.
FIGURES = {
    "Width off target, %": 1,
    "Flux error, %": 1,
    "Position error, pixels": 3,
    "Deepest hole, σ": 1,
    "False sources": 1,
    "Pairs split, %": 0,
    "Lead on extended light, dB": 1,
}


def sharpen(csrec: Csrec, exposure: Exposure, *flags: object) -> tuple[Array, float]:
    """The result less the true sky, and its resolution."""
    header = fits.Header({"GAIN": GAIN, "SATURATE": FULL_WELL})
    fits.writeto(csrec.folder / "in.fits", exposure.seen.astype(np.float32), header, overwrite=True)
    report = csrec.run("deblur", "in.fits", "-o", "out.fits", *flags)
    return fits.getdata(csrec.folder / "out.fits") - exposure.sky, report["resolution"]


def richardson_lucy(exposure: Exposure, target: float) -> Iterator[Array]:
    """Its estimates from the frame without defects, with the true PSF and sky, at many settings."""
    psf, offset, margin = exposure.psf, 5 * NOISE, len(exposure.psf)
    data = np.pad(np.maximum(exposure.clean - exposure.sky + offset, 1), margin, "reflect")
    x = np.full_like(data, data.mean())
    for done in range(1, 161):
        x *= signal.fftconvolve(data / signal.fftconvolve(x, psf, "same"), psf[::-1, ::-1], "same")
        for share in (0.01, 0.7, 1) if done in (5, 10, 20, 40, 80, 160) else ():
            yield ndimage.gaussian_filter(x, share * target / 2.35482)[margin:-margin, margin:-margin] - offset


def extended_error(exposure: Exposure, target: float, estimates: Iterator[Array] | list[Array]) -> float:
    """The least squared error in dB on extended light away from stars, smoothed a little and on an asinh scale."""
    scene, points = exposure.truth(target)
    lit = (scene > 3 * NOISE) & (ndimage.maximum_filter(points, 7) < NOISE) & unsaturated(exposure)

    def shown(image: Array) -> Array:
        return np.asarray(np.arcsinh(ndimage.gaussian_filter(image, 0.85) / (10 * NOISE))[lit])

    return min(float(10 * np.log10(np.sum((shown(x) - shown(scene + points)) ** 2))) for x in estimates)


def unsaturated(exposure: Exposure) -> Array:
    clear = exposure.clean < FULL_WELL
    return np.asarray(clear if clear.all() else ndimage.distance_transform_edt(clear) > 5 * exposure.fwhm)


def fit_star(image: Array, x: float, y: float, fwhm: float) -> Array:
    """The flux, the offsets and the FWHM of a round Gaussian on a plane."""
    reach = round(1.5 * fwhm) + 1
    rows, columns = np.mgrid[round(y) - reach : round(y) + reach + 1, round(x) - reach : round(x) + reach + 1]
    values, dx, dy = image[rows, columns].ravel(), (columns - x).ravel(), (rows - y).ravel()

    def misfit(p: Array) -> Array:
        star = p[0] / (1.13309 * p[3] ** 2) * np.exp2(-4 * ((dx - p[1]) ** 2 + (dy - p[2]) ** 2) / p[3] ** 2)
        return np.asarray(star + p[4] + p[5] * dx + p[6] * dy - values)

    return np.asarray(optimize.least_squares(misfit, [np.ptp(values) * fwhm**2, 0, 0, fwhm, 0, 0, 0]).x[:4])


def figures(exposure: Exposure, result: Array, target: float) -> list[float]:
    """One value for each of `FIGURES`."""
    stars, side, (scene, points) = exposure.stars, len(result), exposure.truth(target)
    alone = spatial.KDTree(stars[:, :2]).query(stars[:, :2], 2)[0][:, 1] > 4 * exposure.fwhm
    inside = np.abs(stars[:, :2] - side / 2).max(1) < side / 2 - 4 * exposure.fwhm
    at = tuple(np.rint(stars[:, 1::-1]).astype(int).clip(0, side - 1).T)
    bright = stars[:, 2] * exposure.psf.max() > np.maximum(30 * NOISE, 2 * scene[at])
    chosen = stars[alone & inside & bright & unsaturated(exposure)[at]]
    flux, dx, dy, width = np.array([fit_star(result, x, y, target) for x, y, _ in chosen]).T

    def height(places: Array) -> Array:
        return np.asarray(ndimage.map_coordinates(result, places[:, 1::-1].T))

    first, second = np.split(stars[-2 * exposure.pairs :], 2)
    peaks = (result == ndimage.maximum_filter(result, 3)) & (result - ndimage.minimum_filter(result, 5) > 5 * NOISE)
    unreal = result > 2 * ndimage.maximum_filter(scene + points, 3) + 5.5 * NOISE
    peer = extended_error(exposure, target, richardson_lucy(exposure, target))
    return [
        100 * np.percentile(abs(width / target - 1), 90),
        100 * np.median(abs(flux / chosen[:, 2] - 1)),
        np.median(np.hypot(dx, dy)),
        result.min() / NOISE,
        np.sum(peaks & unreal & unsaturated(exposure)),
        100 * np.mean(height((first + second) / 2) < 0.8 * np.minimum(height(first), height(second))),
        peer - extended_error(exposure, target, [result]),
    ]


def whole_frames(csrec: Csrec, seeds: int) -> None:
    """Print the mean of each figure over the seeds."""
    table("Scene", "FWHM", *FIGURES)
    for kind, fwhm in CASES:
        exposures = [expose(kind, 512, fwhm, seed) for seed in range(seeds)]
        means = np.mean([figures(exposure, *sharpen(csrec, exposure)) for exposure in exposures], axis=0)
        row(kind, fwhm, *(f"{mean:.{decimals}f}" for mean, decimals in zip(means, FIGURES.values(), strict=True)))


def stamps(csrec: Csrec, seeds: int) -> None:
    """Compare with STARRED on stamps without defects, where all are given the true PSF."""
    from starred_peer import RESOLUTION, starred

    table("Stamp", "csrec's lead, dB", "STARRED's lead, dB", "csrec, s", "STARRED, s")
    for kind in ("galaxies", "nebula"):
        scores = []
        for seed in range(seeds):
            exposure = expose(kind, 96, 4.5, seed, saturated=False)
            exposure.seen = exposure.clean
            np.save(csrec.folder / "psf.npy", exposure.psf)
            began = time.perf_counter()
            ours = sharpen(csrec, exposure, "--psf", "psf.npy", "--resolution", RESOLUTION)[0]
            between = time.perf_counter()
            theirs = list(starred(exposure))
            seconds = between - began, (time.perf_counter() - between) / len(theirs)
            peer = extended_error(exposure, RESOLUTION, richardson_lucy(exposure, RESOLUTION))
            scores.append([*(peer - extended_error(exposure, RESOLUTION, x) for x in ([ours], theirs)), *seconds])
        row(kind, *(f"{mean:.2f}" for mean in np.mean(scores, axis=0)))


def picture(csrec: Csrec, path: Path) -> None:
    """Draw the middle of one exposure before and after, on one stretch."""
    exposure = expose("galaxies", 512, 4.8, 1)
    pair = [exposure.seen - exposure.sky, sharpen(csrec, exposure)[0]]
    shades = [np.clip((np.arcsinh(image[106:406, 81:431] / (4 * NOISE)) + 0.6) / 5.8, 0, 1) for image in pair]
    both = np.hstack([shades[0], np.ones((300, 3)), shades[1]])
    Image.fromarray(np.kron(255 * both[::-1], np.ones((2, 2))).astype(np.uint8)).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--csrec", type=Path, default=Path(__file__).parents[1] / "target/release/csrec")
    parser.add_argument("--seeds", type=int, default=3, help="exposures for each row (default: 3)")
    parser.add_argument("--starred", action="store_true", help="only compare with STARRED on small stamps")
    parser.add_argument("--picture", type=Path, help="only draw the README's picture into this file")
    args = parser.parse_args()
    if not args.csrec.is_file():
        parser.error(f"{args.csrec} is missing; run `cargo build --release`, or give --csrec")
    with tempfile.TemporaryDirectory() as folder:
        csrec = Csrec(args.csrec.resolve(), Path(folder))
        if args.picture:
            picture(csrec, args.picture)
        elif args.starred:
            stamps(csrec, args.seeds)
        else:
            whole_frames(csrec, args.seeds)


if __name__ == "__main__":
    main()
