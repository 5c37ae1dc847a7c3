"""The keywords of `recover` and `deblur`."""

import difflib
import numbers
import operator
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from . import _native


class Options(TypedDict, total=False):
    """The keywords that `recover` and `deblur` share. They are the options of `csrec`; `None` leaves one unset."""

    prior: Literal["auto", "pixel", "tv", "starlet", "smooth", "learned"] | None
    """What the signal is like. Given with `alpha`, exactly that problem is solved. `learned` is for `recover`."""
    alpha: float | Literal["auto"] | None
    """The weight of the prior R in `½‖y − Ax‖² + alpha·R(x)`."""
    noise: float | Literal["auto"] | None
    """The standard deviation of the noise."""
    background: float | Literal["auto", "none"] | None
    """The level under the signal, which the prior does not penalise."""
    nonneg: bool | None
    """Allow no negative values."""
    debias: bool | None
    """Refit the pixels that the `pixel` prior kept. `False` forbids it in automatic mode too."""
    reweight: int | None
    """The times that the prior's weights are estimated again from the result."""
    order: int | None
    """For `smooth`: penalise the gradient (1) or the Laplacian (2)."""
    huber: float | None
    """For `smooth`: where the penalty turns from quadratic to linear."""
    bands: int | None
    """For `starlet`: the number of detail bands."""
    prior_weights: ArrayLike | None
    """A weight for the penalty on each pixel of a frame."""

    mask: ArrayLike | None
    """Leave out the samples where this is not zero."""
    saturation: float | None
    """Leave out the samples at and above this level. `deblur` otherwise takes it from the header or the data."""
    weights: ArrayLike | None
    """The inverse variance of each sample."""

    psf_hdu: int | str | None
    """The HDU of a PSF file, or the chip in a file of PSFEx models."""
    psf_oversampling: float | None
    """How many of the PSF's samples span one pixel. Otherwise its file's header tells, or the frame's stars."""
    recentre_psf: bool | None
    """Move the PSF's peak to its centre."""
    subtract_pedestal: bool | None
    """Subtract the level that the PSF sits on."""

    solver: Literal["auto", "ista", "fista", "admm", "vamp"] | None
    """The iteration. `vamp` is message passing, which serves the `learned` prior."""
    matvec: Literal["fft", "direct", "dense"] | None
    """How to multiply by the operator."""
    tol: float | None
    """The relative gap at which to stop: 1e-4. With 0, exactly `max_iter` iterations run."""
    max_iter: int | None
    """The most iterations for a frame: 10,000."""
    rho: float | None
    """Fix ADMM's penalty on the data term."""
    sigma: float | None
    """Fix ADMM's penalty on the prior."""
    step: float | None
    """Fix the step of ISTA and FISTA."""
    start: ArrayLike | None
    """Start from this estimate."""
    truth: ArrayLike | None
    """The true signal, for `Result.mse`. It never influences the iterates."""
    target_mse: float | None
    """Stop at the first iterate that is this close to `truth`."""
    residual: bool | None
    """Also return the data minus the model."""

    backend: Literal["auto", "reference", "cpu", "opencl", "wgpu"] | None
    """Where to compute. A named backend never falls back to another."""
    device: int | str | None
    """A device's number within the backend, or part of its name."""
    precision: Literal["f32", "f64"] | None
    """The type of the iterates: `f32`. The result is always `float64`."""
    threads: int | None
    """The threads of the CPU backend: every core."""


class DeblurOptions(Options, total=False):
    """The keywords of `deblur`: those that it shares with `recover`, and those for observed frames."""

    resolution: float | Literal["auto", "full"] | None
    """The FWHM, in pixels, of the Gaussian that a star becomes: about half the PSF's. `"full"` aims at the pixels."""
    header: Any
    """A FITS header or any mapping of its cards, for the gain, the saturation level and the pixel scale."""
    psf_planes: bool | None
    """Whether a PSF of three axes is one for each plane or colour, or else a blur that mixes the planes."""
    gain: float | None
    """The electrons for each unit of the data, which is otherwise taken from the header or the data."""
    denoise: bool | None
    """Leave out the leftover noise, and give the model alone."""
    keep_defects: bool | None
    """Do not look for cosmic rays, hot pixels and empty borders. `False` looks for them even with a named prior."""
    bayer: bool | None
    """Whether the image is a raw frame from behind a colour filter, which the header otherwise tells."""


