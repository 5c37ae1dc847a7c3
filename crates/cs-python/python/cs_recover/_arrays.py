"""From whatever holds numbers to the contiguous arrays that the extension borrows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Shape = tuple[int, ...]

# The least rows and columns at which a last axis of 3 or 4 is colour, as in an NPY file.
_COLOUR_SIDE = 16


def check_real(name: str, dtype: np.dtype[Any]) -> None:
    """Refuse a type that is not boolean, integer or floating."""
    if dtype.kind == "c":
        raise TypeError(f"{name} is complex; give a real array, such as its real part")
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers, but its type is {dtype}")


def computed(value: Any) -> Any:
    """Return what a lazy array stands for, with the mask and the unit that NumPy's conversion would drop."""
    return value.compute() if hasattr(value, "__dask_graph__") and hasattr(value, "compute") else value


def real(name: str, value: object) -> NDArray[Any]:
    """Return `value` as a plain array of at least one axis, with NaN where it was masked."""
    value = computed(value)
    if isinstance(value, list | tuple) and value and hasattr(value[0], "shape") and value[0].shape:
        # NumPy would join the frames of a stack without their masks.
        value = [real(name, frame) for frame in value]
    elif isinstance(value, list | tuple) and value and isinstance(value[0], np.ma.MaskedArray):
        value = np.ma.asarray(value)
    array = np.asanyarray(value)
    check_real(name, array.dtype)
    # Both NumPy's masked arrays and astropy's have this attribute.
    mask = getattr(array, "mask", False)
    plain = np.asarray(array)
    return np.atleast_1d(np.where(mask, np.nan, plain) if np.any(mask) else plain)


def floats(name: str, value: object) -> Floats:
    """Return `value` as contiguous, native `float64`. An array that is so already is not copied."""
    return np.require(real(name, value), np.float64, ("C", "A"))


def row_indices(value: object, count: int) -> NDArray[np.uintp]:
    """Return flat indices into `count` rows, from whole numbers or from a boolean for each row."""
    indices = real("indices", value)
    if indices.dtype == bool:
        if indices.size != count:
            raise ValueError(f"indices has {indices.size} booleans for a kernel of {count} values; give one for each")
        indices = np.flatnonzero(indices)
    if len(long_axes(indices.shape)) > 1:
        raise ValueError(f"indices has shape {indices.shape}; give flat ones, as numpy.ravel_multi_index does")
    whole = indices.dtype.kind != "f" or np.all((indices == np.floor(indices)) & (indices < 2.0**63))
    if not whole or indices.min(initial=0) < 0:
        raise ValueError("indices must be whole numbers, counted from 0")
    native = np.require(indices, np.intp, ("C", "A"))
    return native.reshape(-1).view(np.uintp)


def fitted(name: str, array: NDArray[Any], *shapes: Shape) -> NDArray[Any]:
    """Return `array` in the first of `shapes` that it fits, flat or by broadcasting."""
    for shape in shapes:
        if long_axes(array.shape) in (long_axes(shape), (np.prod(shape),)):
            return array.reshape(shape)
        if array.ndim <= len(shape) and all(a in (1, b) for a, b in zip(array.shape[::-1], shape[::-1], strict=False)):
            return np.broadcast_to(array, shape)
    raise ValueError(
        f"{name} has shape {array.shape}, which does not fit {shapes[-1]}; check that they belong together"
    )


def long_axes(shape: Shape) -> Shape:
    """Return `shape` without its axes of length 1."""
    return tuple(length for length in shape if length != 1)


def is_colour(shape: Shape) -> bool:
    """Tell whether this is the shape of a picture with its colours last."""
    return len(shape) == 3 and shape[2] in (3, 4) and min(shape[:2]) >= _COLOUR_SIDE


def planes(array: Any) -> Any:
    """Move the colours of a picture first. Any other array is returned as it is."""
    return array.transpose(2, 0, 1) if array.ndim == 3 and is_colour(array.shape) else array
