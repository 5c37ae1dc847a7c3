"""A generated exposure, for `csrec deblur` and for Richardson-Lucy."""

import os
import time

import numpy as np
from astropy.io import fits
from exposures import expose
from skimage.restoration import richardson_lucy

from .ours import Csrec


class Frame:
    """An exposure of 1024 x 1024, or so many of them along each side, mirrored at the joins."""

    def __init__(self, csrec: Csrec, count: int) -> None:
        """Write it as a FITS file."""
        side, path = 128 if csrec.smoke else 1024, csrec.folder / f"exposure{count}.fits"
        exposure = expose("galaxies", side, 3.8, seed=1)
        self.image = np.pad(exposure.seen, (0, (count - 1) * side), "symmetric").astype(np.float32)
        self.psf = exposure.psf[10:-10, 10:-10].astype(np.float32)
        fits.writeto(path, self.image, overwrite=True)
        self.csrec, self.pixels = csrec, self.image.size
        self.arguments = ["deblur", path, "-o", csrec.folder / "sharp.fits", "--overwrite"]
        self.serial_shares: list[float] = []

    def ours(self) -> float:
        """Time the command, and note the serial share that Amdahl's law gives for its use of the cores."""
        before, began = os.times(), time.perf_counter()
        report = self.csrec.run(*self.arguments)
        seconds, after = time.perf_counter() - began, os.times()
        if report["status"] != "converged" or report["resolution"] == "full":
            raise RuntimeError(f"csrec ended as {report['status']}, at the resolution {report['resolution']}")
        busy = after.children_user + after.children_system - before.children_user - before.children_system
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.serial_shares.append((cores * seconds / busy - 1) / (cores - 1) if busy and cores > 1 else float("nan"))
        return seconds

    def richardson_lucy(self) -> float:
        """Time 30 iterations in f32, with the true PSF on 31 x 31 pixels and the frame in memory."""
        began = time.perf_counter()
        richardson_lucy(self.image, self.psf, num_iter=30, clip=False)
        return time.perf_counter() - began
