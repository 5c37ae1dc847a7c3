"""Frames that bring a header with them: astropy's HDUs and `CCDData`. Astropy itself is never imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._arrays import is_colour
from ._options import converted
from ._units import in_unit, unit_of
from ._warnings import warn

# The power of each kind of uncertainty that is an inverse variance.
_POWERS = {"std": -2.0, "var": -1.0, "ivar": 1.0}


def unpacked(image: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the array in `image`, and `options` with its header and weights where they give none."""
    known: dict[str, Any] = {}
    if hasattr(image, "fileinfo") and isinstance(image, list):
        image = _science(image)
    if hasattr(image, "is_image") and hasattr(image, "header"):
        if not image.is_image or image.data is None:
            raise ValueError(f"the HDU {image.name} holds no image; give one that does")
        known["header"], image = image.header, image.data
    elif hasattr(image, "uncertainty") and hasattr(image, "meta"):
        known["header"] = image.meta
        power = _POWERS.get(getattr(image.uncertainty, "uncertainty_type", ""))
        # A named problem is solved with the weights that were named, and no others.
        if power and all(str(options.get(name)) in ("None", "auto") for name in ("prior", "alpha", "noise")):
            with np.errstate(divide="ignore", invalid="ignore"):
                weights = np.asarray(image.uncertainty.array, np.float64) ** power
            known["weights"] = np.where(np.isfinite(weights) & (weights > 0), weights, 0.0)
    given = {**known, **{name: value for name, value in options.items() if value is not None or name not in known}}
    if given.get("bayer") is None and _is_raw(given.get("header"), getattr(image, "shape", ())):
        given["bayer"] = True
    return image, in_unit(unit_of(image), given)


def _science(hdus: Any) -> Any:
    """Return the first science image of a FITS file, with a warning if there are others."""
    images = [hdu for hdu in hdus if hdu.is_image and hdu.shape]
    if not images:
        raise ValueError("the FITS file holds no image; give the HDU or the array to deblur")
    first, *others = [hdu for hdu in images if _native.may_be_science(hdu.name)] or images
    if others:
        names = ", ".join(f"{hdu.name},{hdu.ver}" for hdu in others)
        warn([f"the image {first.name},{first.ver} is used; the file also has {names}; give the HDU itself to choose"])
    return first


def _is_raw(header: Any, shape: tuple[int, ...]) -> bool:
    cards = converted({"header": header}).get("header")
    return cards is not None and not is_colour(shape) and _native.is_bayer(cards, shape)
