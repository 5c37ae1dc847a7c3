"""Measurement sets: making them, and their file."""

from __future__ import annotations

import io
import os
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _operator, _psf
from ._arrays import Floats, Shape, floats, real
from ._options import converted
from ._warnings import warn

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Measurements:
    """An operator, and what it measured of one frame or several. It is immutable, and it pickles.

    `sense` and `load` return one. The constructor takes the data of an instrument.

    Args:
        y: The measurements, with those of one frame on the last axis.
        kernel: The first row of the circulant, in the shape of one frame.
        indices: The flat index of the row behind each measurement. By default every row was measured.
        psf: The blur that came before the sensing, if any.
        header: FITS cards to keep with the data, as text or as an astropy `Header`.
    """

    def __init__(
        self,
        y: ArrayLike,
        *,
        kernel: ArrayLike,
        indices: ArrayLike | None = None,
        psf: _psf.PsfLike | None = None,
        header: object = None,
    ) -> None:
        operator = _operator.build(kernel, indices, psf)
        self._inner = _native.Measurements(operator, _operator.framed(floats("y", y), operator), _cards(header))

    @classmethod
    def _of(cls, inner: _native.Measurements) -> Measurements:
        measurements = cls.__new__(cls)
        measurements._inner = inner
        warn(inner.warnings)
        return measurements

    @property
    def y(self) -> Floats:
        """The measurements, read-only, with those of one frame on the last axis."""
        operator = self._inner.operator
        return self._inner.y.reshape(*self.shape[: -len(operator.shape)], operator.rows)

    @property
    def kernel(self) -> Floats:
        """A copy of the circulant's first row, in the shape of one frame."""
        return self._inner.operator.kernel()

    @property
    def indices(self) -> NDArray[np.int64]:
        """A copy of the flat indices of the measured rows, in the order of `y`."""
        return self._inner.operator.indices()

    @property
    def psf(self) -> Floats | None:
        """A copy of the recorded PSF, scaled to sum 1."""
        psf = self._inner.operator.psf
        return None if psf is None else psf.values()

    @property
    def shape(self) -> Shape:
        """The shape of the signal. The axes that count frames or colours come first."""
        return tuple(self._inner.shape)

    @property
    def seed(self) -> int | None:
        """The seed of the kernel and the rows, or `None` if they are stored themselves."""
        return None if (seeded := self._inner.seed) is None else seeded[1]

    @property
    def kernel_kind(self) -> str | None:
        """The family of a seeded kernel."""
        return None if (seeded := self._inner.seed) is None else seeded[0]

    @property
    def header(self) -> str:
        """The source's FITS cards, 80 columns each, as `astropy.io.fits.Header.fromstring` reads them."""
        return "".join(self._inner.cards)

    def linear_operator(self) -> LinearOperator:
        """Return the operator of one frame, blur included, as a SciPy `LinearOperator`."""
        return _operator.for_scipy(self._inner.operator)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the measurement file, atomically. Without `overwrite`, an existing file raises `FileExistsError`."""
        self._inner.write(path, overwrite)

    def __getstate__(self) -> bytes:
        return self._inner.to_bytes()

    def __setstate__(self, state: bytes) -> None:
        self._inner = _native.Measurements.from_bytes(state)

    def __repr__(self) -> str:
        kernel = "an explicit kernel" if self.seed is None else f"a {self.kernel_kind} kernel of seed {self.seed}"
        blur = "" if self._inner.operator.psf is None else ", blurred"
        return f"<Measurements: {self.y.size} of a signal of shape {self.shape}{blur}, through {kernel}>"


def load(path: str | os.PathLike[str]) -> Measurements:
    """Read a measurement file, whether `csrec sense`, `Measurements.save` or `numpy.savez` wrote it."""
    return Measurements._of(_native.Measurements.read(path))


def sense(
    x: ArrayLike,
    ratio: float = 0.5,
    *,
    kernel: Literal["gaussian", "bernoulli", "phase"] = "gaussian",
    seed: int = 0,
    psf: _psf.PsfLike | None = None,
    noise: float = 0.0,
    explicit: bool = False,
    frame_axes: int | None = None,
    header: object = None,
    psf_hdu: int | str | None = None,
    psf_oversampling: float | None = None,
    recentre_psf: bool = False,
    subtract_pedestal: bool = False,
) -> Measurements:
    """Compress a signal, as `csrec sense` does.

    Args:
        x: A spectrum, an image, a cube or a stack. Values that are NaN or masked are NaN when it is recovered.
        ratio: Measurements for each value of the signal.
        kernel: The family of the random kernel. `phase` has the same gain at every frequency.
        seed: The seed of the kernel, the rows and the noise.
        psf: Blur the signal first, and record the PSF: an array, a file, or a formula such as `"moffat:3"`.
        noise: The standard deviation of Gaussian noise to add to the measurements.
        explicit: Store the kernel and the indices themselves, in place of their seed.
        frame_axes: Sense a stack frame by frame, where a frame is this many last axes.
        header: FITS cards to keep with the data, as text or as an astropy `Header`.
        psf_hdu: The HDU of a PSF file.
        psf_oversampling: How many of the PSF's samples span one pixel, unless its file's header tells.
        recentre_psf: Move the PSF's peak to its centre.
        subtract_pedestal: Subtract the level that the PSF sits on.
    """
    signal = real("x", x)
    sensing = {"ratio": ratio, "kernel": kernel, "seed": seed, "noise": noise, "explicit": explicit}
    blurring = {"psf_hdu": psf_hdu, "recentre_psf": recentre_psf, "subtract_pedestal": subtract_pedestal}
    keywords = converted({**sensing, **blurring, "psf_oversampling": psf_oversampling, "frame_axes": frame_axes})
    if (cards := _cards(header)) is not None:
        keywords["header"] = cards
    blur = _psf.single(psf, signal.shape, keywords, axes=keywords.get("frame_axes"))
    warn(blur.faults() if blur is not None else ())
    # As an NPY file, the array keeps its type and is read exactly as the command line reads it.
    npy = io.BytesIO()
    np.save(npy, signal.astype(np.float64) if signal.itemsize > 8 else signal)
    return Measurements._of(_native.Measurements.sense(npy.getvalue(), blur, keywords))


def _cards(header: Any) -> str | None:
    if header is None or isinstance(header, str):
        return header
    if not hasattr(header, "cards"):
        raise TypeError(f"header must be FITS cards as text, or an astropy Header, not {type(header).__name__}")
    return str(header.tostring())
