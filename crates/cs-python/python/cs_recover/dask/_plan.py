"""The library's plan of a mosaic: its PSF at any place, its resolution and its tiles."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _devices, _native, _psf, _solve
from .._arrays import Shape
from .._warnings import InputWarning
from . import _worker
from ._tiling import Window


@dataclass(frozen=True, eq=False)
class Plan:
    """What the tiles of one frame share. It pickles as its sample, from which each process makes the same plan."""

    shape: Shape
    psf: _psf.Model | None
    # With the sample of the frame as `array`, and that of its mask and weights.
    keywords: dict[str, Any]

    @functools.cached_property
    def native(self) -> _native.Plan:
        """The plan itself."""
        keywords = {"threads": _worker.threads(1), **self.keywords}
        job = _solve.deblurring(keywords.pop("array"), None, keywords)
        engine = _devices.engine(job.frame, job.keywords, spread=True)
        return _native.Plan(engine, self.shape, job.data, self.psf, job.keywords)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "native"}

    def __sizeof__(self) -> int:
        return sum(value.nbytes for value in self.keywords.values() if isinstance(value, np.ndarray))


def crossings(frame: Window, image: list[int]) -> list[list[Window]]:
    """Return the windows that make up the sample of a frame, whose rows and columns are on the axes `image`."""
    rows, columns = _native.Plan.sample([len(frame[axis]) for axis in image])

    def crossing(*spans: list[int]) -> Window:
        own = dict(zip(image, spans, strict=True))
        return tuple(range(*own[axis]) if axis in own else span for axis, span in enumerate(frame))

    return [[crossing(down, across) for across in columns] for down in rows]


def made(shape: Shape, psf: _psf.Model | None, keywords: Mapping[str, Any], margin: int) -> Plan | None:
    """Return the plan, and warn of its doubts. There is none if the sample has no data."""
    plan = Plan(shape, psf, dict(keywords))
    try:
        doubts = plan.native.warnings
    except _native.NoSamplesError:
        if psf is None:
            raise ValueError("the sampled parts of a frame are empty; give a PSF with psf=") from None
        return None
    if psf is None and plan.native.margin > margin:
        remedy = "give the PSF with psf=, as cs_recover.deblur(part).psf"
        doubts.append(f"the stars are so wide that the tiles overlap too little, and seams may show; {remedy}")
    _worker.tell(doubts, InputWarning)
    return plan
