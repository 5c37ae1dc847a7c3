"""Signals with known answers, made with NumPy alone."""

import numpy as np

# Asymmetric, so that a flip or a transposition shows.
PSF = np.outer([1, 4, 7, 3, 1], [1, 3, 8, 4, 2]) / 288


def sparse(shape, seed=0, density=0.05):
    random = np.random.default_rng(seed)
    return random.uniform(1, 2, shape) * (random.random(shape) < density)


def blur(x, psf=PSF):
    """The periodic convolution over the last two axes, as a plain sum."""
    centre = np.array(psf.shape) // 2
    return sum(value * np.roll(x, at - centre, (-2, -1)) for at, value in np.ndenumerate(psf))


def sky(shape, seed=0, noise=0.05):
    """A truth of flat patches and stars on a background, and its blurred, noisy image."""
    random = np.random.default_rng(seed)
    patches = np.kron(random.uniform(0, 5, [-(-n // 13) for n in shape]), np.ones((13, 13)))[: shape[0], : shape[1]]
    truth = 2 + patches + 30 * sparse(shape, seed, 0.003)
    return truth, blur(truth) + random.normal(0, noise, shape)


def matrix(kernel, indices):
    """The kept rows of the circulant whose first row is `kernel`."""
    axes = tuple(range(kernel.ndim))
    return np.array([np.roll(kernel, np.unravel_index(i, kernel.shape), axes).ravel() for i in indices])


def distance(found, wanted):
    """The error over the spread of what was wanted, so that a bright background hides nothing."""
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted - wanted.mean())


def exposure(shape, fwhm=4.0, seed=0):
    """Stars 36 pixels apart on a sky of 400, with a gain of 4. `fwhm` may be a function of the column and the row."""
    random, (rows, columns) = np.random.default_rng(seed), np.indices(shape)
    light = np.full(shape, 400.0)
    for y, x in np.ndindex(shape[0] // 36, shape[1] // 36):
        r2 = (rows - 36 * y - 17 - random.random()) ** 2 + (columns - 36 * x - 17 - random.random()) ** 2
        width = fwhm(36 * x, 36 * y) if callable(fwhm) else fwhm
        light += 200 * 30 ** random.random() * (1 + 1.04 * r2 / width**2) ** -3
    return random.poisson(4 * light) / 4
