"""STARRED on a stamp, with the true PSF, sky, noise and stars, at several strengths of its regularisation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from exposures import GAIN, NOISE, Array, Exposure, frequencies
from scipy import fft
from starred.deconvolution.deconvolution import setup_model
from starred.deconvolution.loss import Loss
from starred.deconvolution.parameters import ParametersDeconv
from starred.optim.optimization import Optimizer
from starred.utils.noise_utils import propagate_noise

# Its points are Gaussians of this FWHM.
RESOLUTION = 2.0

STRENGTHS = (0.3, 1.0, 3.0)
ITERATIONS = 1000

# It takes the sky beyond a frame to be empty, so it gets this many more pixels on each side, with no weight.
MARGIN = 8


def starred(exposure: Exposure) -> Iterator[Array]:
    """Its estimate at each strength, less the sky."""
    side, reach = len(exposure.clean) + 2 * MARGIN + 1, len(exposure.psf) // 2
    # It wants the kernel that blurs its Gaussian into the PSF. On an odd grid its centre is beyond doubt.
    fy, fx = frequencies(side)
    transfer = fft.rfft2(np.roll(np.pad(exposure.psf, (0, side - 2 * reach - 1)), (-reach, -reach), (0, 1)))
    gaussian = np.exp(-2 * (np.pi * RESOLUTION / 2.35482) ** 2 * (fx**2 + fy**2))
    narrow = np.roll(fft.irfft2(transfer / gaussian, (side, side)), (side // 2, side // 2), (0, 1))

    unit = 100 * NOISE
    data = np.pad(exposure.clean - exposure.sky, (MARGIN, MARGIN + 1), "edge")[None] / unit
    variance = np.pad(exposure.clean / GAIN, (MARGIN, MARGIN + 1), constant_values=1e4 * NOISE**2)[None] / unit**2
    x, y = (exposure.stars[:, :2] + MARGIN - (side - 1) / 2).T
    model, start, upper, lower, fixed = setup_model(data, variance, narrow[None], x, y, 1, exposure.stars[:, 2] / unit)
    fixed["kwargs_analytic"].update({name: start["kwargs_analytic"][name] for name in ("dx", "dy", "c_x", "c_y")})
    fixed["kwargs_background"]["mean"] = start["kwargs_background"]["mean"]
    usual = np.full_like(variance, NOISE / unit)
    weights = propagate_noise(model, usual, start, method="SLIT", likelihood_type="chi2")[0]
    for strength in STRENGTHS:
        parameters = ParametersDeconv(start, fixed, upper, lower)
        loss = Loss(data, model, parameters, variance, "l1_starlet", strength, strength, W=weights)
        best = Optimizer(loss, parameters, "adabelief").minimize(
            max_iterations=ITERATIONS, init_learning_rate=3e-3, progress_bar=False
        )[0]
        sharp = model.getDeconvolved(parameters.args2kwargs(best), 0)[0]
        yield unit * np.asarray(sharp, float)[MARGIN : -MARGIN - 1, MARGIN : -MARGIN - 1]
