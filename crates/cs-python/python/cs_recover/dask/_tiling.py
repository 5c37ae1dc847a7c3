"""How a mosaic or a stack is cut into tasks."""

import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._arrays import Shape

# A frame of up to this many values is solved whole: a 4k detector with its overscan.
_WHOLE = 4400 * 4400

# The values in a tile where nothing says otherwise, and in a task of many small frames.
_TILE = 2048 * 2048

# Chunks are merged until a tile is this many margins wide, or most of the work would be on the margins.
_LEAST_MARGINS = 4

Window = tuple[range, ...]


@dataclass(frozen=True)
class Axis:
    """The tiles along one axis."""

    length: int
    step: int
    margin: int
    wraps: bool

    @property
    def count(self) -> int:
        """The number of tiles."""
        return -(-self.length // self.step)

    def core(self, tile: int) -> range:
        """Return the positions that a tile contributes to the result."""
        return range(tile * self.step, min((tile + 1) * self.step, self.length))

    def window(self, tile: int) -> range:
        """Return the positions that a tile solves for. They pass the ends only if the axis wraps.

        A window at an end moves inward, so that all have one length and share one prepared problem.
        """
        if self.margin == 0:
            return self.core(tile)
        start, width = tile * self.step - self.margin, self.step + 2 * self.margin
        if not self.wraps:
            width = min(width, self.length)
            start = min(max(start, 0), self.length - width)
        return range(start, start + width)


def plan(shape: Shape, chunks: Shape | None, margins: Sequence[int], tile: Any, *, periodic: bool) -> list[Axis]:
    """Cut an array into tiles, given its largest chunk and the overlap on each axis, which is 0 between frames."""
    inner = [axis for axis, margin in enumerate(margins) if margin]
    frame = [shape[axis] for axis in inner]
    stacked = math.prod(shape) > math.prod(frame)
    if tile is not None:
        sides = _sides(tile, len(inner))
    elif math.prod(frame) <= _WHOLE and (stacked or chunks is None):
        sides = frame
    else:
        sides = [] if chunks is None else [_merged(chunks[axis], margins[axis]) for axis in inner]
        if not sides or math.prod(sides) > _WHOLE:
            sides = [round(_TILE ** (1 / len(inner)))] * len(inner)
    steps = [1] * len(shape)
    for axis, side in zip(inner, sides, strict=True):
        steps[axis] = side if side + 2 * margins[axis] < shape[axis] else shape[axis]
    whole = [steps[axis] for axis in inner] == frame
    if whole and stacked:
        axis = max(axis for axis, length in enumerate(shape) if length > steps[axis])
        # Frames are grouped only where they are so small that a task for each would swamp the scheduler.
        steps[axis] = max(1, min(_TILE // 16 // math.prod(frame), shape[axis] if chunks is None else chunks[axis]))
    return [
        Axis(length, step, 0 if whole else margin, periodic)
        for length, step, margin in zip(shape, steps, margins, strict=True)
    ]


def frame(axes: Sequence[Axis], tile: Sequence[int]) -> Window:
    """Return the whole of the frame that this tile is in."""
    return tuple(range(axis.length) if axis.margin else axis.core(i) for axis, i in zip(axes, tile, strict=True))


def probes(axes: Sequence[Axis], tile: Sequence[int]) -> list[Window]:
    """Return the parts on which the settings of this tile's frame are chosen: its centre, and towards its corners."""
    inner = sum(axis.margin > 0 for axis in axes)
    side = round((_TILE // 16) ** (1 / inner))

    def part(axis: Axis, index: int, place: float) -> range:
        if axis.margin == 0:
            return axis.core(index)
        width = min(max(side, _LEAST_MARGINS * axis.margin), len(axis.window(0)), axis.length)
        start = min(max(round(place * axis.length - width / 2), 0), axis.length - width)
        return range(start, start + width)

    places = [[0.5] * len(axes), *itertools.product(*[(0.25, 0.75) if axis.margin else (0.5,) for axis in axes])]
    return list(dict.fromkeys(tuple(map(part, axes, tile, place)) for place in places))


def _merged(chunk: int, margin: int) -> int:
    return chunk * -(-_LEAST_MARGINS * margin // chunk)


def _sides(tile: Any, count: int) -> list[int]:
    sides = [operator.index(side) for side in (tile if isinstance(tile, Sequence) else [tile] * count)]
    if len(sides) != count or min(sides, default=1) < 1:
        raise ValueError(f"tile is {tile!r}; give a positive length, or one for each of a frame's {count} axes")
    return sides
