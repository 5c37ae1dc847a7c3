"""The graph that deblurs a stack or a mosaic."""

from __future__ import annotations

import functools
import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef

from .. import _observed, _psf, _units
from .._arrays import Shape, planes
from .._options import ARRAYS, BLUR, DeblurOptions, checked, is_exact
from .._warnings import warn
from . import _plan, _recipe, _tiling
from ._solver import Solver
from ._source import Source, largest_chunk, lazy

if TYPE_CHECKING:
    from typing_extensions import Unpack


def deblur(
    array: Any,
    psf: _psf.PsfLike | None = None,
    *,
    tile: int | Sequence[int] | None = None,
    boundary: Literal["open", "periodic"] = "open",
    **options: Unpack[DeblurOptions],
) -> da.Array:
    """Return the lazy `float64` array that `cs_recover.deblur(array, psf).x` stands for.

    A stack goes frame by frame. A mosaic goes in tiles that overlap by a margin that suits the PSF, and that share
    one PSF field, one resolution and one choice of settings. A tile or a frame with no usable sample is NaN.

    Args:
        array: A Dask array, or anything with a shape that can be sliced, such as a NumPy, Zarr or HDF5 array.
        psf: As for `cs_recover.deblur`.
        tile: The side of a tile without its margins, or one for each axis of a frame. It is the chunk size of the
            result. By default a mosaic's tiles follow its chunks, and the frames of a stack are whole up to 4k.
        boundary: What lies beyond the edges of a frame.
        **options: As for `cs_recover.deblur`, less `truth`, `target_mse` and `residual`. Arrays may be lazy too.
            `threads` is for each task.
    """
    array, given = _observed.unpacked(array, options)
    keywords, image = checked(given, DeblurOptions, boundary=boundary), lazy("array", array)
    for name in ("truth", "target_mse", "residual"):
        if keywords.get(name, False) is not False:
            raise TypeError(f"a lazy array has no report to hold {name}; use cs_recover.deblur on a part")
    blur, colours = _psf.for_image(psf, tuple(image.shape), keywords)
    inputs = {"array": image, **{name: lazy(name, keywords.pop(name)) for name in ARRAYS if name in keywords}}
    if colours:
        inputs = {name: planes(da.asanyarray(values)) for name, values in inputs.items()}
    shape = tuple(inputs["array"].shape)
    psfs = blur.on_pixels(shape, keywords) if blur else []
    faults = list(dict.fromkeys(fault for each in psfs for fault in each.faults()))
    warn(faults)
    margins = _psf.overlap(psfs, shape)
    axes = _tiling.plan(shape, largest_chunk(inputs["array"]), margins, tile, periodic=boundary == "periodic")
    sources = {name: Source(name, _fitted(name, values, shape), axes) for name, values in inputs.items()}
    shared = {name: value for name, value in keywords.items() if name not in BLUR}
    result = _graph(sources, Solver(axes, margins, blur, len(psfs) > 1, faults, shared, list(sources)))
    if _units.is_quantity(getattr(array, "_meta", array)):
        unit = _units.unit_of(array)
        warn([f"the lazy result holds plain numbers without their unit, {unit}; pass plain values, and add it after"])
    return result.transpose(1, 2, 0) if colours else result


def _fitted(name: str, array: Any, shape: Shape) -> Any:
    """Return `array` with the shape of the data, or of its last axes."""
    if tuple(array.shape) == shape[-len(array.shape) :]:
        return array
    try:
        return da.broadcast_to(da.asanyarray(array), shape[-len(array.shape) :])
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}") from None


def _graph(sources: dict[str, Source], solver: Solver) -> da.Array:
    token, axes = uuid.uuid4().hex, solver.axes
    name, counts = f"deblur-{token}", [axis.count for axis in axes]
    graph = {key: node for source in sources.values() for key, node in source.graph.items()}

    def add(key: Any, function: Any, *arguments: Any) -> TaskRef:
        graph[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def read(window: _tiling.Window) -> List:
        return List(*(source.read(window) for source in sources.values()))

    @functools.cache
    def plan(tile: Shape) -> TaskRef | None:
        if not solver.is_planned:
            return None
        frame = _tiling.frame(axes, tile)
        rows = [
            List(*(add((f"sample-{token}", *tile, i, j), list, read(window)) for j, window in enumerate(row)))
            for i, row in enumerate(_plan.crossings(frame, solver.frame_axes))
        ]
        leader = plan((0,) * len(tile)) if any(tile) else None
        return add((f"plan-{token}", *tile), solver.plan, List(*rows), DataNode(None, frame), leader)

    @functools.cache
    def recipe(tile: Shape) -> TaskRef | None:
        if not _recipe.is_open(solver.keywords):
            return None
        probes = [
            add((f"probe-{token}", *tile, i), solver.probe, read(window), DataNode(None, window), plan(tile))
            for i, window in enumerate(_tiling.probes(axes, tile))
        ]
        return add((f"recipe-{token}", *tile), solver.agree, List(*probes), plan(tile))

    # The first frame of a stack of images settles the resolution of all.
    first = None
    automatic = not is_exact(solver.keywords) and solver.keywords.get("resolution", "auto") == "auto"
    if automatic and not solver.is_tiled and solver.tasks > 1 and len(solver.frame_axes) == 2:
        frame = tuple(range(axis.length if i in solver.frame_axes else 1) for i, axis in enumerate(axes))
        first = add(f"resolution-{token}", solver.resolution, read(frame), DataNode(None, frame))

    for tile in np.ndindex(*counts):
        corner = tuple(0 if axis.margin else i for i, axis in zip(tile, axes, strict=True))
        shared = (plan(corner), recipe(corner)) if solver.is_tiled else (None, first)
        add(
            (name, *tile), solver.tile, read(tuple(map(_tiling.Axis.window, axes, tile))), DataNode(None, tile), *shared
        )

    dependencies = [array for source in sources.values() for array in source.dependencies]
    chunks = tuple(tuple(len(axis.core(tile)) for tile in range(axis.count)) for axis in axes)
    meta = np.empty((0,) * len(axes), np.float64)
    return da.Array(HighLevelGraph.from_collections(name, graph, dependencies), name, chunks, meta=meta)
