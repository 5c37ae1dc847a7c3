"""The `psf` argument."""

import copyreg
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Shape, floats, is_colour, long_axes
from ._warnings import warn

PsfLike: TypeAlias = ArrayLike | str | os.PathLike[str]

# The overlap for a PSF that has yet to be measured. It serves stars up to 12 pixels wide.
_UNKNOWN_OVERLAP = 60


@dataclass(frozen=True, eq=False)
class Model:
    """A PSF as its user has it: the fields of the library's `PsfModel`."""

    values: Floats
    polynomial: Any = None
    oversampling: float | None = None
    planes: bool | None = None
    recentre: bool = False
    subtract_pedestal: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An array that crossed a network may arrive unaligned.
        vars(self).update(state, values=floats("psf", state["values"]))

    def on_pixels(self, shape: Shape, keywords: Mapping[str, Any]) -> list[_native.Psf]:
        """Return it as it is at the centre of data of this shape: one for all planes, or one for each."""
        return _native.psfs(self, shape, {name: keywords[name] for name in keywords.keys() & {"prior", "alpha"}})

    def of_planes(self, planes: range) -> "Model":
        """Return the model for some of the planes, if it has one PSF for each."""
        values = self.values.reshape(long_axes(self.values.shape))[planes.start : planes.stop]
        return replace(self, values=values[0], planes=False) if len(planes) == 1 else replace(self, values=values)


def round_axes(shape: Shape) -> int:
    """Return the axes of a PSF from a formula: a stack of images is blurred frame by frame."""
    return min(max(len(long_axes(shape)), 1), 2)


def single(
    psf: object,
    shape: Shape,
    options: Mapping[str, Any],
    like: _native.Measurements | None = None,
    axes: int | None = None,
) -> _native.Psf | None:
    """Return the one PSF of a measurement, if there is any. A formula gets `axes` axes."""
    model = _model(psf, shape, axes or round_axes(shape), options, like, colours=False)
    if model is None:
        return None
    if model.polynomial and len(model.values) > 1:
        warn(["the PSF varies over the frame, but a measurement has only one; that of the centre is used"])
    return _native.psf_at(model, [(length - 1) / 2 for length in (1, 1, *shape)[:-3:-1]])


def for_image(psf: object, shape: Shape, options: Mapping[str, Any]) -> tuple[Model | None, bool]:
    """Return the PSF of `deblur`, or `None` if it is to be measured, and whether the last axis counts colours.

    The colours of such a PSF are first.
    """
    given = None if isinstance(psf, str) and psf == "auto" and not os.path.isfile(psf) else psf
    model = _model(given, shape, round_axes(shape), options, None, colours=is_colour(shape))
    if model is None or not is_colour(shape) or model.polynomial or len(long_axes(model.values.shape)) < 3:
        return model, is_colour(shape)
    last = model.values.shape[-1] == shape[2] != model.values.shape[0]
    planar = replace(model, values=floats("psf", np.moveaxis(model.values, -1, 0))) if last else model
    # Under any other PSF of three axes, the data are a cube.
    return (planar, True) if len(planar.on_pixels((shape[2], *shape[:2]), options)) > 1 else (model, False)


def overlap(psfs: list[_native.Psf], shape: Shape) -> list[int]:
    """Return the pixels that neighbouring tiles share on each axis, which are 0 on the axes that count frames."""
    if psfs:
        return [max(margins) for margins in zip(*(psf.overlap(shape) for psf in psfs), strict=True)]
    image = [axis for axis, length in enumerate(shape) if length > 1][-2:]
    return [_UNKNOWN_OVERLAP if axis in image else 0 for axis in range(len(shape))]


def stacked(psfs: list[_native.Psf]) -> Floats:
    """Return the PSFs of the planes as one array. Each keeps its centre, at half of each length."""
    each = [psf.values() for psf in psfs]
    shape = np.max([values.shape for values in each], axis=0)
    stack = np.zeros((len(each), *shape))
    for plane, values in zip(stack, each, strict=True):
        starts = shape // 2 - np.array(values.shape) // 2
        plane[tuple(map(slice, starts, starts + values.shape))] = values
    return stack


def _model(
    psf: object,
    shape: Shape,
    axes: int,
    options: Mapping[str, Any],
    like: _native.Measurements | None,
    *,
    colours: bool,
) -> Model | None:
    """Return the PSF in an array, a formula or a file, with what `options` say about it."""
    remedies = {"recentre": options.get("recentre_psf"), "subtract_pedestal": options.get("subtract_pedestal")}
    said: dict[str, Any] = {name: options.get(f"psf_{name}") for name in ("oversampling", "planes")}
    said = {name: value for name, value in {**said, **remedies}.items() if value is not None}
    if psf is None:
        if any(said.values()):
            raise ValueError("there is no PSF; give one with psf=, as an array, a file or a formula such as 'moffat:3'")
        return None
    if isinstance(psf, str | os.PathLike):
        psf = _native.Psf.from_formula(os.fspath(psf), axes) or _read(os.fspath(psf), shape, colours, options, like)
    if isinstance(psf, _native.Psf):
        psf = Model(psf.values(), oversampling=1.0)
    return replace(psf if isinstance(psf, Model) else Model(floats("psf", psf)), **said)


def _read(
    name: str, shape: Shape, colours: bool, options: Mapping[str, Any], like: _native.Measurements | None
) -> Model:
    try:
        fields, notes = _native.read_psf(name, shape, colours, dict(options), like)
    except FileNotFoundError:
        if ":" in os.path.basename(name):
            raise ValueError(
                f"{name!r} is neither a file nor one of box:L, gaussian:FWHM or moffat:FWHM[,BETA]"
            ) from None
        raise
    warn(notes)
    return Model(**fields)


def _unpickled(values: Floats) -> _native.Psf:
    return _native.Psf(floats("psf", values))


copyreg.pickle(_native.Psf, lambda psf: (_unpickled, (psf.values(),)))
