"""The `psf` argument."""

import copyreg
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Shape, floats, long_axes
from ._warnings import warn

PsfLike: TypeAlias = ArrayLike | str | os.PathLike[str]

# The overlap for a PSF that has yet to be measured. It serves stars up to 12 pixels wide.
_UNKNOWN_OVERLAP = 60


def round_axes(shape: Shape) -> int:
    """Return the axes of a PSF from a formula: a stack of images is blurred frame by frame."""
    return min(max(len(long_axes(shape)), 1), 2)


def make(psf: object, axes: int, options: Mapping[str, Any], like: _native.Measurements | None = None) -> _native.Psf:
    """Return the PSF in an array, a formula or a file, with the remedies that `options` ask for."""
    if isinstance(psf, _native.Psf):
        made = psf
    elif isinstance(psf, str | os.PathLike):
        made = _named(os.fspath(psf), axes, options.get("psf_hdu"), like)
    elif psf is None:
        raise ValueError("there is no PSF; give one with psf=, as an array, a file or a formula such as 'moffat:3'")
    else:
        made = _native.Psf(floats("psf", psf))
    if options.get("subtract_pedestal"):
        made = made.without_pedestal()
    return made.recentred() if options.get("recentre_psf") else made


def make_if_any(
    psf: object, axes: int, options: Mapping[str, Any], like: _native.Measurements | None = None
) -> _native.Psf | None:
    """As `make`, where there need be no blur."""
    wanted = psf is not None or options.get("subtract_pedestal") or options.get("recentre_psf")
    return make(psf, axes, options, like) if wanted else None


def make_unless_auto(psf: object, axes: int, options: Mapping[str, Any]) -> _native.Psf | None:
    """As `make`, or `None` if the PSF is to be measured from the stars."""
    return make_if_any(
        None if isinstance(psf, str) and psf == "auto" and not os.path.isfile(psf) else psf, axes, options
    )


def overlap(psf: _native.Psf | None, shape: Shape) -> list[int]:
    """Return the pixels that neighbouring tiles share on each axis, which are 0 on the axes that count frames."""
    if psf is not None:
        return psf.overlap(shape)
    image = [axis for axis, length in enumerate(shape) if length > 1][-2:]
    return [_UNKNOWN_OVERLAP if axis in image else 0 for axis in range(len(shape))]


def _named(name: str, axes: int, hdu: str | None, like: _native.Measurements | None) -> _native.Psf:
    if (psf := _native.Psf.from_formula(name, axes)) is not None:
        return psf
    try:
        psf, notes = _native.Psf.read(name, hdu, like)
    except FileNotFoundError:
        if ":" in os.path.basename(name):
            raise ValueError(
                f"{name!r} is neither a file nor one of box:L, gaussian:FWHM or moffat:FWHM[,BETA]"
            ) from None
        raise
    warn(notes)
    return psf


# Through `make`, because an array that crossed a network may arrive unaligned.
copyreg.pickle(_native.Psf, lambda psf: (make, (psf.values(), 0, {})))
