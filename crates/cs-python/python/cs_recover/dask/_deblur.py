"""The graph that deblurs a stack or a mosaic."""

from __future__ import annotations

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, Task, TaskRef

from .. import _native, _observed, _psf, _solve
from .._arrays import Floats, Shape, planes
from .._options import ARRAYS, BLUR, DeblurOptions, checked, is_exact
from .._result import Result
from .._warnings import warn
from . import _recipe, _tiling, _worker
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
    one PSF, one resolution and one choice of the automatic settings. A tile or a frame with no usable sample is NaN.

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
    blur = _psf.make_unless_auto(psf, _psf.round_axes(image.shape), keywords)
    warn(blur.faults() if blur else [])
    colours = _solve.has_colours(image.shape, blur)
    inputs = {"array": image, **{name: lazy(name, keywords.pop(name)) for name in ARRAYS if name in keywords}}
    if colours:
        inputs = {name: planes(da.asanyarray(values)) for name, values in inputs.items()}
    shape = tuple(inputs["array"].shape)
    margins = _psf.overlap(blur, shape)
    axes = _tiling.plan(shape, largest_chunk(inputs["array"]), margins, tile, periodic=boundary == "periodic")
    sources = {name: Source(name, _fitted(name, values, shape), axes) for name, values in inputs.items()}
    result = _graph(sources, axes, blur, {name: value for name, value in keywords.items() if name not in BLUR})
    return result.transpose(1, 2, 0) if colours else result


def _fitted(name: str, array: Any, shape: Shape) -> Any:
    """Return `array` with the shape of the data, or of its last axes."""
    if tuple(array.shape) == shape[-len(array.shape) :]:
        return array
    try:
        return da.broadcast_to(da.asanyarray(array), shape[-len(array.shape) :])
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}") from None


def _graph(
    sources: dict[str, Source], axes: list[_tiling.Axis], psf: _native.Psf | None, keywords: dict[str, Any]
) -> da.Array:
    token, counts = uuid.uuid4().hex, [axis.count for axis in axes]
    name, tiled = f"deblur-{token}", any(axis.margin for axis in axes)
    # A periodic mosaic wraps through its margins, and each tile is open.
    solver = _Solver(psf, {**keywords, "boundary": "open"} if tiled else keywords, list(sources), math.prod(counts))
    graph = {key: node for source in sources.values() for key, node in source.graph.items()}

    def read(window: _tiling.Window) -> List:
        return List(*(source.read(window) for source in sources.values()))

    def recipe(tile: Shape) -> TaskRef:
        frame = int(np.ravel_multi_index([0 if axis.margin else i for i, axis in zip(tile, axes, strict=True)], counts))
        if (key := (f"recipe-{token}", frame)) not in graph:
            probes = {(f"probe-{token}", frame, i): window for i, window in enumerate(_tiling.probes(axes, tile))}
            graph.update({probe: Task(probe, solver.probe, read(window)) for probe, window in probes.items()})
            graph[key] = Task(key, solver.agree, List(*map(TaskRef, probes)))
        return TaskRef(key)

    # The first frame of a stack of images settles the resolution of all.
    first = None
    margins = _psf.overlap(psf, tuple(axis.length for axis in axes))
    automatic = not is_exact(keywords) and keywords.get("resolution", "auto") == "auto"
    if automatic and not tiled and solver.tasks > 1 and np.count_nonzero(margins) == 2:
        frame = tuple(range(axis.length if margin else 1) for axis, margin in zip(axes, margins, strict=True))
        key = f"resolution-{token}"
        graph[key] = Task(key, solver.resolution, read(frame))
        first = TaskRef(key)

    for tile in np.ndindex(*counts):
        window = tuple(map(_tiling.Axis.window, axes, tile))
        cores = zip(map(_tiling.Axis.core, axes, tile), window, strict=True)
        kept = tuple(slice(core.start - span.start, core.stop - span.start) for core, span in cores)
        shared = recipe(tile) if tiled and (psf is None or _recipe.is_open(keywords)) else first
        graph[(name, *tile)] = Task((name, *tile), solver.tile, read(window), DataNode(None, kept), shared)

    dependencies = [array for source in sources.values() for array in source.dependencies]
    chunks = tuple(tuple(len(axis.core(tile)) for tile in range(axis.count)) for axis in axes)
    meta = np.empty((0,) * len(axes), np.float64)
    return da.Array(HighLevelGraph.from_collections(name, graph, dependencies), name, chunks, meta=meta)


@dataclass(frozen=True, eq=False)
class _Solver:
    """What the tasks of one graph share. Each takes its window of the inputs that `names` lists."""

    psf: _native.Psf | None
    keywords: dict[str, Any]
    names: list[str]
    tasks: int

    def tile(self, windows: list[Floats], kept: tuple[slice, ...], recipe: _recipe.Recipe | None) -> Floats:
        result = self._solve(windows, recipe or {}, self.psf.faults() if self.psf else [])
        return np.ascontiguousarray((np.full_like(windows[0], np.nan) if result is None else result.x)[kept])

    def probe(self, windows: list[Floats]) -> _recipe.Probe | None:
        values = windows[0][np.isfinite(windows[0])]
        try:
            # A constant is padding, and says nothing of the sky.
            result = self._solve(windows, {}, None) if np.any(values != values[:1]) else None
        except _native.NoStarsError:
            return None
        if result is None:
            return None
        return _recipe.Probe(result.recipe, result.noise or 0.0, result.psf_stars, result.psf)

    def agree(self, probes: list[_recipe.Probe | None]) -> _recipe.Recipe:
        return _recipe.shared(probes, self.keywords, measured=self.psf is None)

    def resolution(self, windows: list[Floats]) -> _recipe.Recipe:
        probe = self.probe(windows)
        return {} if probe is None else {"resolution": str(probe.recipe.get("resolution", "full"))}

    def _solve(self, windows: list[Floats], recipe: _recipe.Recipe, hushed: list[str] | None) -> Result | None:
        keywords = {**self.keywords, **recipe, **dict(zip(self.names, windows, strict=True))}
        psf = _psf.make_if_any(keywords.pop("psf", self.psf), 2, {})
        job = _solve.deblurring(keywords.pop("array"), psf, keywords)
        try:
            return _worker.run(job, self.tasks, hushed=hushed)
        except _native.NoSamplesError:
            return None
