"""The sensing operator, from arrays and for SciPy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _psf
from ._arrays import Floats, Shape, floats, long_axes, row_indices

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


def linear_operator(
    kernel: ArrayLike, indices: ArrayLike | None = None, *, psf: _psf.PsfLike | None = None
) -> LinearOperator:
    """Return `A = P·C·B` as a SciPy `LinearOperator` on flat, row-major vectors. It needs SciPy.

    Args:
        kernel: The first row of C, in the signal's shape.
        indices: The flat indices of the rows that P keeps. By default it keeps them all.
        psf: The periodic blur B: an array, a file, or a formula such as `"moffat:3"`.
    """
    return for_scipy(build(kernel, indices, psf))


def build(kernel: object, indices: object, psf: object = None) -> _native.Operator:
    """Return the operator that these arguments describe."""
    values = floats("kernel", kernel)
    operator = _native.Operator(values, None if indices is None else row_indices(indices, values.size))
    blur = _psf.single(psf, values.shape, {})
    return operator if blur is None else operator.with_psf(blur)


def framed(y: Floats, operator: _native.Operator) -> Floats:
    """Return `y` with one frame's measurements on the last axis."""
    rows, grid = operator.rows, tuple(operator.shape)
    if y.shape[-1] == rows:
        return y
    if rows == math.prod(grid) and y.shape[-len(grid) :] == grid:
        return y.reshape(*y.shape[: -len(grid)], rows)
    if long_axes(y.shape) == (rows,):
        return y.reshape(rows)
    raise ValueError(f"y has shape {y.shape} where {rows} rows were measured; give indices= one index for each value")


def signal_shape(y: Floats, operator: _native.Operator) -> Shape:
    """Return the shape of the signal behind a `framed` y."""
    return (*y.shape[:-1], *operator.shape)


def for_scipy(operator: _native.Operator) -> LinearOperator:
    """Wrap an operator for SciPy."""
    try:
        from scipy.sparse.linalg import LinearOperator
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("a LinearOperator needs SciPy; run `pip install scipy`", name="scipy") from error

    def product(apply: Callable[[Floats], Floats]) -> Callable[[NDArray[Any]], NDArray[Any]]:
        def multiply(vector: NDArray[Any]) -> NDArray[Any]:
            if np.iscomplexobj(vector):
                return np.asarray(multiply(vector.real) + 1j * multiply(vector.imag))
            return apply(floats("the vector", vector))

        return multiply

    shape = (operator.rows, math.prod(operator.shape))
    return LinearOperator(shape, product(operator.apply), product(operator.apply_transpose), dtype=np.float64)
