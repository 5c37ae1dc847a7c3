"""The part of a task that fetches its window of an input."""

import bisect
import itertools
import math
import mmap
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import DataNode, GraphNode, List, Task, TaskRef
from numpy.typing import NDArray

from .._arrays import Floats, Shape, check_real, floats
from ._tiling import Axis, Window


def lazy(name: str, value: Any) -> Any:
    """Return `value` as something with a shape that can be sliced, and read none of it."""
    # An xarray object holds its Dask array as `data`.
    value = value.data if isinstance(getattr(value, "chunks", None), tuple) and hasattr(value, "dims") else value
    if not all(hasattr(value, attribute) for attribute in ("shape", "dtype", "__getitem__")) or value.shape == ():
        value = floats(name, value)
    check_real(name, np.dtype(value.dtype))
    if not all(length > 0 for length in value.shape):
        raise ValueError(f"{name} has shape {value.shape}; it must hold values, and have chunks of known size")
    return value


def largest_chunk(array: Any) -> Shape | None:
    """Return the shape of a Dask array's largest chunk."""
    return tuple(map(int, array.chunksize)) if isinstance(array, da.Array) else None


class Source:
    """An input whose axes line up with the last of `axes`.

    A chunk that several tiles share stays in memory until the last of them has run, and those chunks grow in number
    with the mosaic. So where a chunk is merely loaded, each tile loads it for itself.
    """

    def __init__(self, name: str, array: Any, axes: Sequence[Axis]) -> None:
        self._name = name
        steps = tuple(axis.step for axis in axes[len(axes) - len(array.shape) :])
        if isinstance(array, np.ndarray) and not _is_mapped(array):
            array = da.from_array(array, chunks=steps, name=False)
        self.dependencies: list[Any] = []
        self.graph: dict[Any, Any] = {}
        self._chunks: dict[Shape, Any]
        if isinstance(array, da.Array):
            self._edges = [[0, *itertools.accumulate(lengths)] for lengths in array.chunks]
            keys = {index: (array.name, *index) for index in np.ndindex(array.numblocks)}
            # A chunk of many tiles would be loaded too often.
            loads = self._loads(array, keys) if math.prod(array.chunksize) <= 4 * math.prod(steps) else None
            self._chunks = loads or {index: TaskRef(key) for index, key in keys.items()}
            self.dependencies = [] if loads else [array]
        else:
            key = f"cs-recover-{name}-{uuid.uuid4().hex}"
            self._edges = [[0, length] for length in array.shape]
            self._chunks = {(0,) * len(array.shape): TaskRef(key)}
            self.graph[key] = DataNode(key, array)

    def _loads(self, array: da.Array, keys: dict[Shape, Any]) -> dict[Shape, Any] | None:
        """Return the task of each chunk, if they need nothing but one handle, as those of `from_zarr` do."""
        if len(array.dask.layers) > 2:
            return None
        tasks = {index: array.dask[key] for index, key in keys.items()}
        if not all(isinstance(task, Task) for task in tasks.values()):
            return None
        handles = {key: array.dask[key] for key in set().union(*(task.dependencies for task in tasks.values()))}
        if len(handles) > 1 or any(isinstance(handle, GraphNode | TaskRef | tuple) for handle in handles.values()):
            return None
        self.graph.update(handles)
        return tasks

    def read(self, window: Window) -> Task:
        """Return a task, to be nested in another, that gives this window as an array."""
        spans = window[len(window) - len(self._edges) :]
        pieces = [list(_pieces(span, edges)) for span, edges in zip(spans, self._edges, strict=True)]
        cuts = []
        for piece in itertools.product(*pieces):
            index, part = zip(*piece, strict=True)
            cuts.append(Task(None, _cut, self._name, self._chunks[index], DataNode(None, part)))
        return Task(None, _join, List(*cuts), DataNode(None, tuple(map(len, pieces))))


def _is_mapped(array: NDArray[Any]) -> bool:
    base: Any = array
    while isinstance(base, np.ndarray):
        base = base.base
    return isinstance(base, mmap.mmap)


def _pieces(span: range, edges: Sequence[int]) -> Iterator[tuple[int, slice]]:
    """Yield each chunk that a span crosses, with the slice of it. The span may wrap around."""
    at = span.start
    while at < span.stop:
        position = at % edges[-1]
        chunk = bisect.bisect_right(edges, position) - 1
        length = min(edges[chunk + 1] - position, span.stop - at)
        yield chunk, slice(position - edges[chunk], position - edges[chunk] + length)
        at += length


def _cut(name: str, chunk: Any, part: tuple[slice, ...]) -> Floats:
    piece = floats(name, chunk[part])
    # A view of a sliver would keep its whole chunk alive.
    return piece.copy() if piece.base is not None and piece.shape != chunk.shape else piece


def _join(pieces: list[Floats], counts: Shape) -> Floats:
    if len(pieces) == 1:
        return pieces[0]
    nested: list[Any] = pieces
    for count in counts[:0:-1]:
        nested = [nested[start : start + count] for start in range(0, len(nested), count)]
    return np.block(nested)
