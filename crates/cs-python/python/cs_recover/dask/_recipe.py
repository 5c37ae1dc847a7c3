"""One choice of settings for all the tiles of a frame."""

import logging
from collections.abc import Mapping
from typing import Any

from .._options import is_exact
from .._warnings import InputWarning
from ._worker import tell

Recipe = dict[str, Any]

_log = logging.getLogger("cs_recover.dask")


def shared(probes: list[tuple[Recipe, float] | None], keywords: Mapping[str, Any]) -> Recipe:
    """Return what the tiles of a frame share at full resolution, from the recipe and the noise of each probe."""
    # With a width, the prior is the method's own.
    if widths := [probe[0]["resolution"] for probe in probes if probe and "resolution" in probe[0]]:
        return {"resolution": str(widths[0])}
    # The recipe names a prior, which would otherwise end the search for defects.
    search = {} if is_exact(keywords) else {"keep_defects": keywords.get("keep_defects", False)}
    return {**agree(probes), **search}


def is_open(keywords: Mapping[str, Any]) -> bool:
    """Tell whether these keywords leave anything to be chosen from the data."""
    needs_noise = bool(keywords.get("reweight")) and "noise" not in keywords
    return "alpha" not in keywords or needs_noise or keywords.get("background") == "auto"


def agree(probed: list[tuple[Recipe, float] | None]) -> Recipe:
    """Return the recipe for a frame, from the recipe and the noise of each probe that had data."""
    found = [probe for probe in probed if probe is not None]
    if not found:
        remedy = "pass the recipe of a typical part, as **cs_recover.deblur(part, psf).recipe"
        tell([f"the probed parts of a frame are empty, so each tile chooses its own settings; {remedy}"], InputWarning)
        return {}
    # The pixel prior ruins extended light, while the others only do less for stars.
    candidates = [probe for probe in found if probe[0]["prior"] != "pixel"] or found
    recipe, noise = sorted(candidates, key=lambda probe: probe[1])[len(candidates) // 2]
    levels = [0.0 if other["background"] == "none" else other["background"] for other, _ in candidates]
    if recipe["prior"] == "pixel" and max(levels) - min(levels) > noise / 4:
        # No one level would do, so each tile fits its own.
        recipe = {**recipe, "background": "auto"}
    _log.info("the tiles of a frame share %s", recipe)
    return {name: value for name, value in recipe.items() if value is not None}
