"""The tasks that deblur a stack or a mosaic."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native, _psf, _solve
from .._arrays import Floats, Shape
from .._options import is_exact
from .._result import Result
from . import _plan, _recipe, _worker
from ._plan import Plan
from ._recipe import Recipe
from ._tiling import Axis, Window

Probe = tuple[Recipe, float]

# The least side of an image that has a sky and stars.
_LEAST_SIDE = 16


@dataclass(frozen=True, eq=False)
class Solver:
    """What the tasks of one graph share. Each takes its window of the inputs that `names` lists."""

    axes: list[Axis]
    # The overlap that the PSF needs on each axis, whether or not the frames are cut.
    margins: list[int]
    psf: _psf.Model | None
    psf_for_each_plane: bool
    # What the user was told when the graph was built.
    faults: list[str]
    keywords: dict[str, Any]
    names: list[str]

    @property
    def tasks(self) -> int:
        """The number of tiles."""
        return math.prod(axis.count for axis in self.axes)

    @property
    def frame_axes(self) -> list[int]:
        """The axes that do not count frames."""
        return [axis for axis, margin in enumerate(self.margins) if margin]

    @property
    def is_tiled(self) -> bool:
        """Whether the frames are cut."""
        return any(axis.margin for axis in self.axes)

    @property
    def is_planned(self) -> bool:
        """Whether the frames are images, and have something to settle from their stars."""
        lengths = [self.axes[axis].length for axis in self.frame_axes]
        is_image = len(lengths) == 2 and min(lengths) >= _LEAST_SIDE
        is_settled = "start" in self.names or _native.need_full_resolution(self.keywords)
        return self.is_tiled and is_image and (self.psf is None or not is_settled)

    def plan(self, crossings: list[list[list[Floats]]], frame: Window, leader: Plan | None) -> Plan | None:
        """Plan a frame from its sample, at the resolution of the first of its stack."""
        keywords = dict(self.keywords)
        for place, name in enumerate(self.names):
            if name in ("array", "mask", "weights"):
                keywords[name] = np.block([[np.squeeze(windows[place]) for windows in row] for row in crossings])
        if "start" in self.names:
            keywords.setdefault("resolution", "full")
        if leader and keywords.get("resolution", "auto") == "auto":
            keywords["resolution"] = str(leader.native.resolution or "full")
        shape = tuple(len(frame[axis]) for axis in self.frame_axes)
        return _plan.made(shape, self._psf(frame), keywords, max(self.margins))

    def tile(self, windows: list[Floats], tile: Shape, plan: Plan | None, recipe: Recipe | None) -> Floats:
        """Return one chunk of the result."""
        window, core = (tuple(map(part, self.axes, tile)) for part in (Axis.window, Axis.core))
        if plan and plan.native.resolution:
            spans = ([(part[axis].start, part[axis].stop) for axis in self.frame_axes] for part in (window, core))
            model, hushed = _solve.Window(plan.native, *spans), plan.native.warnings
            result = self._solve([np.squeeze(values) for values in windows], model, {}, hushed)
        else:
            result = self._unplanned(windows, window, plan, recipe or {}, self.faults)
        values = np.full_like(windows[0], np.nan) if result is None else result.x.reshape(windows[0].shape)
        kept = (slice(own.start - span.start, own.stop - span.start) for own, span in zip(core, window, strict=True))
        return np.ascontiguousarray(values[tuple(kept)])

    def probe(self, windows: list[Floats], window: Window, plan: Plan | None) -> Probe | None:
        """Return what is chosen on one part of a frame, unless its plan leaves nothing to choose."""
        values = windows[0][np.isfinite(windows[0])]
        # A constant is padding, and says nothing of the sky.
        if (plan and plan.native.resolution) or np.all(values == values[:1]):
            return None
        try:
            result = self._unplanned(windows, window, plan, {}, None)
        except _native.NoStarsError:
            return None
        return None if result is None else (result.recipe, result.noise or 0.0)

    def agree(self, probes: list[Probe | None], plan: Plan | None) -> Recipe:
        """Return the settings of a frame's tiles."""
        return {} if plan and plan.native.resolution else _recipe.shared(probes, self.keywords)

    def resolution(self, windows: list[Floats], window: Window) -> Recipe:
        """Return the resolution that suits a whole frame."""
        probe = self.probe(windows, window, None)
        return {} if probe is None else {"resolution": str(probe[0].get("resolution", "full"))}

    def _psf(self, window: Window) -> _psf.Model | None:
        if self.psf is None or not self.psf_for_each_plane:
            return self.psf
        bands = max(axis for axis in range(self.frame_axes[0]) if self.axes[axis].length > 1)
        return replace(self.psf, planes=True).of_planes(window[bands])

    def _unplanned(
        self, windows: list[Floats], window: Window, plan: Plan | None, recipe: Recipe, hushed: list[str] | None
    ) -> Result | None:
        """Solve whole frames, or a tile with the one PSF of its frame."""
        psf: _native.Psf | _psf.Model | None = self._psf(window)
        if plan:
            psf, recipe = plan.native.psf, {"resolution": "full", **recipe}
            hushed = None if hushed is None else hushed + plan.native.warnings
        elif isinstance(psf, _psf.Model) and (self.is_tiled or is_exact(self.keywords)):
            # One plain PSF lets the tasks share a prepared problem.
            whole = (axis.length if margin else 1 for axis, margin in zip(self.axes, self.margins, strict=True))
            psfs = [] if psf.planes else psf.on_pixels(tuple(whole), self.keywords)
            psf = psfs[0] if psfs else psf
        if self.is_tiled and self.keywords["boundary"] == "periodic":
            recipe = {"resolution": self.keywords.get("resolution", "auto").replace("auto", "full"), **recipe}
        # A periodic mosaic wraps through its margins, and each tile is open.
        return self._solve(windows, psf, {**recipe, "boundary": "open"} if self.is_tiled else recipe, hushed)

    def _solve(self, windows: list[Floats], psf: Any, recipe: Recipe, hushed: list[str] | None) -> Result | None:
        keywords = {**self.keywords, **recipe, **dict(zip(self.names, windows, strict=True))}
        job = _solve.deblurring(keywords.pop("array"), psf, keywords)
        try:
            return _worker.run(job, self.tasks, hushed=hushed)
        except _native.NoSamplesError:
            return None