ARRAYS = ("mask", "weights", "prior_weights", "start", "truth")
BLUR = ("psf_hdu", "psf_oversampling", "psf_planes", "recentre_psf", "subtract_pedestal")
HARDWARE = ("backend", "device", "precision", "threads", "matvec")

# The cards of text that tell which PSF is a frame's, and what pixels and planes that has.
_TEXT_CARDS = ("EXTNAME", "DETPOS", "CCDNAME", "CUNIT1", "CUNIT2", "CTYPE3", "BAYERPAT", "COLORTYP")


def _count(value: Any) -> int:
    if not 0 <= (count := operator.index(value)) < 2**64:
        raise ValueError
    return count


def _flag(value: Any) -> bool:
    if value not in (False, True):
        raise TypeError
    return bool(value)


def _name(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def _array(value: Any) -> Any:
    if isinstance(value, str | bytes | os.PathLike):
        raise TypeError
    return value


def _cards(header: Any) -> str:
    """Return the cards of a header that may matter, as text."""
    if not hasattr(header, "items"):
        raise TypeError
    cards = []
    for name, value in header.items():
        key = str(name).upper()
        if isinstance(value, numbers.Real) and len(key) <= 8:
            cards.append(f"{key:8}= {float(value):20.12E}")
        elif isinstance(value, str) and key in _TEXT_CARDS and value.isascii():
            quoted = value[:34].replace("'", "''")
            cards.append(f"{key:8}= '{quoted}'")
    return "".join(card.ljust(80) for card in cards)


_KINDS: dict[str, tuple[Callable[[Any], Any], str]] = {
    name: (convert, wanted)
    for convert, wanted, names in (
        (float, "a number", "alpha noise huber saturation tol rho sigma step target_mse ratio gain psf_oversampling"),
        (_count, "a whole number, zero or more", "reweight order bands max_iter threads seed frame_axes"),
        (_flag, "True or False", "nonneg debias residual explicit denoise keep_defects bayer"),
        (_flag, "True or False", "psf_planes recentre_psf subtract_pedestal"),
        (_name, "a name", "prior solver matvec backend precision boundary kernel"),
        (_array, "an array", " ".join(ARRAYS)),
        (str, "a number or a name", "psf_hdu device resolution"),
        (_cards, "a FITS header or a mapping", "header"),
        (lambda value: value if isinstance(value, str) else float(value), '"auto", "none" or a number', "background"),
    )
    for name in names.split()
}


def is_exact(keywords: Mapping[str, Any]) -> bool:
    """Tell whether these keywords name the problem to solve."""
    return "prior" in keywords or "alpha" in keywords


def converted(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that are set, each as the type that the extension reads."""
    values = {}
    for name, value in keywords.items():
        convert, wanted = _KINDS[name]
        try:
            if value is not None:
                values[name] = convert(value)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"{name} must be {wanted}, not {value!r:.60}") from None
    return values


def checked(options: Mapping[str, Any], kind: type = Options, **more: Any) -> dict[str, Any]:
    """Return the `options` that are set, and `more`. Refuse those that are unknown or would have no effect."""
    known = kind.__annotations__
    for name in options.keys() - known.keys():
        guess = "".join(f"; did you mean {close!r}?" for close in difflib.get_close_matches(name, known, 1))
        raise TypeError(f"unexpected keyword argument {name!r}{guess}")
    automatic = [name for name in ("prior", "alpha", "noise") if str(options.get(name)) == "auto"]
    values = converted({**options, **dict.fromkeys(automatic), **more})
    if "prior" not in values:
        for name in values.keys() & {"order", "huber", "bands", "prior_weights"}:
            raise ValueError(f"{name} belongs to a prior; name one with prior=")
    _native.check({name: value for name, value in values.items() if name not in ARRAYS})
    return values
