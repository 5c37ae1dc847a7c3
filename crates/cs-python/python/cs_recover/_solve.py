"""`recover` and `deblur`: from arguments to one call of the library."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _devices, _native, _observed, _operator, _psf, _units
from ._arrays import Floats, Shape, computed, fitted, floats, planes, real
from ._measurements import Measurements, load
from ._options import DeblurOptions, Options, checked
from ._result import Result
from ._warnings import ConvergenceWarning, InputWarning, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


def recover(
    y: Measurements | ArrayLike | str | os.PathLike[str],
    *,
    kernel: ArrayLike | None = None,
    indices: ArrayLike | None = None,
    psf: _psf.PsfLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """Recover a signal from compressed measurements, and remove its blur in the same solve if there is a PSF.

    Args:
        y: `Measurements`, the path of a measurement file, or an array with one frame's measurements on its last axis.
            Values that are NaN or masked are missing.
        kernel: With an array, the first row of the circulant, in the signal's shape.
        indices: With an array, the flat index of the row behind each value. By default every row was measured.
        psf: An array, a file, or `"box:L"`, `"gaussian:FWHM"` or `"moffat:FWHM[,BETA]"`. It replaces a recorded PSF.
        **options: See `Options`. With none, the prior, its weight and the background are chosen from the data.

    Raises:
        ValueError: The input or an option makes no sense.
        MemoryError: The problem does not fit on the device.
        OSError: A file cannot be read.
        RuntimeError: The device is missing or failed, or the solve diverged.
    """
    y = computed(y)
    return recovery(y, kernel, indices, psf, checked(_units.in_unit(_units.unit_of(y), options))).solve()._like(y)


def deblur(
    image: ArrayLike,
    psf: _psf.PsfLike | None = None,
    *,
    boundary: Literal["open", "periodic"] = "open",
    **options: Unpack[DeblurOptions],
) -> Result:
    """Sharpen a telescope's frame, or remove a blur from any image, spectrum, stack or cube.

    Args:
        image: Any real array, or an astropy HDU, `HDUList` or `CCDData`, whose header is then used too. Values that are
            NaN, infinite or masked are missing, and are filled in. A shape of `(rows, columns, 3 or 4)` is a colour
            picture.
        psf: By default it is measured from the frame's stars. Otherwise an array, a file, or `"box:L"`,
            `"gaussian:FWHM"` or `"moffat:FWHM[,BETA]"`, in pixels. Its axes line up with the last axes of `image`. Any
            axes before them count frames, which are solved one by one. It may be on finer pixels, hold one PSF for each
            plane or colour, or be a PSFEx model.
        boundary: What lies beyond the edges: more sky, or the opposite edge.
        **options: See `DeblurOptions`. With none, everything is measured on the data.

    Raises:
        ValueError: The input or an option makes no sense, or there is no PSF and no star to measure one from.
        MemoryError: The problem does not fit on the device.
        OSError: The PSF's file cannot be read.
        RuntimeError: The device is missing or failed, or the solve diverged.
    """
    image, given = _observed.unpacked(computed(image), options)
    keywords, data = {**checked(given, DeblurOptions, boundary=boundary), "defect_map": True}, real("image", image)
    blur, colours = _psf.for_image(psf, data.shape, keywords)
    if not colours:
        return deblurring(data, blur, keywords).solve()._like(image)
    result = deblurring(planes(data), blur, keywords).solve()
    for name in ("x", "residual", "defect_map"):
        if (array := getattr(result, name)) is not None:
            setattr(result, name, np.moveaxis(array, 0, 2))
    vars(result)["shape"] = data.shape
    return result._like(image)


class Window(NamedTuple):
    """A part of a planned mosaic. Each span is a start and an end, and those of the rows are first."""

    plan: _native.Plan
    given: list[tuple[int, int]]
    wanted: list[tuple[int, int]]


@dataclass
class Job:
    """The arguments of one solve, as the extension takes them."""

    model: _native.Operator | _native.Psf | _psf.Model | Window | None
    data: Floats
    shape: Shape
    frame: Shape
    keywords: dict[str, Any]
    source: _native.Measurements | None = None

    def problem(self, *, keep: bool, spread: bool = False) -> _native.Problem:
        """Open the device. With `keep`, the problem stays prepared for other jobs like this one."""
        return _native.Problem(_devices.engine(self.frame, self.keywords, spread=spread), self.model, keep)

    def run(self, problem: _native.Problem) -> tuple[Result, dict[type[Warning], list[str]]]:
        """Return the result, and the warnings that are due."""
        try:
            parts = problem.run(self.data, self.shape, self.keywords, self.source)
        except RuntimeError:
            _devices.forget_engines()
            raise
        # With no tolerance, the caller asked for exactly this many iterations.
        shortfalls = parts["shortfalls"] if self.keywords.get("tol") != 0 else []
        return Result(parts), {InputWarning: parts["doubts"], ConvergenceWarning: shortfalls}

    def solve(self) -> Result:
        """Run once, and warn."""
        result, due = self.run(self.problem(keep=False))
        for category, messages in due.items():
            warn(messages, category)
        return result


def recovery(y: object, kernel: object, indices: object, psf: object, keywords: Mapping[str, Any]) -> Job:
    """Return the job of `recover`."""
    if isinstance(y, str | os.PathLike):
        y = load(y)
    if isinstance(y, Measurements):
        if kernel is not None or indices is not None:
            raise TypeError("the measurements hold their own kernel and indices; to use others, pass their .y")
        source, operator, data = y._inner, y._inner.operator, y.y
    elif kernel is None:
        raise TypeError("an array of measurements needs kernel=; or pass what sense() or load() returned")
    else:
        source, operator = None, _operator.build(kernel, indices)
        data = _operator.framed(floats("y", y), operator)
    frame, shape = tuple(operator.shape), _operator.signal_shape(data, operator)
    blur = _psf.single(operator.psf if psf is None else psf, frame, keywords, source)
    model = operator if blur is None else operator.with_psf(blur)
    return Job(model, data, shape, frame, _with_arrays(keywords, (data.shape[-1:], data.shape), frame, shape), source)


def deblurring(image: object, psf: _native.Psf | _psf.Model | Window | None, keywords: Mapping[str, Any]) -> Job:
    """Return the job of `deblur`, for an image whose colours are first."""
    data = floats("image", image)
    if data.size == 0:
        raise ValueError(f"image has shape {data.shape}, which holds no values; check the input")
    psfs = psf.on_pixels(data.shape, keywords) if isinstance(psf, _psf.Model) else [psf]
    margins = _psf.overlap([each for each in psfs if isinstance(each, _native.Psf)], data.shape)
    frame = data.shape[next((axis for axis, margin in enumerate(margins) if margin), data.ndim - 1) :]
    return Job(psf, data, data.shape, frame, _with_arrays(keywords, (frame, data.shape), frame, data.shape))


def _with_arrays(
    keywords: Mapping[str, Any], samples: tuple[Shape, Shape], frame: Shape, shape: Shape
) -> dict[str, Any]:
    """Bring each array among the keywords to its shape. `samples` has those of one frame's data and of all of it."""
    shapes = {"mask": samples, "weights": samples, "prior_weights": (frame,), "start": (shape,), "truth": (shape,)}
    ready = dict(keywords)
    for name in shapes.keys() & keywords.keys():
        array = real(name, keywords[name])
        if array.shape != shape and planes(array).shape == shape:
            array = planes(array)
        ready[name] = np.require(fitted(name, array, *shapes[name]), bool if name == "mask" else np.float64, ("C", "A"))
    return ready
