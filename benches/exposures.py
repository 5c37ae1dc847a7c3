"""Generated exposures whose truth is known: galaxies or a nebula, and stars, seen through turbulence by a CCD."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Array = NDArray[np.float64]

GAIN, SKY, FULL_WELL = 1.5, 600.0, 55_000.0
NOISE = float(np.sqrt(SKY / GAIN))

# Light is drawn on a grid that is this much wider on each side, so that some of it spills in from beyond the frame.
BORDER = 32


@dataclass
class Exposure:
    """One frame and what is true of it. Stars are rows of x, y and flux."""

    seen: Array
    clean: Array
    """With the same noise, and no defects or saturation."""
    sky: Array
    psf: Array
    fwhm: float
    stars: Array
    """The last `2 * pairs` are doubles, 0.85 FWHM apart."""
    pairs: int
    scene: Array

    def truth(self, fwhm: float) -> tuple[Array, Array]:
        """The scene, and the stars, at a Gaussian resolution."""
        fy, fx = frequencies(len(self.scene))
        gaussian = np.exp(-2 * (np.pi * fwhm / 2.35482) ** 2 * (fx**2 + fy**2))
        pixels = np.arange(len(self.seen))
        across, down = (np.exp2(-4 * ((pixels - self.stars[:, [axis]]) / fwhm) ** 2) for axis in (0, 1))
        points = down.T @ (across * self.stars[:, [2]]) / (1.13309 * fwhm**2)
        return cropped(fft.irfft2(fft.rfft2(self.scene) * gaussian)), points


def frequencies(side: int) -> tuple[Array, Array]:
    return fft.fftfreq(side)[:, None], fft.rfftfreq(side)[None, :]


def cropped(image: Array) -> Array:
    return image[BORDER:-BORDER, BORDER:-BORDER]


def clouds(side: int, slope: float, random: np.random.Generator) -> Array:
    """A random field of unit variance whose amplitude falls as this power of the frequency."""
    field = fft.irfft2(fft.rfft2(random.normal(size=(side, side))) * (np.hypot(*frequencies(side)) + 0.01) ** -slope)
    return np.asarray((field - field.mean()) / field.std())


def galaxies(side: int, random: np.random.Generator) -> Array:
    """One large spiral with knots and dust, among small discs and ellipticals. In noise deviations."""
    rows, columns = np.indices((side, side))

    def polar(x: float, y: float, flat: float) -> tuple[Array, Array]:
        turned = (columns - x + 1j * (rows - y)) * np.exp(1j * random.uniform(0, np.pi))
        return np.hypot(turned.real, turned.imag / flat) + 0.3, np.arctan2(turned.imag / flat, turned.real)

    radius, angle = polar(0.5 * side, 0.5 * side, 0.65)
    phase = 2 * angle - 5 * np.log(radius)
    arms = (0.25 + np.cos(phase / 2) ** 4 * np.exp(0.6 * clouds(side, 1.1, random))) * (1 - np.exp(-radius / 8))
    dust = 1 - 0.7 * np.cos(phase / 2 + 0.5) ** 40
    scale = min(side / 18, 30)
    scene = 130 * np.exp(-radius / scale - (radius / (4 * scale)) ** 4) * arms * dust + 500 * np.exp(-radius / 4)
    for _ in range(min(side * side // 9000, 40)):
        radius, _ = polar(*random.uniform(0, side, 2), random.uniform(0.25, 1))
        scene += 10 ** random.uniform(1, 2.3) * np.exp(-((radius / random.uniform(2, 6)) ** random.choice([1, 0.8])))
    return np.asarray(scene)


def nebula(side: int, random: np.random.Generator) -> Array:
    """Glowing gas that fills the frame, crossed by dark filaments. In noise deviations."""
    return np.asarray(30 * np.exp(0.8 * clouds(side, 1.9, random)) * np.tanh(0.3 + 4 * abs(clouds(side, 2.6, random))))


SCENES = {"galaxies": galaxies, "nebula": nebula}


def expose(kind: str, side: int, fwhm: float, seed: int, *, saturated: bool = True) -> Exposure:
    """An exposure with a sloping sky, cosmic rays, hot pixels, a dead column and a saturated star."""
    random, wide = np.random.default_rng(seed), side + 2 * BORDER
    fy, fx = frequencies(wide)
    # Kolmogorov's transfer function, a little astigmatic, and that of a square pixel.
    stretched = np.hypot(1.04 * (0.8 * fx + 0.6 * fy), (0.8 * fy - 0.6 * fx) / 1.04)
    transfer = np.exp(-3.44 * (stretched * fwhm / 0.976) ** (5 / 3)) * np.sinc(fx) * np.sinc(fy)
    psf = fft.fftshift(fft.irfft2(transfer))[wide // 2 - 25 : wide // 2 + 26, wide // 2 - 25 : wide // 2 + 26]

    count, pairs = side * side // 2500, max(side * side // 20_000, 1)
    heights = 10 ** (0.5 + 2.6 * random.random(count) ** 1.7)
    stars = np.c_[random.uniform(0, side - 1, (count, 2)), heights]
    if saturated:
        stars[0] = *random.uniform(0.1 * side, 0.3 * side, 2), 4 * FULL_WELL / NOISE
    first, turn = random.uniform(15, side - 15, (pairs, 2)), random.uniform(0, np.pi, pairs)
    second = first + 0.85 * fwhm * np.c_[np.cos(turn), np.sin(turn)]
    stars = np.r_[stars, np.c_[first, np.full(pairs, 180.0)], np.c_[second, np.full(pairs, 130.0)]]
    stars[:, 2] *= NOISE / psf.max()

    scene = NOISE * SCENES[kind](wide, random)
    down, across = (np.exp(-2j * np.pi * f.ravel() * (stars[:, [axis]] + BORDER)) for f, axis in ((fy, 1), (fx, 0)))
    light = cropped(fft.irfft2((fft.rfft2(scene) + down.T @ (across * stars[:, [2]])) * transfer))
    rows, columns = np.indices((side, side)) / max(side, 512)
    sky = SKY * (1 + 0.06 * rows - 0.1 * (columns - 0.4) ** 2)
    clean = random.poisson(GAIN * np.maximum(sky + light, 0)) / GAIN

    seen = clean.copy()
    for _ in range(side * side // 5000):
        steps = np.arange(random.choice([1, 1, 3, 6]))[:, None]
        track = np.rint(random.uniform(7, side - 7, 2) + steps * random.uniform(-1, 1, 2)).astype(int)
        seen[tuple(track.T)] += NOISE * 10 ** random.uniform(1.1, 2.6, len(track))
    seen[:, random.integers(side)] = 0
    return Exposure(np.minimum(seen, FULL_WELL), clean, sky, psf / psf.sum(), fwhm, stars, pairs, scene)
